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
        # The barometer's temperature shows that the chain works. Put your own sensor here.
        topic: "{robot}/mavros/imu/temperature_baro"
        type: Temperature
        delay: 0.0  # seconds by which the sensor lags

    # Each autopilot counts from its own origin. Give each origin in the map: east, north, up.
    per_robot:
      drone_0:
        pose:
          offset: [0.0, 0.0, 0.0]
      drone_1:
        pose:
          offset: [10.0, 0.0, 0.0]

    # One autopilot's estimate. Remove this if the field does not drift with the air.
    wind:
      topic: drone_0/mavros/wind_estimation
      type: TwistWithCovarianceStamped

    # A first guess; `kfgp fit` finds these from a flight's bag.
    model:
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
      origin: [-250.0, -250.0]
      size: [500.0, 500.0]
      resolution: 10.0
