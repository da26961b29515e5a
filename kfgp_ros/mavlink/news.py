"""What the bridge brings from the vehicles, and the topics on which its node publishes that."""

from typing import NamedTuple

from kfgp_ros.mavlink.places import Place

FIX_TOPIC, READING_TOPIC, WIND_TOPIC = "{robot}/fix", "{robot}/measurement", "wind"


class Fix(NamedTuple):
    """Times are the map's, as `Clock` keeps it."""

    time: float
    place: Place
    height: float  # above home
    is_valid: bool


class Sample(NamedTuple):
    time: float
    value: float
