"""Which of a bag's topics the node would have listened to."""

from collections.abc import Mapping

from kfgp_ros.intake.topics import TYPE_PARAMETERS, InputTopic, input_topics, transform_topics
from kfgp_ros.parameters import Parameters

TopicTypes = Mapping[str, set[str]]

_MOST_LISTED = 30
# ROS 1 has had both.
_TF_TYPES = {"tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"}


def with_robots(parameters: Parameters, types: TopicTypes, namespace: str | None) -> Parameters:
    """If no robots are named, those whose pose and measurement topics are both in the bag."""
    if parameters["robots"]:
        return parameters
    found = []
    for name in sorted({part for topic in types for part in topic.split("/")}):
        try:
            alone = parameters.changed({"robots": [name]})
        except ValueError:
            continue
        own = [topic for topic in input_topics(alone) if topic.robot]
        is_named = (
            name in parameters.overridden_robots
            or "{robot}" in (parameters["inputs.measurement.topic"])
        )
        if own and is_named and all(_namespaces(each, types, namespace) for each in own):
            found.append(name)
    return parameters.changed({"robots": found}) if found else parameters


def subscriptions(
    parameters: Parameters, types: TopicTypes, namespace: str | None
) -> dict[str, list[InputTopic]]:
    """The node's inputs by full name, whether or not the bag has them."""
    inputs = input_topics(parameters)
    namespace = _only_namespace(inputs, types) if namespace is None else _tidy(namespace)
    by_name: dict[str, list[InputTopic]] = {}
    for topic in inputs:
        name = _full_name(topic, namespace)
        by_name.setdefault(name, []).append(topic)
        if others := types.get(name, set()) - {topic.type_name}:
            cure = f"; set {TYPE_PARAMETERS[topic.role]}" if topic.role != "placed" else ""
            raise ValueError(f"{name} holds {min(others)}, not {topic.type_name}{cure}")
    readings = [name for name, topics in by_name.items() if any(map(_gives_samples, topics))]
    if not any(name in types for name in readings):
        held = [f"{name} ({min(kinds)})" for name, kinds in sorted(types.items())]
        raise ValueError(
            f"the bag has no message on {_listed(readings)}. It has {_listed(held) or 'none'}. "
            "For one robot, name the number to map, as in --value /topic.field; for a fleet, "
            "give a parameter file that sets robots, inputs.pose and inputs.measurement"
        )
    for topic in transform_topics(parameters):
        if (name := _full_name(topic, namespace)) in types and types[name] <= _TF_TYPES:
            by_name.setdefault(name, []).append(topic)
    return by_name


def _only_namespace(inputs: list[InputTopic], types: TopicTypes) -> str:
    """The node's namespace is given at launch, so the parameter file does not tell it."""
    relative = [topic for topic in inputs if not topic.name.startswith("/")]
    found = {space for topic in relative for space in _namespaces(topic, types, None)}
    with_readings = {
        space
        for topic in filter(_gives_samples, relative)
        for space in _namespaces(topic, types, None)
    }
    if len(found := with_readings or found) > 1:
        choices = _listed([space or "/" for space in sorted(found)])
        raise ValueError(f"the node's namespace could be {choices}; choose with --namespace")
    return found.pop() if found else ""


def _namespaces(topic: InputTopic, types: TopicTypes, given: str | None) -> set[str]:
    """Those in which a node would find this input in the bag."""
    if topic.name.startswith("/"):
        return {""} if topic.name in types else set()
    ending = _ending(topic)
    spaces = {name.removesuffix(ending) for name in types if name.endswith(ending)}
    return spaces if given is None else spaces & {_tidy(given)}


def _full_name(topic: InputTopic, namespace: str) -> str:
    return topic.name if topic.name.startswith("/") else namespace + _ending(topic)


def _ending(topic: InputTopic) -> str:
    return "/" + topic.name.replace("~", "adaptive_estimator")


def _tidy(namespace: str) -> str:
    return f"/{namespace.strip('/')}".rstrip("/")


def _gives_samples(topic: InputTopic) -> bool:
    return topic.role in ("measurement", "placed")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
