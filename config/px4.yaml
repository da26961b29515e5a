# PX4 drones on their own DDS topics, each in a namespace. See docs/robots.md.
# Source the px4_msgs that matches your firmware; a bag needs none.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    robots: [px4_1, px4_2]  # for one drone with no namespace, drop "{robot}" from the topics
    quantity: temperature
    unit: degC

    # The map's origin: latitude, longitude, and height above the ellipsoid. Without it, the first
    # drone's own origin is taken. PX4's altitudes are above sea level, so a 3-D map with a datum
    # also needs geoid_height.
    # datum: [47.3977, 8.5456, 535.0]
    # geoid_height: 47.0

    inputs:
      # PX4's stamps are microseconds since boot, or on the agent's clock. This serves both.
      stamp: boot
      stamp_field: timestamp_sample us
      pose:
        # The ending is the message's version, and older firmware has none: see `ros2 topic list`.
        topic: "{robot}/fmu/out/vehicle_local_position_v1"
        type: px4_msgs/msg/VehicleLocalPosition
        fields: ["x", "y", "z"]  # in quotes, or ROS 2 takes y for "yes"
        axes: ned
        valid: [xy_valid, xy_global]  # for a 3-D map, add z_valid and z_global
        resets: [xy_reset_counter, z_reset_counter]
        # Each drone counts from an origin of its own, and this brings them into one frame.
        # Indoors, remove it and xy_global, and give each drone its pose.offset under per_robot.
        origin: [ref_lat, ref_lon, ref_alt]
        altitude: sea_level
      measurement:
        # Put your own sensor here. Any type will do, with `field` to say where its value stands.
        topic: "{robot}/temperature"
        type: Temperature
        delay: 0.0  # seconds by which the sensor lags

    # One autopilot's estimate: a first guess at the field's drift. A multicopter sends none unless
    # its drag is set up, and firmware before 1.17 may not have the topic; remove this then.
    wind:
      topic: px4_1/fmu/out/wind
      type: px4_msgs/msg/Wind
      fields: [windspeed_east, windspeed_north]
      variances: [variance_east, variance_north]

    model:
      learn: true
      dimension: 2

    grid:
      follow: tracks  # the grid covers where the drones have been
