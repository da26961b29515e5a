# Name your robots and their topics. The estimator learns the rest from the samples: the field's
# scales, level, noise and drift, and where to put the grid. docs/parameters.md lists every setting.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    robots: [drone_0, drone_1, drone_2, drone_3]
    inputs:  # docs/robots.md has the other types
      pose: {topic: "{robot}/pose", type: PoseStamped}
      measurement: {topic: "{robot}/measurement", type: ScalarMeasurement}
    frame_id: map

    # Labels, carried in the grids.
    # quantity: methane
    # unit: ppm

    model:
      learn: true
      dimension: 2  # 3 maps a volume

    memory:
      max_locations: 300  # the hard cap; docs/performance.md helps to choose it

    grid:
      follow: tracks  # or give origin, size and resolution
      rate: 1.0       # grids per second

    # With a threshold, the node also publishes where the field exceeds it.
    # threshold: 2.5

    sim:
      wind: [0.5, 0.2]  # of the simulated field, which the estimator is not told
