"""The plan of `mavlink.launch.py`. The autopilots fly to the goals, so no follower runs."""

from collections.abc import Mapping
from pathlib import Path

from kfgp_ros.logs.parameter_files import read_parameters, write_parameters
from kfgp_ros.mavlink.addresses import addresses, system_ids
from kfgp_ros.mavlink.news import FIX_TOPIC
from kfgp_ros.nodes.launching import plans
from kfgp_ros.nodes.launching.arguments import Argument, is_on, namespace_of, parsed, with_defaults
from kfgp_ros.nodes.launching.plans import Plan, Process
from kfgp_ros.parameters import SCHEMA, Parameters, find

_AS_ELSEWHERE = ["namespace", "robots", "drones", "max_locations", "eviction", "mode", "record"]
_AS_ELSEWHERE += ["view", "rviz", "use_sim_time"]
_OWN = {
    "connect": Argument("Where the autopilots are, with commas between.", "mavlink.connect"),
    "reading": Argument("What to map: a named value, or MESSAGE.field.", "mavlink.reading"),
    "datum": Argument("The map's origin, with commas between.", "datum"),
}
ARGUMENTS = {
    "params_file": Argument("The parameter file of all nodes; by default config/mavlink.yaml."),
    **_OWN,
    "planner": Argument("Add the planner; by default, if there is a datum."),
    **{name: plans.ARGUMENTS["adaptive"][name] for name in _AS_ELSEWHERE},
}

_STEERING = ("planner.fence.", "follower.")
_POSES = {"inputs.pose": {"topic": FIX_TOPIC, "type": "NavSatFix", "altitude": "sea_level"}}
# These describe the sensor. The other inputs describe messages, which are the bridge's here.
_CALIBRATION = ("delay", "scale", "offset", "valid_range", "noise_variance")
_KEPT = (*(f".measurement.{name}" for name in _CALIBRATION), ".max_gap", ".max_speed")


def plan(given: Mapping[str, str], share: Path, scratch: Path) -> Plan:
    values = with_defaults(ARGUMENTS, given)
    path = Path(values["params_file"] or share / "config" / "mavlink.yaml").expanduser()
    changes = plans.argument_values("adaptive", values) | {
        entry.parameter: parsed(find(entry.parameter), key, values[key])
        for key, entry in _OWN.items()
        if values[key]
    }
    filed = read_parameters(path, "mavlink_bridge")["mavlink.reading"]
    if filed and values["reading"] not in ("", filed):  # the file's labels are another reading's
        changes |= {"quantity": values["reading"], "unit": ""}

    def settings(node: str) -> Parameters:
        own = _with_bridges_inputs(read_parameters(path, node)).changed(changes)
        # Autopilots count from sea level, and unless told otherwise so does their crew's datum.
        is_sea_level = own["datum"] and own["geoid_height"] is None
        return own.changed({"geoid_height": 0.0}) if is_sea_level else own

    bridge = settings("mavlink_bridge")
    addresses(bridge), system_ids(bridge)  # named before anything has started
    is_planned = is_on("planner", values) if values["planner"] else bool(bridge["datum"])
    if is_planned and not bridge["datum"]:
        raise ValueError("planner is true, but datum is missing; goals need the map's place")
    processes = []
    for node in ("mavlink_bridge", "adaptive_estimator", *["planner"] * is_planned):
        _require_agreement(bridge, settings(node), node)
        write_parameters(scratch / f"{node}.yaml", settings(node))
        processes.append(Process(node, [str(scratch / f"{node}.yaml")]))
    if is_on("view", values):
        processes.append(plans.viewer(path, scratch, settings("adaptive_estimator")))
    if is_on("rviz", values):
        processes.append(plans.rviz(share, scratch, settings("adaptive_estimator")))
    return Plan(namespace_of(values), processes)


def _with_bridges_inputs(parameters: Parameters) -> Parameters:
    kept = {name: value for name, value in parameters.given.items() if name.endswith(_KEPT)}
    return plans.without_inputs(parameters).changed(kept | _POSES)


def _require_agreement(bridge: Parameters, other: Parameters, node: str) -> None:
    """The bridge checks the planner's goals against its own fence and limits."""
    shared = ("datum", "geoid_height", "frame_id", *_STEERING * (node == "planner"))
    for name in (name for name in SCHEMA if name.startswith(shared)):
        if other[name] != bridge[name]:
            raise ValueError(f"{node} and mavlink_bridge differ in {name}; set it under `/**`")
