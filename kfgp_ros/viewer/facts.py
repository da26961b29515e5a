"""What stands on and beside a map: the vehicles, the fence, the wind, the model and the summary."""

import math
from dataclasses import dataclass, field
from typing import Any

from kfgp_ros.core.answers.summary import Summary
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.model import Model, words
from kfgp_ros.logs.maps.summary_words import summary_rows

_MOST_PEAKS = 3
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def model_heading(is_learning: bool, is_learned: bool) -> str:
    if not is_learning:
        return "Model, as given"
    return "Model, as learned" if is_learned else "Model, a rough guess"


@dataclass
class Facts:
    """Each part is put into words when it is set, so that a bad one is refused there."""

    goals: dict[str, list[float]] = field(default_factory=dict)
    fence: list[dict[str, Any]] = field(default_factory=list)
    wind: dict[str, Any] | None = None
    model: dict[str, Any] | None = None
    summary: dict[str, Any] | None = None

    def set_model(self, model: Model, heading: str, unit: str, time_unit: str = "s") -> None:
        self.model = {"heading": heading, "lines": words.described(model, unit, time_unit)}
        east, north, _ = velocity = [*(model.wind or ()), 0.0, 0.0][:3]
        self.wind = None
        if speed := math.hypot(east, north):
            bearing = math.degrees(math.atan2(-east, -north)) % 360
            point = _POINTS[round(bearing / 45) % len(_POINTS)]
            text = f"{speed:.2g} {words.speed_unit(time_unit)} from {point}"
            self.wind = {"velocity": velocity, "bearing": bearing, "text": text}

    def set_summary(
        self, summary: Summary, unit: str, datum: Datum | None, time: float, when: str
    ) -> None:
        peaks = summary.peaks[:_MOST_PEAKS]
        self.summary = {
            "time": time,
            "when": when,
            "rows": [row._asdict() for row in summary_rows(summary, unit, datum, _MOST_PEAKS)],
            "peaks": [[*peak.place.median.tolist(), 0.0, 0.0][:3] for peak in peaks],
        }

    def shown_with(self, vehicles: list[dict[str, Any]]) -> dict[str, Any]:
        goals = [{"name": name, "place": place} for name, place in self.goals.items()]
        return {**vars(self), "goals": goals, "vehicles": vehicles}
