# Edits take effect while the hub runs. Every key is in docs/reference/configuration.md.

# The name is part of every topic, and cannot change after the first start.
name: elm-street
period: 10s

# A committee is exact, and keeps each reading from any two members together.
format: 3
protocol: committee
# Readings count only in whole groups of four or more, so that one member's absence shows nothing of its reading.
# The cost: a missing member takes its group out, and up to seven members are one group.
groupSize: 4
minContributors: 4

channels:
  temperature: { unit: °C, min: -40, max: 85, resolution: 0.01 }
rules:
  frost: { channel: temperature, below: 1, hysteresis: 0.5 }
