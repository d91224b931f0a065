# Shared-building CO₂: tenants run the common ventilation when the building's mean CO₂ is high.
# A tenant who cheats, with the landlord or without, can forge the answer and learn each group's sum.
# That shows when some room in a group fills, but not whose, unless the others in it are known.
#
# This file goes on the hub. Beside it, run `odin hub`, then `odin invite` with the members' names.
# Decisions start once four tenants have joined, and all of a group have a reading.
name: mill-house
period: 30s

channels:
  # A reading outside the range counts as the nearest limit, so one stuffy room has a bounded say.
  # The member `fan` has a relay and no sensor. It gets each decision, and no group waits for it.
  co2: { unit: ppm, min: 400, max: 5000, resolution: 1, without: [fan] }

rules:
  # ON above 1000 ppm, and OFF again from 800 ppm.
  ventilate: { channel: co2, above: 1000, hysteresis: 200 }

# Three members work out each answer, and all three together could read a room.
protocol: committee
collusion: 2

# Rooms count in fixed groups of 4 to 7, each whole or not at all, so that no two sums differ by one room.
# The cost: a room that is offline takes its group out. With groups, and tenants on `consent: ask`,
# the landlord may run both the hub and the fan's Pi.
groupSize: 4

# Two tenants know their own rooms, so with three readings the sum would give away the third.
minContributors: 4

broker:
  # Change this to the address at which the members reach the hub. It goes into their tokens.
  publicUrl: mqtts://hub.local:8883
