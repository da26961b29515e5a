"""Turns launch arguments into the processes to start. It needs neither `launch` nor rclpy.

Each node gets a parameter file of its own: the user's values for that node, checked, with the
arguments on top. Its section is `/**`, so it holds in any namespace.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.logs.parameter_files import read_parameters, write_parameters
from kfgp_ros.mission import gazebo
from kfgp_ros.nodes.launching.arguments import Argument, is_on, namespace_of, parsed, with_defaults
from kfgp_ros.parameters import Parameter, Parameters, find
from kfgp_ros.parameters.limits import MAX_ROBOTS

_COMMON = {
    "params_file": Argument("The parameter file of all nodes; by default the one in config/."),
    "namespace": Argument("The namespace of all nodes and of their topics."),
    "robots": Argument("The robots' names, with commas between.", "robots"),
    "drones": Argument("In place of `robots`: so many, named drone_0, drone_1 and so on."),
    "max_locations": Argument("The cap on stored locations.", "memory.max_locations"),
    "eviction": Argument("Which locations go at the cap.", "memory.eviction"),
    "mode": Argument("What the planner seeks: variance or edge.", "planner.mode"),
    "seed": Argument("Picks the simulated field and noise.", "sim.seed"),
    "record": Argument("A CSV file for the placed samples.", "record.path"),
    "view": Argument("Serve the map as a web page, and print its address.", default="false"),
    "rviz": Argument("Show the map in RViz.", default="false"),
}
_SIMULATOR = {
    "use_sim_time": Argument("Take the time from /clock.", "use_sim_time"),
    "speed": Argument("Simulated seconds per real second, on simulated time.", "sim.speed"),
    "min_speed": Argument("Above 0, the drones are planes.", "follower.min_speed"),
    "duration": Argument("End after so many simulated seconds.", "sim.duration"),
}
ARGUMENTS = {
    "adaptive": _COMMON
    | _SIMULATOR
    | {
        "sim": Argument("Add the simulator.", default="false"),
        "planner": Argument("Add the planner and the follower.", default="false"),
    },
    "cloud_mission": _COMMON | _SIMULATOR,
    "gazebo": _COMMON
    | {
        "world": Argument("An SDF world with a drone to copy; by default worlds/sky.sdf."),
        "rotors": Argument("Fly worlds/quadrotors.sdf, with mass and gravity.", default="false"),
        "headless": Argument("Run Gazebo without its window.", default="false"),
    },
}


@dataclass(frozen=True)
class Process:
    executable: str
    parameters: list[Any] = field(default_factory=list)  # files, or dictionaries of values
    arguments: list[str] = field(default_factory=list)
    package: str = "kfgp_ros"
    essential: bool = True  # its end ends all the others
    namespace: str | None = None  # by default the plan's


@dataclass(frozen=True)
class Gazebo:
    commands: dict[str, list[str]]  # by name; apart, so that each can be ended
    original_world: Path


@dataclass(frozen=True)
class Plan:
    namespace: str
    processes: list[Process]
    gazebo: Gazebo | None = None

    def namespace_for(self, process: Process) -> str:
        return self.namespace if process.namespace is None else process.namespace


# From the given arguments, the package's share folder and a scratch folder.
MakePlan = Callable[[Mapping[str, str], Path, Path], Plan]


def plan(name: str, given: Mapping[str, str], share: Path, scratch: Path) -> Plan:
    """What `launch/<name>.launch.py` starts. Files that the processes read go into `scratch`."""
    values = with_defaults(ARGUMENTS[name], given)
    shipped = share / "config" / ("adaptive.yaml" if name == "adaptive" else "cloud_mission.yaml")
    path, changes = (
        Path(values["params_file"] or shipped).expanduser(),
        argument_values(name, given),
    )
    nodes, settings = _nodes(name, values), {}
    for node in nodes:
        parameters = read_parameters(path, node)
        if {"simulator", "field_sensor"} & set(nodes):
            parameters = without_inputs(parameters)
        settings[node] = parameters.changed(changes)
    if name == "gazebo":
        needs = gazebo.follower_parameters(_world(values, share), settings["field_sensor"])
        settings["follower"] = (
            settings["follower"].changed(needs).changed(settings["follower"].given)
        )
    for node in nodes:
        write_parameters(scratch / f"{node}.yaml", settings[node])
    processes = [Process(node, [str(scratch / f"{node}.yaml")]) for node in nodes]
    if is_on("view", values):
        processes.append(viewer(path, scratch, settings["adaptive_estimator"]))
    if is_on("rviz", values):
        processes.append(rviz(share, scratch, settings["adaptive_estimator"]))
    if name != "gazebo":
        return Plan(namespace_of(values), processes)
    if not is_on("headless", values):
        processes.append(
            Process("gazebo_view", [str(scratch / "field_sensor.yaml")], essential=False)
        )
    processes.append(_bridge(scratch, settings["field_sensor"]))
    simulator = _gazebo(values, share, scratch, settings["field_sensor"])
    return Plan(namespace_of(values), processes, simulator)


def argument_values(name: str, given: Mapping[str, str]) -> dict[str, Any]:
    """The parameters that the arguments set, and those that the nodes need to work together."""
    values = with_defaults(ARGUMENTS[name], given)
    changes = {
        entry.parameter: parsed(find(entry.parameter), key, values[key])
        for key, entry in ARGUMENTS[name].items()
        if entry.parameter and values[key]
    }
    if values["drones"]:
        if values["robots"]:
            raise ValueError("robots and drones are both given; give names or a count")
        count = Parameter("drones", int, 1, "", minimum=1, maximum=MAX_ROBOTS)
        changes["robots"] = [f"drone_{index}" for index in range(count.convert(values["drones"]))]
    nodes = _nodes(name, values)
    if {"simulator", "planner"} <= set(nodes):
        changes["sim.flight"] = "commanded"
    if "simulator" in nodes and changes.get("sim.speed", 1) != 1:
        changes.setdefault("use_sim_time", True)
    return changes | gazebo.BRIDGE_PARAMETERS if name == "gazebo" else changes


def _nodes(name: str, values: Mapping[str, str]) -> list[str]:
    if name == "gazebo":
        return ["adaptive_estimator", "planner", "follower", "field_sensor"]
    planned = name == "cloud_mission" or is_on("planner", values)
    simulated = name == "cloud_mission" or is_on("sim", values)
    return ["adaptive_estimator", *["planner", "follower"] * planned, *["simulator"] * simulated]


def without_inputs(parameters: Parameters) -> Parameters:
    """Simulated drones have their own topics and frames, so a real fleet's file can be tried."""
    real = ("inputs.", "per_robot.")
    return Parameters({k: v for k, v in parameters.given.items() if not k.startswith(real)})


