/**:
  ros__parameters:
    datum: [47.3, 5.0]
    model: {mean: 20.0, variance: 4.0}
    grid: {origin: [0.0, 0.0], size: [60.0, 40.0], resolution: 20.0}
