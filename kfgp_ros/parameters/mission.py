"""The parameters of the simulator, the planner and the follower."""

import math

from kfgp_ros.parameters.limits import MAX_COORDINATE, MAX_WIND
from kfgp_ros.parameters.parameter import Parameter

# fmt: off
_SIMULATOR = (
    Parameter("sim.field", str, "prior",
              "The true field: a draw from the model's prior, a cloud, or `sim.file`.",
              choices=("prior", "cumulus", "file")),
    Parameter("sim.file", str, "",
              "A gridded field to replay, as `.npz`, classic `.nc` or a table."),
    Parameter("sim.seed", int, 0, "Fixes the field, the noise and the random walk.",
              minimum=0, maximum=2**31 - 1),
    Parameter("sim.wind", float, None, "The true wind. By default `model.wind`.",
              unit="m/s", minimum=-MAX_WIND, maximum=MAX_WIND, count=(1, 3)),
    Parameter("sim.noise_variance", float, None,
              "The true noise of the sensors. By default `model.noise_variance`.",
              minimum=0, maximum=1e100),
    Parameter("sim.sensor.response_time", float, None,
              "The sensors' true response time. By default `model.sensor.response_time`.",
              unit="s", minimum=0, maximum=1e15),
    Parameter("sim.sensor.delay", float, None,
              "Their true delay. By default `model.sensor.delay`.",
              unit="s", minimum=0, maximum=1e15),
    Parameter("sim.cloud.base", float, None,
              "The middle of the cloud's flat base at the start. By default somewhere in the "
              "central half of the grid, a third of the cloud's height below the grid's middle.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(3, 3)),
    Parameter("sim.cloud.radius", float, 240.0, "Half the cloud's width at its largest.",
              unit="m", minimum=1e-3, maximum=1e6),
    Parameter("sim.cloud.height", float, 300.0, "From its base to its top, at its largest.",
              unit="m", minimum=1e-3, maximum=1e6),
    Parameter("sim.cloud.peak", float, 6e-4, "The cloud's highest value, in the field's unit.",
              minimum=0, maximum=1e50),
    Parameter("sim.cloud.lifetime", float, 900.0,
              "From one cloud's birth to its end, when the next is born in its place.",
              unit="s", minimum=1e-3, maximum=1e15),
    Parameter("sim.flight", str, "lawnmower",
              "The drones fly a pattern over the grid, or obey `<robot>/cmd_vel`.",
              choices=("lawnmower", "random_walk", "commanded")),
    Parameter("sim.lane_spacing", float, 2.0,
              "The most room between the lawnmower's lanes, in length scales.",
              minimum=0.01, maximum=1e6),
    Parameter("sim.walk_turn", float, math.pi,
              "The random walk's largest turn after each leg. With π, all directions are alike.",
              unit="rad", minimum=0, maximum=math.pi),
    Parameter("sim.altitude", float, 50.0,
              "The drones' height when the map has no z axis, and where it cuts a 3-D `sim.file`.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE),
    Parameter("sim.interface", str, "native",
              "`gazebo` speaks as Gazebo's bridge does: odometry out, commands in, no readings.",
              choices=("native", "gazebo")),
    Parameter("sim.pose_rate", float, 5.0, "Steps of the simulation, and poses, per second.",
              unit="Hz", minimum=0.1, maximum=1000),
    Parameter("sim.sample_rate", float, 2.5, "Readings per drone; at most one for each pose.",
              unit="Hz", minimum=1e-3, maximum=1000),
    Parameter("sim.truth_rate", float, 1.0,
              "True grids per second, on the estimator's cells; 0 publishes none.",
              unit="Hz", minimum=0, maximum=100),
    Parameter("sim.speed", float, 1.0,
              "Simulated seconds per real second, as far as the other nodes keep up. Any other "
              "than 1 needs `use_sim_time`.",
              minimum=0.01, maximum=1000),
    Parameter("sim.wait", float, 10.0,
              "The most real time that the simulator waits for the other nodes before it starts.",
              unit="s", minimum=0),
    Parameter("sim.duration", float, 0.0, "The simulator ends after this long; 0 is never.",
              unit="s", minimum=0, maximum=1e9),
)

_PLANNER = (
    Parameter("planner.mode", str, "variance",
              "`variance` flies where the map knows least; `edge` where it is unsure whether the "
              "field exceeds `threshold`.", choices=("variance", "edge")),
    Parameter("planner.rate", float, 1.0, "Goals per second for each drone.",
              unit="Hz", minimum=0.01, maximum=100),
    Parameter("planner.separation", float, 30.0,
              "The least horizontal distance between two drones.",
              unit="m", minimum=0, maximum=MAX_COORDINATE),
    Parameter("planner.fence.lower", float, None,
              "The lowest corner of a box in the map frame that drones stay inside: x, y and "
              "perhaps z. By default only the grid bounds them; with `grid.follow: tracks`, "
              "the box of `grid.origin` and `grid.size`.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(1, 3)),
    Parameter("planner.fence.upper", float, None, "The highest corner of that box.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(1, 3)),
    Parameter("planner.fence.file", str, "",
              "A `.plan` or `.poly` file whose fence they also stay inside. It needs `datum`."),
    Parameter("planner.fence.heights", float, None, "The lowest and the highest z of a goal.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(2, 2)),
    Parameter("planner.max_age", float, 5.0,
              "All drones hold while the latest grid is older than this; one whose pose is older "
              "gets no goal.", unit="s", minimum=0.001),
)

_FOLLOWER = (
    Parameter("follower.max_speed", float, 15.0,
              "Over the ground, or a plane's cruise through the air. The planner counts on these "
              "limits, and simulated drones cannot exceed them.",
              unit="m/s", minimum=1e-3, maximum=1e3),
    Parameter("follower.min_speed", float, 0.0, "Above 0, the drones are planes and cannot hover.",
              unit="m/s", minimum=0, maximum=1e3),
    Parameter("follower.max_turn_rate", float, 1.0,
              "About the vertical. A plane's is at most that of a 45° bank.",
              unit="rad/s", minimum=1e-3, maximum=100),
    Parameter("follower.max_climb_rate", float, 3.0, "Up or down.",
              unit="m/s", minimum=1e-3, maximum=1e3),
    Parameter("follower.min_altitude", float, None,
              "No goal is lower, and a drone far below it first climbs straight up, as in a "
              "take-off. By default there is none.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE),
    Parameter("follower.leans", bool, False,
              "The drone takes commands in a frame that pitches and rolls with it, as Gazebo's "
              "multicopters do. Its pose must have z up."),
    Parameter("follower.timeout", float, 3.0, "A drone stops when its pose or goal is this old.",
              unit="s", minimum=0.001),
)
# fmt: on

MISSION = _SIMULATOR + _PLANNER + _FOLLOWER