def viewer(path: Path, scratch: Path, estimator: Parameters) -> Process:
    """It needs no section of the file, and the flight goes on if it ends."""
    own = read_parameters(path, "viewer", missing_ok=True)
    address = {name: value for name, value in own.given.items() if name.startswith("viewer.")}
    write_parameters(scratch / "viewer.yaml", estimator.changed(address))
    return Process("viewer", [str(scratch / "viewer.yaml")], essential=False)


def rviz(share: Path, scratch: Path, parameters: Parameters) -> Process:
    """With the shipped configuration fitted to the map's frame, cells and place."""
    layout = yaml.safe_load((share / "config" / "mission.rviz").read_text(encoding="utf-8"))
    manager, grid = layout["Visualization Manager"], Grid.from_parameters(parameters)
    manager["Global Options"]["Fixed Frame"] = parameters["frame_id"]
    for display in manager["Displays"]:
        if "Size (m)" in display:
            display["Size (m)"] = grid.resolution
    view = manager["Views"]["Current"]
    view["Distance"] = 2.5 * max(*grid.size, grid.resolution)
    middle = [start + extent / 2 for start, extent in zip(grid.origin, grid.size, strict=True)]
    view["Focal Point"] = dict(zip("XYZ", [*middle, 0.0, 0.0], strict=False))
    path = scratch / "mission.rviz"
    path.write_text(yaml.safe_dump(layout, sort_keys=False), encoding="utf-8")
    clock = {"use_sim_time": parameters["use_sim_time"]}
    return Process("rviz2", [clock], ["-d", str(path)], package="rviz2", essential=False)


def _bridge(scratch: Path, parameters: Parameters) -> Process:
    path = scratch / "bridge.yaml"
    path.write_text(yaml.safe_dump(gazebo.bridge_entries(parameters)), encoding="utf-8")
    return Process("parameter_bridge", [{"config_file": str(path)}], package="ros_gz_bridge")


def _world(values: Mapping[str, str], share: Path) -> Path:
    has_rotors = is_on("rotors", values)
    if has_rotors and values["world"]:
        raise ValueError("world and rotors are both given; rotors picks worlds/quadrotors.sdf")
    shipped = share / "worlds" / ("quadrotors.sdf" if has_rotors else "sky.sdf")
    return Path(values["world"] or shipped).expanduser()


def _gazebo(
    values: Mapping[str, str], share: Path, scratch: Path, parameters: Parameters
) -> Gazebo:
    original, path = _world(values, share), scratch / "world.sdf"
    path.write_text(gazebo.populated_world(original, parameters), encoding="utf-8")
    commands = {"gazebo": ["gz", "sim", "-s", "-r", str(path)]}
    if not is_on("headless", values):
        commands["gazebo_window"] = ["gz", "sim", "-g"]
    return Gazebo(commands, original)
