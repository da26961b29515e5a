"""A summary in words, for the command's output and for the page."""

from typing import NamedTuple

import numpy as np

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.answers.summary import Peak, Summary
from kfgp_ros.core.geodesy import Datum

_MEASURES = (("cells", ""), ("length", "m"), ("area", "m2"), ("volume", "m3"))


class Row(NamedTuple):
    label: str
    figure: str = ""
    place: str = ""


def summary_rows(summary: Summary, unit: str, datum: Datum | None, most_peaks: int) -> list[Row]:
    measure, metres = _MEASURES[summary.dimension]
    level = f"{summary.threshold:g} {unit}".rstrip()
    product = " x ".join(filter(None, [unit, metres]))
    shown = summary.peaks[:most_peaks]
    rows = [
        Row(f"{measure} above {level}", summary.size.described(metres)),
        Row("total over the grid", summary.total.described(product)),
    ]
    for rank, peak in enumerate(shown, start=1):
        rows.append(Row(f"peak {rank}", peak.height.described(unit), _place(peak, datum)))
    if rest := len(summary.peaks) - len(shown):
        rows.append(Row(f"and {rest} lower peak{'s' * (rest > 1)}, which a .geojson or .kml lists"))
    return rows if shown else [*rows, Row(f"no peak is likely to be above {level}")]


def _place(peak: Peak, datum: Datum | None) -> str:
    along = np.column_stack(list(vars(peak.place).values())).tolist()
    words = [
        f"{axis} {Interval(low, median, high).described('m') if low < high else f'{median:.7g} m'}"
        for axis, (low, median, high) in zip("xyz", along, strict=False)
    ]
    if datum and len(along) > 1:
        latitude, longitude = datum.to_geodetic(*peak.place.median[:2])
        words.append(f"latitude {latitude:.6f}, longitude {longitude:.6f}")
    return ", ".join(words)
