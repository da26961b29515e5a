"""What `kfgp map --threshold` prints."""

import numpy as np

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.answers.summary import Peak
from kfgp_ros.logs.maps.sheet import Sheet

_MEASURES = (("cells", ""), ("length", "m"), ("area", "m2"), ("volume", "m3"))
_MOST_PEAKS_SHOWN = 10


def described(sheet: Sheet) -> list[str]:
    summary, unit = sheet.summary, sheet.log.unit
    assert summary
    measure, metres = _MEASURES[summary.dimension]
    level = f"{summary.threshold:g} {unit}".rstrip()
    product = " x ".join(filter(None, [unit, metres]))
    shown = summary.peaks[:_MOST_PEAKS_SHOWN]
    lines = [
        f"{sheet.quantity} {sheet.period}, with 90 % intervals:",
        f"  {measure} above {level}: {summary.size.described(metres)}",
        f"  total over the grid: {summary.total.described(product)}",
    ]
    for rank, peak in enumerate(shown, start=1):
        lines += [f"  peak {rank}: {peak.height.described(unit)}", f"    {_place(sheet, peak)}"]
    if rest := len(summary.peaks) - len(shown):
        lines.append(f"  and {rest} lower peaks, which a .geojson or .kml lists")
    return lines if shown else [*lines, f"  no peak is likely to be above {level}"]


def _place(sheet: Sheet, peak: Peak) -> str:
    along = np.column_stack(list(vars(peak.place).values())).tolist()
    words = [
        f"{axis} {Interval(*figures).described('m')}"
        for axis, figures in zip("xyz", along, strict=False)
    ]
    if sheet.log.datum and len(along) > 1:
        latitude, longitude = sheet.log.datum.to_geodetic(*peak.place.median[:2])
        words.append(f"latitude {latitude:.6f}, longitude {longitude:.6f}")
    return ", ".join(words)
