"""The numbers that sensors and files write for "no reading"."""

import re

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array

_FAR_FILLS = (-9999, -9999.9, -9999.99, -99999, -999999, -9999999)
_FILLS = (*_FAR_FILLS, -999, -999.9, -999.99, -7777, -77777, -777777, -8888, -88888, -888888)
_FULL_REGISTER = re.compile(r"3276[78]|6553[456]|1677721[56]|214748364[78]|429496729[56]")


def are_fills(numbers: Array, are_places: bool = False) -> NDArray[np.bool_]:
    """The codes that no table means as numbers. A flight may well pass x = -999."""
    return np.isin(numbers, _FAR_FILLS if are_places else _FILLS) | (numbers >= 1e30)


def is_no_data_code(value: float) -> bool:
    """Those, and what only its neighbours tell from a reading: nines, or a full register."""
    if abs(value) < 99 or abs(value) >= 1e30:
        return value == -1 or abs(value) >= 1e30
    # Seven digits are all that a float32 on the way has left.
    short, long = (f"{abs(value):.{n}e}".partition("e")[0].replace(".", "") for n in (6, 9))
    digits = short.rstrip("0")
    if value < 0 and (value in (-127, -128) or re.fullmatch(r"9{2,}|8{4,}|7{4,}", digits)):
        return True
    is_nines = value >= 999 and re.fullmatch(r"9{3,}", digits)
    return bool(is_nines or any(map(_FULL_REGISTER.fullmatch, (digits, long.rstrip("0")))))
