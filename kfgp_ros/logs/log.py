"""A fleet's samples in time order, with an account of how they were read."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.samples import Rows, Samples

_PER_SAMPLE = ("positions", "times", "values", "variances", "sources")


@dataclass(frozen=True, eq=False)
class Log(Samples):
    """n samples in d dimensions. They are sorted by time on creation; ties keep their order.

    Attributes:
        times: (n,) seconds.
        positions: (n, d) metres; east, north and up where there is a datum.
        values: (n,) in the field's own unit.
        variances: (n,) of the sensor's noise; 0 means unknown.
        sources: (n,) indices into `source_names`.
        source_names: Who took the samples.
        datum: Where the positions' origin is on Earth, if that is known.
        quantity: The value's name, or "".
        unit: The value's unit, or "".
        dated: Whether the times count from 1970-01-01 UTC.
        time_unit: "s", unless the log counts months or years.
        notes: The columns and conventions that the reader chose, as lines to print.
        skipped: How many rows were left out, by cause.
        first_skipped: For each cause, where the first such row is and what it holds.
        warnings: What the reader doubts, and the user should check.
    """

    source_names: tuple[str, ...]
    datum: Datum | None = None
    quantity: str = ""
    unit: str = ""
    dated: bool = False
    time_unit: str = "s"
    notes: tuple[str, ...] = ()
    skipped: Mapping[str, int] = field(default_factory=dict)
    first_skipped: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        lengths = {name: len(getattr(self, name)) for name in _PER_SAMPLE}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"a log needs one entry per sample in each array, not {lengths}")
        if np.any(self.times[1:] < self.times[:-1]):
            order = np.argsort(self.times, kind="stable")
            for name in _PER_SAMPLE:
                object.__setattr__(self, name, getattr(self, name)[order])

    def named(self, rows: Rows) -> Samples:
        """These samples, with their sources' names in place of the indices."""
        return replace(self[rows], sources=np.array(self.source_names)[self.sources[rows]])

    def only(self, rows: NDArray[np.bool_]) -> "Log":
        return replace(self, **{name: getattr(self, name)[rows] for name in _PER_SAMPLE})

    def without(self, rows: NDArray[np.bool_], cause: str) -> "Log":
        """These rows are counted as skipped."""
        if not rows.any():
            return self
        return replace(self.only(~rows), skipped={**self.skipped, cause: int(rows.sum())})

    def describe(self) -> list[str]:
        """What a command prints about its input, line by line."""
        lines = list(self.notes)
        if self.datum is not None:
            latitude, longitude, altitude = (round(each, 9) for each in astuple(self.datum))
            lines.append(
                f"datum: latitude {latitude}, longitude {longitude}, altitude {altitude} m"
            )
        lines.append(f"{_count(len(self), 'sample')}, {_count(len(self.source_names), 'source')}")
        return lines + [
            f"skipped {_count(rows, 'row')}: {cause}" for cause, rows in self.skipped.items()
        ]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
