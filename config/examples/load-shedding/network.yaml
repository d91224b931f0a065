# Load shedding: houses on one transformer pause their water heaters while the street's total load
# is high, and no house publishes its own.
#
# This file goes on the hub. Beside it, run `odin broker` and `odin setup`, then
# `odin invite NAME` for each member. Decisions start once four members have joined,
# and are about those who have, so invite every house before you rely on them.
name: elm-street
period: 10s

# Three members work out each answer exactly. All three together could read a house.
protocol: committee
collusion: 2

# The street is counted whole, or not at all. A member that runs other code can still forge the answer,
# and learn the street's exact total in each round. That shows a house's steps, such as a kettle,
# and its reading where the others' are known.
groupSize: all

# Two neighbours know their own meters, so with three readings the answer would be about the third.
minContributors: 4

channels:
  # A reading outside the range counts as the nearest limit, so give what a main fuse allows, both ways:
  # a house that exports relieves the transformer.
  # Each house gives its mean over 15 minutes, so that a kettle sheds nothing. After a restart that takes 7.5 minutes.
  power: { unit: W, min: -20000, max: 20000, resolution: 1, average: 15m }

rules:
  # ON above 10 kW. Shedding lowers the total, so a wide hysteresis keeps it ON until that is down to 8 kW.
  # While any meter is silent there is no total: the answer is unknown, and its reason names the house.
  shed-load: { channel: power, of: total, above: 10000, hysteresis: 2000 }

broker:
  # Change this to the address at which the members reach the hub. It goes into their tokens.
  publicUrl: mqtts://hub.local:8883
