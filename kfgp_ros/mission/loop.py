"""The whole mission in one process without ROS.

It shares the nodes' mapper, planner and steering law, and tells the planner only what the topics
carry. It has none of their messages, delays or holds.
"""

from collections.abc import Callable

import numpy as np

from kfgp_ros.core.mapper import Mapper
from kfgp_ros.core.samples import Samples
from kfgp_ros.mission.fields.gridded import Replay
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.recording import Frame, Recording
from kfgp_ros.mission.sensing import Cadence, TrueField
from kfgp_ros.mission.simulation import Simulation
from kfgp_ros.parameters import Parameters


def fly(
    parameters: Parameters,
    frame_rate: float,
    progress: Callable[[float], None] = lambda share: None,
    replay: Replay | None = None,
) -> Recording:
    """Fly for `sim.duration`. With `sim.flight: commanded`, the planner and follower steer."""
    for name in ("sim.duration", "grid.rate"):
        if not parameters[name]:
            raise ValueError(f"{name} is 0; a recorded mission needs it above that")
    simulation, true_field = Simulation(parameters), TrueField(parameters, replay)
    mapper, robots = Mapper(parameters), np.array(parameters["robots"])
    queue: list[Samples] = []
    planner = Planner(parameters) if parameters["sim.flight"] == "commanded" else None
    sampling, mapping, planning = (
        Cadence(parameters[name]) for name in ("sim.sample_rate", "grid.rate", "planner.rate")
    )
    framing, recording = Cadence(frame_rate), Recording()
    while True:
        fleet, time = simulation.fleet, simulation.time
        for robot, position in zip(parameters["robots"], fleet.positions, strict=True):
            recording.tracks.setdefault(robot, []).append(np.append(time, position))
        places = fleet.positions[:, : parameters.dimension]
        if sampling.is_due(time):
            readings = true_field.readings(fleet.positions, time)
            queue.append(Samples.of(places, time, readings, sources=robots))
        is_framed, is_mapped = framing.is_due(time) or simulation.is_over, mapping.is_due(time)
        if queue and (is_framed or (planner and is_mapped)):
            mapper.feed(Samples.joined(queue)).or_raise()
            queue.clear()
        whereabouts = dict(zip(robots, places, strict=True))
        if is_framed:
            estimate = mapper.estimator.map(mapper.grid_at(time, whereabouts), time)
            recording.frames.append(Frame.of(estimate, true_field.truth(estimate.grid, time)))
            progress(time / parameters["sim.duration"])
        if simulation.is_over:
            return recording
        if planner:
            if is_mapped:
                mapped = mapper.map_at(time, whereabouts)
                latest = Outlook.as_published(mapped, parameters["threshold"])
                planner.scales = np.array(mapper.estimator.model.space_scales)
                planner.wind = mapper.estimator.wind
            if planning.is_due(time):
                goals = planner.goals(latest, fleet, time)
            simulation.steer(goals, simulation.limits.radius)
        simulation.step()
