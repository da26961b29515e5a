# The estimator's parameters. docs/parameters.md lists them all; `kfgp fit` tunes the model to a log.
# Write a list's numbers alike ([9.0, 0.5], not [9, 0.5]): ROS 2 reads no mixed lists.
/**:
  ros__parameters:
    # Each robot publishes <robot>/pose and <robot>/measurement.
    robots: [drone_0, drone_1, drone_2, drone_3]
    frame_id: map

    # Labels, carried in the grids.
    quantity: temperature anomaly
    unit: K

    model:
      mean: 0.0             # what the map shows where nothing is known
      variance: 1.0         # how far the field strays from that, squared
      noise_variance: 0.01  # for readings that state none
      space:
        kernel: matern52            # from rough to smooth: exponential, matern32, matern52, gaussian
        length_scale: [40.0, 40.0]  # metres; one per axis, so three make a 3-D map
      time:
        kernel: matern32
        length_scale: 150.0  # seconds
      wind: [0.5, 0.2]       # metres per second; the field drifts with it

    memory:
      max_locations: 300           # the hard cap; docs/performance.md helps to choose it
      eviction: least_informative  # or oldest, farthest, package.module:Name

    grid:
      origin: [0.0, 0.0]    # the lowest corner
      size: [600.0, 600.0]
      resolution: 10.0
      rate: 1.0             # grids per second
      horizon: 0.0          # seconds ahead to forecast
