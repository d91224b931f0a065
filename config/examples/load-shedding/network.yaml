# Load shedding: houses on one transformer pause their water heaters while the street's total load
# is high, and nobody learns when another is at home.
#
# This file goes on the hub. Beside it, run `odin broker` and `odin setup`, then
# `odin invite NAME` for each member. Decisions start once four members have joined,
# and are about those who have, so invite every house before you rely on them.
name: elm-street
period: 10s

# Three members work out each answer exactly, and it takes all three to read a house.
protocol: committee
collusion: 2

# Two neighbours know their own meters, so with three readings the answer would be about the third.
minContributors: 4

channels:
  # A house that draws more than the maximum counts as the maximum, so give what its main fuse allows.
  power: { unit: W, min: 0, max: 20000, resolution: 1 }

rules:
  # ON above 10 kW. Shedding lowers the total, so a wide hysteresis keeps it ON until that is down to 8 kW.
  # While any meter is silent there is no total: the answer is unknown, and its reason names the house.
  shed-load: { channel: power, of: total, above: 10000, hysteresis: 2000 }

broker:
  # Change this to the address at which the members reach the hub. It goes into their tokens.
  publicUrl: mqtts://hub.local:8883
