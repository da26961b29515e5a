"""The plan of `fleet.launch.py`. The file that serves one central estimator serves a fleet too."""

from collections.abc import Mapping
from pathlib import Path

from kfgp_ros.logs.parameter_files import read_parameters, write_parameters
from kfgp_ros.nodes.launching import plans
from kfgp_ros.nodes.launching.arguments import Argument, is_on, namespace_of, with_defaults
from kfgp_ros.nodes.launching.plans import Plan, Process
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.schema import per_robot_name

_AS_ELSEWHERE = ("max_locations", "eviction", "record", "view", "rviz", "use_sim_time")
_SIMULATED = ("robots", "drones", "seed", "speed", "duration")
ARGUMENTS = {
    "params_file": Argument("The parameter file of all nodes; by default config/fleet.yaml."),
    "namespace": Argument(
        "The robot's namespace, whose last part is its name. Without one, the estimator is a "
        "ground station. With `sim`, the namespace of the whole fleet."
    ),
    "ground": Argument("Be a ground station, also in a namespace.", default="false"),
    "sim": Argument(
        "Start the simulator, an estimator for each of its drones, and a ground station.",
        default="false",
    ),
    **{name: plans.ARGUMENTS["adaptive"][name] for name in (*_AS_ELSEWHERE, *_SIMULATED)},
}


def plan(given: Mapping[str, str], share: Path, scratch: Path) -> Plan:
    values = with_defaults(ARGUMENTS, given)
    path = Path(values["params_file"] or share / "config" / "fleet.yaml").expanduser()
    namespace, changes = namespace_of(values), plans.argument_values("adaptive", values)
    common = read_parameters(path).changed({**changes, "fleet.share": True})
    processes: list[Process] = []

    def add(executable: str, where: str, parameters: Parameters) -> None:
        file = scratch / f"{executable}_{len(processes)}.yaml"
        write_parameters(file, parameters)
        processes.append(Process(executable, [str(file)], namespace=where))

    if is_on("sim", values):
        common = plans.without_inputs(common)
        add(
            "simulator",
            namespace,
            plans.without_inputs(read_parameters(path, "simulator")).changed(changes),
        )
        add("adaptive_estimator", namespace, _on_ground(common))
        for robot in common["robots"]:
            aboard = _with_own_files(_aboard(common, namespace, robot), robot)
            add("adaptive_estimator", f"{namespace}/{robot}", aboard)
    elif unused := [name for name in _SIMULATED if values[name]]:
        raise ValueError(f"{unused[0]} needs sim:=true; a real robot is named by `namespace`")
    elif is_on("ground", values) or not namespace:
        add("adaptive_estimator", namespace, _on_ground(common))
    else:
        fleet, _, robot = namespace.rpartition("/")
        add("adaptive_estimator", namespace, _aboard(common, fleet, robot))
    if is_on("view", values):
        processes.append(plans.viewer(path, scratch, common))
    if is_on("rviz", values):
        processes.append(plans.rviz(share, scratch, common))
    return Plan(namespace, processes)


def _on_ground(common: Parameters) -> Parameters:
    return _without_per_robot(common).changed({"robots": []})


def _aboard(common: Parameters, fleet: str, robot: str) -> Parameters:
    """A relative topic that names a robot stays where a central estimator would look for it."""
    robots = {robot, *common["robots"]}

    def anchored(topic: str) -> str:
        names_robot = any(f"/{name}/" in f"/{topic}/" for name in robots)
        is_relative = not topic.startswith(("/", "~"))
        return "/" + f"{fleet}/{topic}".lstrip("/") if names_robot and is_relative else topic

    topics = ("inputs.pose.topic", "inputs.measurement.topic")
    own = {k: v for k, v in common.given.items() if k.startswith(f"per_robot.{robot}.")}
    own |= {per_robot_name(robot, k): anchored(common.for_robot(robot, k)) for k in topics}
    wind = {"wind.topic": anchored(common["wind.topic"])}
    return _without_per_robot(common).changed({**own, **wind, "robots": [robot]})


def _without_per_robot(common: Parameters) -> Parameters:
    return Parameters({k: v for k, v in common.given.items() if not k.startswith("per_robot.")})


def _with_own_files(parameters: Parameters, robot: str) -> Parameters:
    """Simulated drones share one disk."""
    paths = {k: Path(parameters[k]) for k in ("checkpoint.path", "record.path") if parameters[k]}
    ending = robot.replace("/", "_")
    return parameters.changed(
        {name: str(path.with_stem(f"{path.stem}_{ending}")) for name, path in paths.items()}
    )
