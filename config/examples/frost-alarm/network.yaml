# Frost alarm: growers in one valley learn whether its mean temperature nears freezing,
# and nobody learns how cold another's plot is.
#
# This file goes on the hub. Beside it, run `odin broker` and `odin setup`, then
# `odin invite NAME` for each member. Decisions start once three members have a reading.
name: valley

# Air cools slowly, so one decision a minute is enough.
period: 1m

channels:
  # A reading outside the range counts as the nearest limit.
  # A decision can be wrong only if the mean is within its error of the threshold,
  # and nodes exchange until that error is within the tolerance.
  temperature: { unit: °C, min: -40, max: 60, resolution: 0.01, tolerance: 0.1 }

rules:
  # ON below 1 °C, and OFF again from 1.5 °C.
  frost: { channel: temperature, below: 1, hysteresis: 0.5 }

# If a round ends before the error is within the tolerance, give no answer instead of a rough one.
whenUnsettled: unknown

broker:
  # Change this to the address at which the members reach the hub. It goes into their tokens.
  publicUrl: mqtts://hub.local:8883

# If the hub is also a member, uncomment this before you invite anyone.
# mode: relay
