# Load shedding: one house's Pi. This file stays private.
#
# Beside it, run `odin check`, then `odin agent --join TOKEN`. docs/reference/sensors.md has the wiring.
sensors:
  # The meter's S0 output: S0+ to the pin, S0- to ground, and 10 kΩ from the pin to 3.3 V.
  # It counts one way only. If you export, read the meter's signed power instead: see docs/reference/readings.md.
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
    # The last answer stands while a neighbour's Pi restarts. With none after that, the house gets its hot water.
    holdFor: 10m
    whenUnknown: off
    # One stray answer sheds nothing.
    onDelay: 30s
    # A time is drawn afresh, so that the street's heaters do not all return at once.
    offDelay: [1m, 5m]
    # Spares the contactor.
    minInterval: 5m

# Take part only under terms that you have accepted, with `odin terms`.
consent: ask
