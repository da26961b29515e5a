"""What to do about a warning in the diagnostics."""

import re
from collections.abc import Iterable

from kfgp_ros.intake.ledger import USE_ARRIVAL, Cause, Ledger
from kfgp_ros.intake.sharing.batch import Fault

_LISTS_OF_CAUSES: dict[str, Iterable[Cause | Fault]] = {
    "rejecting ": Cause,
    "samples not used: ": Fault,
}
_BY_PHRASE = {
    "nothing received": "start its publisher, or check the topic with: ros2 topic info -v",
    "nothing new for": "check the robot, its driver and the radio link",
    "stuck at": "check the sensor and its driver",
    "from the poses": f"if the two clocks disagree, {USE_ARRIVAL}",
    "no time has come on /clock": "start the simulator or the player, or unset use_sim_time",
    "no peer has been heard": "check the link, and that all have the same ROS_DOMAIN_ID",
    "not heard for": "check that robot and the radio link",
    "not written": "check the disk's free space and the folder's permissions",
    "surprise the model": "fly on, so that it learns them; if this lasts, check the sensors",
    "of its own readings": "raise memory.max_locations, set model.learn, or check the sensor's lag",
    "held-out legs": "fly closer lanes, or a second pass",
}


def cures(warning: str, ledger: Ledger) -> list[str]:
    """Those that the warning does not state itself."""
    found = [cure for phrase, cure in _BY_PHRASE.items() if phrase in warning]
    found += [advice for text, advice in ledger.advice.values() if text in warning]
    for opening, causes in _LISTS_OF_CAUSES.items():
        words = re.findall(r"\w+", " ".join(re.findall(f"{opening}([^;]*)", warning)))
        found += [f"{cause.label}: {cause.value}" for cause in causes if cause.label in words]
    return list(dict.fromkeys(found))
