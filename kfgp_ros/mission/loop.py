"""The whole mission in one process without ROS, on the code that the nodes run."""

from collections.abc import Callable

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.following import followed
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.mission.fields.gridded import Replay
from kfgp_ros.mission.maps import FieldMap
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.recording import Frame, Recording
from kfgp_ros.mission.sensing import Cadence, Sky
from kfgp_ros.mission.simulation import Simulation
from kfgp_ros.mission.vehicles import steer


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
    simulation, sky, maps = Simulation(parameters), Sky(parameters, replay), _Maps(parameters)
    planner = Planner(parameters) if parameters["sim.flight"] == "commanded" else None
    sampling, mapping, planning = (
        Cadence(parameters[name]) for name in ("sim.sample_rate", "grid.rate", "planner.rate")
    )
    framing, recording = Cadence(frame_rate), Recording()
    while True:
        fleet, time = simulation.fleet, simulation.time
        for robot, position in zip(parameters["robots"], fleet.positions, strict=True):
            recording.tracks.setdefault(robot, []).append(np.append(time, position))
        if sampling.is_due(time):
            maps.add(fleet.positions, time, sky.readings(fleet.positions, time))
        if framing.is_due(time) or simulation.is_over:
            truth = sky.truth(fleet.positions, time)
            recording.frames.append(Frame(maps.at(fleet.positions, time, truth.grid), truth))
            progress(time / parameters["sim.duration"])
        if simulation.is_over:
            return recording
        if planner:
            if mapping.is_due(time):
                latest = maps.at(fleet.positions, time)
            if planning.is_due(time):
                goals = planner.goals(latest, fleet, time)
            simulation.commands = steer(fleet, goals, simulation.limits)
        simulation.step()


class _Maps:
    """Queues readings and absorbs them when a map is wanted, as the estimator node does."""

    def __init__(self, parameters: Parameters) -> None:
        self._estimator = FieldEstimator.from_parameters(parameters)
        self._grid, self._follow = Grid.from_parameters(parameters), parameters["grid.follow"]
        self._robots = list(parameters["robots"])
        self._queue: list[Array] = []

    def add(self, positions: Array, time: float, values: Array) -> None:
        """One reading from each of the (k, 3) drones."""
        places = positions[:, : self._grid.dimension]
        self._queue.append(np.column_stack([places, np.full(len(values), time), values]))

    def at(self, positions: Array, time: float, grid: Grid | None = None) -> FieldMap:
        """On `grid`, or else on the estimator's own."""
        if self._queue:
            rows, sources = np.vstack(self._queue), self._robots * len(self._queue)
            self._estimator.update(rows[:, :-2], rows[:, -2], rows[:, -1], sources=sources)
            self._queue.clear()
        robots, shift = positions[:, : self._grid.dimension], self._estimator.displacement(time)
        grid = grid or followed(self._grid, self._follow, shift, robots)
        return FieldMap(grid, time, *self._estimator.predict_grid(grid, time))
