# Drones that each run MAVROS, started with namespace:=<robot>/mavros. See docs/robots.md.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
# ArduCopter streams nothing until it is asked, after each boot:
#   ros2 service call /drone_0/mavros/set_stream_rate mavros_msgs/srv/StreamRate \
#     "{stream_id: 0, message_rate: 10, on_off: true}"
/**:
  ros__parameters:
    robots: [drone_0, drone_1]
    frame_id: map  # MAVROS's own default, and already east-north-up
    quantity: pressure
    unit: Pa

    inputs:
      pose:
        topic: "{robot}/mavros/local_position/pose"
        type: PoseStamped
      measurement:
        # The autopilot's barometer shows that the chain works: it falls by 12 Pa for each metre
        # of climb. Put your sensor here. Some versions pass it on in hPa.
        topic: "{robot}/mavros/imu/static_pressure"
        type: FluidPressure
        delay: 0.0  # seconds by which the sensor lags

    # Each autopilot counts from its own origin. Give each origin in the map: east, north, up.
    # Or let GPS join them: set the pose's topic to {robot}/mavros/global_position/global and its
    # type to NavSatFix, and remove the offsets. Those altitudes are above the ellipsoid.
    per_robot:
      drone_0:
        pose:
          offset: [0.0, 0.0, 0.0]
      drone_1:
        pose:
          offset: [10.0, 0.0, 0.0]

    # One autopilot's estimate: a first guess at the field's drift. Remove it if there is none.
    wind:
      topic: drone_0/mavros/wind_estimation
      type: TwistWithCovarianceStamped

    model:
      learn: true
      dimension: 2

    grid:
      follow: tracks  # the grid covers where the drones have been
