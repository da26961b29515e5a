# Drones that each run MAVROS, started with namespace:=<robot>/mavros. See docs/robots.md.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    robots: [drone_0, drone_1]
    frame_id: map  # MAVROS's own default, and already east-north-up
    quantity: temperature
    unit: degC

    inputs:
      pose:
        topic: "{robot}/mavros/local_position/pose"
        type: PoseStamped
      measurement:
        # The autopilot's own temperature shows that the chain works. Put your sensor here.
        # This is PX4's topic; with ArduPilot it is imu/temperature_baro.
        topic: "{robot}/mavros/imu/temperature_imu"
        type: Temperature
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
      learn: true  # the numbers below are only a first guess, and may be left out
      mean: 20.0
      variance: 4.0
      noise_variance: 0.04
      space:
        kernel: matern52
        length_scale: [50.0, 50.0]
      time:
        kernel: matern32
        length_scale: 300.0
      bias:
        variance: 0.25  # the sensors are not calibrated against each other

    grid:
      follow: tracks  # the grid covers where the drones have been
