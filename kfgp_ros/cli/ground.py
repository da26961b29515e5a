"""Leaves a log's readings from the ground out, whether or not the map has a height."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfgp_ros.core.screening.ground import ON_GROUND, on_ground
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables import Track, read_tables
from kfgp_ros.logs.tables.options import TableOptions


def aloft(log: Log, paths: Sequence[Path], options: TableOptions, tracks: Sequence[Track]) -> Log:
    """Tables that were read without their heights are read again, with them."""
    whole = log
    if options.dimension == 2:
        with suppress(ValueError):  # they have no usable heights
            whole = read_tables(paths, replace(options, dimension=3), tracks=tracks)
    is_grounded, found = np.zeros(len(log), bool), whole.named(slice(None))[on_ground(whole)]
    for index, name in enumerate(log.source_names) if len(found) else ():
        own = log.sources == index
        is_grounded[own] = np.isin(log.times[own], found.times[found.sources == name])
    return log if is_grounded.all() else log.without(is_grounded, ON_GROUND)
