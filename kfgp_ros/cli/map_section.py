"""`kfgp map --section`: where a volume is cut, and the picture of the cut."""

import argparse
from pathlib import Path

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.maps.section import Section
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.parameters.limits import MAX_COORDINATE

_THROUGH_THE_PEAK = "peak"
_READINGS_WITHIN = 0.1  # of the section's length, to either side


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--section",
        nargs="?",
        const=_THROUGH_THE_PEAK,
        metavar="X1,Y1,X2,Y2",
        help="draw a volume's vertical section between two places (default: through its peak)",
    )


def checked_ends(arguments: argparse.Namespace) -> Array | None:
    """(2, 2), if the flag gives them."""
    if arguments.section is None:
        return None
    if arguments.output.suffix.lower() != ".png":
        raise ValueError("with --section, --output must end in .png")
    if arguments.section == _THROUGH_THE_PEAK:
        return None
    try:
        ends = np.array(arguments.section.split(","), dtype=float).reshape(2, 2)
    except ValueError:
        ends = np.zeros((2, 2))
    if not (np.abs(ends).max() < MAX_COORDINATE and np.ptp(ends, axis=0).any()):
        raise ValueError(f"--section {arguments.section!r} must be two places, as X1,Y1,X2,Y2")
    return ends


def check_volume(log: Log) -> None:
    if log.dimension < 3 or not log.extents[2]:
        raise ValueError("--section needs a volume: a log with several heights, and --dimension 3")


def placed(volume: Sheet, ends: Array | None) -> Section:
    grid: Grid = volume.field.grid
    if not (grid.size[2] and any(grid.size[:2])):
        raise ValueError(f"--section needs a volume, but the grid's size is {list(grid.size)}")
    if ends is not None:
        return Section.through(grid, *ends)
    return Section.lengthwise(grid, grid.points[volume.field.latent_mean.argmax()])


def write_section(path: Path, sheet: Sheet, section: Section) -> None:
    """The sheet's map is of the section's points."""
    from kfgp_ros.plotting.canvas import as_text
    from kfgp_ros.plotting.section import SectionPicture

    log = sheet.log
    is_near, places = section.near(log.positions, _READINGS_WITHIN * section.along[-1])
    start, end = (f"({x:.6g}, {y:.6g})" for x, y in (section.start, section.end))
    SectionPicture(
        sheet.field,
        section.along,
        section.heights,
        places,
        log.values[is_near],
        title=f"{as_text(log.quantity) or 'The field'} {sheet.period}",
        along_label=f"from {start} towards {end} (m)",
        unit=log.unit,
    ).write(path)
