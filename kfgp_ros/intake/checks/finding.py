"""What a check has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    """`until` is the time of the latest reading at fault.

    One that `lingers` matters for as long as the map remembers that reading.
    """

    text: str
    advice: str
    until: float
    lingers: bool = False
