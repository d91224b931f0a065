# Shared-building CO₂: tenants run the common ventilation when the building's mean CO₂ is high,
# and neither they nor the landlord learn which rooms are in use.
#
# This file goes on the hub. Beside it, run `odin broker` and `odin setup`, then
# `odin invite NAME` for each member. Decisions start once four members have a reading.
name: mill-house
period: 30s

channels:
  # A reading outside the range counts as the nearest limit, so one stuffy room has a bounded say.
  co2: { unit: ppm, min: 400, max: 5000, resolution: 1 }

rules:
  # ON above 1000 ppm, and OFF again from 800 ppm.
  ventilate: { channel: co2, above: 1000, hysteresis: 200 }

# Three members work out each answer, and it takes all three to read a room. Nobody deals keys,
# so the landlord may run both the hub and the fan's Pi.
protocol: committee
collusion: 2

# Two tenants know their own rooms, so with three readings the answer would be about the third.
minContributors: 4

broker:
  # Change this to the address at which the members reach the hub. It goes into their tokens.
  publicUrl: mqtts://hub.local:8883
