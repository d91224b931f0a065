# Shared-building CO₂: one tenant's Pi. This file stays private.
#
# Beside it, run `odin check`, then `odin agent --join TOKEN`. docs/reference/sensors.md has the wiring.
# Either section may go. A Pi with no sensor must be in the channel's `without`, or its group waits for it.
sensors:
  # An SCD40 or SCD41, away from windows and from where people breathe on it.
  - driver: scd4x
    # The network's channel on the left, the sensor's quantity on the right.
    feeds: { co2: co2 }

outputs:
  # A relay on the boost input of a fan or a damper.
  - rule: ventilate
    pin: 22 # GPIO22, position 15 on the header
    # With no answer, fresh air is the safer mistake.
    whenUnknown: on
    # Spares the motor.
    minInterval: 2m

# Take part only under terms that you have accepted, with `odin terms`.
consent: ask
