# Load shedding: one house's Pi. This file stays private.
#
# Beside it, run `odin check`, then `odin agent --join TOKEN`. docs/sensors.md has the wiring.
sensors:
  # The meter's S0 output: S0+ to the pin, S0- to ground, and 10 kΩ from the pin to 3.3 V.
  - driver: pulse
    pin: 17 # GPIO17, position 11 on the header
    pulsesPerKwh: 1000 # printed on the meter as imp/kWh
    window: 30s # the power is the mean over this time
    # The network's channel on the left, the sensor's quantity on the right.
    feeds: { power: power }

outputs:
  # A relay that opens the water heater's contactor while the rule is ON.
  # Leave the mains side to an electrician, and keep the fuses: this is no safety device.
  - rule: shed-load
    pin: 27 # GPIO27, position 13 on the header
    # With no answer, the house keeps its hot water.
    whenUnknown: off
    # Spares the contactor. Give each house another time, so that the heaters do not all return at once.
    minInterval: 5m

# Take part only under terms that you have accepted, with `odin terms`.
consent: ask
