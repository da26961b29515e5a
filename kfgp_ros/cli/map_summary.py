"""What `kfgp map --threshold` prints."""

from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.logs.maps.summary_words import summary_rows

_MOST_PEAKS_SHOWN = 10


def described(sheet: Sheet) -> list[str]:
    assert sheet.summary
    lines = [f"{sheet.quantity} {sheet.period}, with 90 % intervals:"]
    rows = summary_rows(sheet.summary, sheet.log.unit, sheet.log.datum, _MOST_PEAKS_SHOWN)
    for label, figure, place in rows:
        lines.append(f"  {label}: {figure}" if figure else f"  {label}")
        if place:
            lines.append(f"    {place}")
    return lines
