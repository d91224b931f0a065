# Frost alarm: growers in one valley learn whether its mean temperature nears freezing,
# on the paper's gossip. It hides each plot from growers who run the real code. One who does not can read
# those it exchanges with, so among strangers use a committee with groups, as the CO₂ example does.
#
# This file goes on the hub. Beside it, run `odin hub`, then `odin invite` with the members' names.
# Decisions start once three members have a reading.
name: valley

# Binds each exchange to the whole roster, so that the hub cannot show members different ones.
format: 3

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
