"""Checks what no single parameter can show, before any of them is applied."""

from collections import Counter

from kfgp_ros.core.grid import Grid
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.readings import SensorReader


def validate(parameters: Parameters) -> None:
    """Raises a ValueError that names the first conflict."""
    Memory.from_parameters(parameters).check_fits(Model.from_parameters(parameters))
    Grid.from_parameters(parameters)
    robots = parameters["robots"]
    for name, count in Counter(robots).items():
        if count > 1:
            raise ValueError(f"robots names {name} {count} times; each must be there once")
    for robot in robots:
        SensorReader(parameters, robot)
    topics = (parameters.for_robot(robot, "inputs.measurement.topic") for robot in robots)
    for topic, count in Counter(topics).items():
        if count > 1:
            raise ValueError(
                f"inputs.measurement.topic is {topic} for {count} robots; put {{robot}} in it, "
                "or set it under per_robot"
            )
