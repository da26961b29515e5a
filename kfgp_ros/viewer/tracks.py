"""Each source's readings over the flight, within a fixed number."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters.limits import MAX_SOURCES
from kfgp_ros.viewer.packing import packed

MOST_READINGS = 12_000

_COLUMNS = ("time", "x", "y", "z", "value")
_TIME, _PLACE, _VALUE, _SERIAL = 0, slice(1, 4), 4, 5
_SILENT_AFTER, _SILENT_GAPS = 10.0, 3.0  # seconds, and times its longest recent gap
_RECENT = 6  # readings


@dataclass
class _Track:
    """The latest readings, and every `stride`-th of those before them."""

    rows: Array = field(default_factory=lambda: np.empty((0, len(_COLUMNS) + 1)))
    count: int = 0
    stride: int = 1

    def extend(self, columns: Array) -> None:
        serials = self.count + np.arange(len(columns))
        rows = np.vstack([self.rows, np.column_stack([columns, serials])])
        self.rows = rows[np.argsort(rows[:, _TIME], kind="stable")]
        self.count += len(columns)

    def thin(self, most: int) -> None:
        while len(self.rows) > most:
            is_kept = self.rows[:, _SERIAL] % self.stride == 0
            is_kept[-(most // 3) :] = True
            self.rows = self.rows[is_kept]
            if len(self.rows) > most:
                self.stride *= 2


class Tracks:
    def __init__(self) -> None:
        self._by_name: dict[str, _Track] = {}  # the one that was heard last comes last

    @property
    def names(self) -> list[str]:
        return sorted(self._by_name, key=lambda name: (len(name), name))

    def add(self, samples: Samples) -> None:
        places = np.pad(samples.positions, ((0, 0), (0, 3 - samples.dimension)))
        columns = np.column_stack([samples.times, places, samples.values])
        for source in np.unique(samples.sources):
            track = self._by_name.pop(str(source), None) or _Track()
            track.extend(columns[samples.sources == source])
            self._by_name[str(source)] = track
        self._by_name = dict(list(self._by_name.items())[-MAX_SOURCES:])
        for track in self._by_name.values():
            track.thin(MOST_READINGS // len(self._by_name))

    def forget_after(self, time: float) -> None:
        for name, track in list(self._by_name.items()):
            track.rows = track.rows[track.rows[:, _TIME] <= time]
            if not len(track.rows):
                del self._by_name[name]

    def vehicles(self, now: float) -> list[dict[str, Any]]:
        """Where each was last, and what it read. `silence` is 0 unless it is overdue."""
        vehicles = []
        for name in self.names:
            rows = self._by_name[name].rows
            end = int(np.searchsorted(rows[:, _TIME], now, side="right"))
            if len(recent := rows[max(end - _RECENT, 0) : end]):
                age, gap = now - recent[-1, _TIME], np.diff(recent[:, _TIME]).max(initial=0)
                vehicles.append({
                    "name": name,
                    "place": recent[-1, _PLACE].tolist(),
                    "course": (recent[-1, _PLACE] - recent[-2:][0, _PLACE]).tolist(),
                    "value": float(recent[-1, _VALUE]),
                    "silence": round(age) if age > max(_SILENT_AFTER, _SILENT_GAPS * gap) else 0,
                })  # fmt: skip
        return vehicles

    def packed(self) -> bytes:
        tracks = {name: self._by_name[name].rows for name in self.names}
        rows = np.vstack([_Track().rows, *tracks.values()])
        head = {"names": list(tracks), "counts": [len(each) for each in tracks.values()]}
        return packed(head, dict(zip(_COLUMNS, rows.T, strict=False)))
