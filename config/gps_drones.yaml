# Drones that publish GPS fixes and a humidity reading. See docs/robots.md.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    robots: [drone_0, drone_1]
    quantity: relative humidity
    unit: "%"

    # The map's origin: latitude, longitude, and height above the ellipsoid. Without it, the first
    # fix that others bear out is taken, and published on ~/datum. Give it if maps of several
    # flights must line up.
    # datum: [47.32, 5.04, 245.0]

    inputs:
      pose:
        topic: "{robot}/fix"  # with MAVROS, "{robot}/mavros/global_position/global"
        type: NavSatFix
        max_gap: 2.5          # seconds; a 1 Hz receiver may miss one fix
      measurement:
        topic: "{robot}/humidity"
        type: RelativeHumidity
        scale: 100.0  # the message holds a fraction
        delay: 0.0    # seconds by which the sensor lags
        valid_range: [0.0, 105.0]

    model:
      learn: true  # the numbers below are only a first guess, and may be left out
      mean: 60.0
      variance: 100.0
      noise_variance: 1.0
      space:
        kernel: matern52
        length_scale: [80.0, 80.0]
      time:
        kernel: matern32
        length_scale: 300.0

    grid:
      follow: tracks  # the grid covers where the drones have been
