"""What an experiment finds: tables for the terminal, and figures."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kfgp_ros.core.linalg import Array


@dataclass(frozen=True)
class Table:
    """Rows of text, the first column to the left and the others to the right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def __str__(self) -> str:
        rows = [self.header, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
        return "\n".join([self.title, "-" * len(lines[0]), *lines, self.note]).rstrip()


@dataclass(frozen=True)
class Report:
    tables: Sequence[Table]
    figures: dict[str, Figure]  # by file name, without its extension


def two_panels(title: str, width: float = 11) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(width, 4.2), constrained_layout=True)
    figure.suptitle(title)
    return figure, list(figure.subplots(1, 2))


def draw_estimate(
    axes: Axes,
    abscissae: Array,
    estimate: Sequence[Array],
    label: str,
    colour: str,
    width: float = 1.5,
) -> None:
    """A mean and a variance, as a dashed line in the paper's band of ±3σ."""
    mean, reach = estimate[0], 3 * estimate[1] ** 0.5
    axes.plot(abscissae, mean, "--", color=colour, linewidth=width, label=f"{label} ±3σ")
    axes.fill_between(abscissae, mean - reach, mean + reach, color=colour, alpha=0.2, linewidth=0)
