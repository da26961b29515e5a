"""A log's map as one file: the live page, with all that it would ask for inside it."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.model import Model
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.viewer.chart import Chart
from kfgp_ros.viewer.document import document
from kfgp_ros.viewer.facts import Facts
from kfgp_ros.viewer.health import Problem, verdict_on
from kfgp_ros.viewer.history import Kept, with_latest
from kfgp_ros.viewer.tracks import Tracks

_MOST_EARLIER = 24
_BYTES_OF_MAPS = 1_000_000  # so that the file suits a mail


@dataclass(frozen=True)
class Report:
    """`notes` are lines under their headings. A checkpoint's log may hold no readings."""

    sheet: Sheet
    model: Model
    model_heading: str
    notes: Mapping[str, Sequence[str]]
    problems: Sequence[Problem]
    has_readings: bool = True

    def write(self, path: Path, earlier: Callable[[int], list[FieldMap]] | None = None) -> None:
        """`earlier` gives up to so many maps from the flight, oldest first."""
        sheet, log, tracks, facts = self.sheet, self.sheet.log, Tracks(), Facts()
        if self.has_readings:
            tracks.add(log.named(slice(None)))
        facts.set_model(self.model, self.model_heading, log.unit, log.time_unit)
        last, threshold = replace(facts), sheet.summary.threshold if sheet.summary else None
        if sheet.summary:
            last.set_summary(
                sheet.summary, log.unit, log.datum, float(sheet.field.time), sheet.period
            )

        def kept(field: FieldMap, number: int, known: Facts) -> Kept:
            band, when = Band.of(field, threshold), replace(sheet, field=field).period
            chart = Chart(field, band, log.quantity, log.unit, when, log.datum)
            # In a log, a sensor that has ended is no alarm.
            shown = known.shown_with(
                [each | {"silence": 0} for each in tracks.vehicles(field.time)]
            )
            return Kept(number, field.time, chart.packed(number, shown))

        latest = kept(sheet.field, _MOST_EARLIER, last)
        room = min(_MOST_EARLIER, _BYTES_OF_MAPS // len(latest.content) - 1)
        fields = earlier(room) if earlier and room > 0 else []
        before = tuple(kept(field, number, facts) for number, field in enumerate(fields))
        maps = with_latest(before, latest, _BYTES_OF_MAPS)
        news = {
            "run": "",
            "maps": [each.number for each in maps],
            "tracks": 1,
            "facts": None,
            "health": verdict_on(self.problems, "The checks raised no warning"),
            "notes": [{"heading": each, "lines": lines} for each, lines in self.notes.items()],
        }
        texts = {each.number: _as_text(each.content) for each in maps}
        stored = {"news": news, "maps": texts, "tracks": _as_text(tracks.packed())}
        path.write_bytes(document(stored).encode())


def _as_text(content: bytes) -> str:
    return base64.b64encode(content).decode()
