# For fleet.launch.py: the same file on every drone and on the ground. See docs/fleet.md.
/**:
  ros__parameters:
    # Each drone's estimator hears only the robot of its own namespace. These fly with sim:=true.
    robots: [drone_0, drone_1, drone_2]
    inputs:  # docs/robots.md has the other types
      pose: {topic: "{robot}/pose", type: PoseStamped}
      measurement: {topic: "{robot}/measurement", type: ScalarMeasurement}

    # Estimators take each other's samples only if these agree.
    frame_id: map
    # quantity: methane
    # unit: ppm

    fleet:
      share: true

    model:
      learn: true
      dimension: 2  # 3 maps a volume

    memory:
      tiles: 64  # made as the area needs them; see docs/tiles.md

    grid:
      follow: tracks
      rate: 0.5

    # With a checkpoint, a drone that restarts loses none of its own samples.
    # checkpoint: {path: ~/kfgp_map.npz}

    sim:
      wind: [0.5, 0.2]  # of the simulated field, which the estimators are not told
