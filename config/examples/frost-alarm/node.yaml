# Frost alarm: one grower's Pi. This file stays private.
#
# Beside it, run `odin check`, then `odin agent --join TOKEN`. docs/reference/sensors.md has the wiring.
sensors:
  # An SHT31 in a weatherproof housing, in the shade, at the height of the plants.
  - driver: sht3x
    address: 0x44
    # The network's channel on the left, the sensor's quantity on the right.
    feeds: { temperature: temperature }
    # Calibration: this probe reads 0.3 °C too high. Put your own figure here, or remove the line.
    offset: -0.3

outputs:
  # A relay for a warning lamp or a heater.
  - rule: frost
    pin: 27 # GPIO27, position 13 on the header
    activeLow: true # as on many relay boards
    # A false alarm costs less than a lost crop. It is also on until the first decision, and after a shutdown.
    whenUnknown: on

# These seedlings are tender, so this node warns earlier than the network's 1 °C.
# The number never leaves this Pi.
thresholds: { frost: 2 }

# Take part only under terms that you have accepted, with `odin terms`.
consent: ask
