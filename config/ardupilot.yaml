# An ArduPilot vehicle on its own DDS topics, under /ap. See docs/robots.md.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    robots: [ap]  # the topics' namespace; in a fleet, set DDS_USE_NS and name each one's
    quantity: temperature
    unit: degC

    inputs:
      # ArduPilot stamps from boot, and by GPS time once it has that. This serves both.
      stamp: boot
      pose:
        # Fixes, since pose/filtered counts from home, and home moves at each arming.
        topic: "{robot}/navsat"  # navsat/navsat0 in older firmware
        type: NavSatFix
        altitude: sea_level      # unlike most receivers
        # Without GPS, put these in place of the three lines above, and arm only once:
        # topic: "{robot}/pose/filtered"
        # type: PoseStamped
        # frame: base_link
      measurement:
        # Put your own sensor here. Any type will do, with `field` to say where its value stands.
        topic: "{robot}/temperature"
        type: Temperature
        delay: 0.0  # seconds by which the sensor lags

    model:
      learn: true
      dimension: 2

    grid:
      follow: tracks  # the grid covers where the vehicles have been
