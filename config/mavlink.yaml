# ArduPilot or PX4 vehicles on a telemetry radio, UDP or TCP. See docs/autopilots.md.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    robots: [drone_0]
    quantity: pressure
    unit: hPa

    mavlink:
      # Have the ground station forward here, or name the radio: ["/dev/ttyUSB0,57600"]
      connect: ["udpin:127.0.0.1:14551"]
      # Every autopilot has this barometer, so it is a first check. Put your payload's name here.
      reading: SCALED_PRESSURE.press_abs

    # What the bridge publishes.
    inputs:
      pose: {topic: "{robot}/fix", type: NavSatFix, altitude: sea_level}

    # For a field that drifts with the wind that planes measure, such as a cloud:
    # wind: {topic: wind}

    model:
      learn: true
      dimension: 2

    grid:
      follow: tracks  # the grid covers where the vehicles have been

    # To steer, give the map's origin: latitude, longitude, and the ground's height above sea level.
    # datum: [47.32, 5.04, 245.0]
    # Then name the area to map, in metres from there, in place of `grid` above:
    # grid: {origin: [-150.0, -150.0], size: [300.0, 300.0], resolution: 5.0}
    # planner: {fence: {file: site.plan, heights: [30.0, 100.0]}}

    # ArduCopter's own speed and braking. For planes: {max_speed: 23.0, min_speed: 15.0}
    follower: {max_speed: 10.0, max_turn_rate: 0.25}
