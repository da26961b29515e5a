"""Further columns of a table, each against the time: the wind or the pressure beside a log."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from kfgp_ros.logs.tables.columns import Purpose, holds_dates, named_heading, suits
from kfgp_ros.logs.tables.errors import blaming
from kfgp_ros.logs.tables.fields import Numbers
from kfgp_ros.logs.tables.formats import open_layout
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.table import Table

_CLOCKS = {(role, rank) for role in ("time", "date") for rank in (0, 1)}


@dataclass(frozen=True, eq=False)
class Series:
    """`dated` is as in `Log`."""

    times: Numbers
    values: Numbers
    unit: str
    label: str
    dated: bool


class Sidecar:
    """A table whose columns are read one at a time. Its first may be the time, by any name."""

    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path = path
        with blaming(path):
            self._layout = layout = open_layout(path, options)
        time = options.time
        if time is None and not any(each.role in _CLOCKS for each in layout.headings):
            dated = [each for each in layout.headings[:1] if holds_dates(layout, each)]
            time = 1 if dated else None
        self._options = replace(options, time=time, variance=None)

    @classmethod
    def beside(cls, path: Path, options: TableOptions) -> "Sidecar":
        """For a file of another device, which shares only the log's clock."""
        with blaming(path):
            layout = open_layout(path, TableOptions())
        time, date = (
            each if suits(layout, each) else None for each in (options.time, options.date)
        )
        shared = {name: getattr(options, name) for name in ("date_order", "time_zone", "time_unit")}
        return cls(path, TableOptions(time=time, date=date, **shared))

    @property
    def headings(self) -> list[Heading]:
        return self._layout.headings

    def named(self, name: str, option: str) -> Heading:
        with blaming(self.path):
            return named_heading(self.headings, option, name)

    def usual(self, keys: Collection[str]) -> Heading | None:
        """The first column that has one of these names, and is not empty."""
        found = (each for each in self.headings if each.key in keys and self._layout.examples(each))
        return next(found, None)

    def read(self, heading: Heading) -> Series:
        with blaming(self.path):
            options = replace(self._options, value=heading.index + 1)
            table = Table(self.path, self._layout, options, Purpose.READINGS)
            table.read()
        times, values = table.numbers["time"], table.numbers["value"]
        return Series(
            times, values, table.unit, f"{heading.label} of {self.path}", table.time.dated
        )
