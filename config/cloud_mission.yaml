# Three drones find a drifting cumulus and keep to its edge. Every node reads this one file.
# docs/mission.md explains the mission, and docs/parameters.md lists every parameter.
/**:
  ros__parameters:
    use_sim_time: true
    robots: [drone_0, drone_1, drone_2]
    frame_id: map
    quantity: liquid water
    unit: kg/kg
    threshold: 2.0e-4  # the cloud's border

    # A first guess, and a poor one: the true wind is under `sim`, 2 m/s from this, and the scales
    # are twice those that suit the cloud. The estimator learns better ones in flight.
    model:
      learn: true
      mean: 0.0
      variance: 1.0e-8
      noise_variance: 2.0e-9
      space: {kernel: matern32, length_scale: [160.0, 160.0, 120.0]}
      time: {kernel: matern32, length_scale: 240.0}
      wind: [7.3, 4.6, 0.0]
    memory:
      max_locations: 300

    # A cloud's edge is a real step, far larger than this model expects, and no outlier.
    gate:
      deviations: 0.0

    # One slice at 800 m. For a volume: origin z 700.0, size z 300.0.
    grid:
      origin: [-500.0, -500.0, 800.0]
      size: [1000.0, 1000.0, 0.0]
      resolution: 20.0
      rate: 1.0
      follow: wind

    planner:
      mode: edge
      separation: 30.0
      # An hour's drift fits inside.
      fence: {lower: [-1000.0, -1000.0, 600.0], upper: [32000.0, 12000.0, 1100.0]}
    follower:
      max_speed: 20.0
      max_turn_rate: 1.0
      max_climb_rate: 3.0

    # The truth, which only the simulator reads.
    sim:
      field: cumulus
      wind: [8.5, 3.0, 0.0]
      noise_variance: 1.0e-9
      flight: commanded
      sample_rate: 1.0
