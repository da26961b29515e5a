"""Columns that are already numbers, as a table's rows."""

from collections.abc import Generator, Mapping

from numpy.typing import NDArray

from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import SAMPLE_LINES, Layout
from kfgp_ros.logs.tables.text import Progress, Row


def arrays_layout(form: str, columns: Mapping[Heading, NDArray]) -> Layout:
    """The first column holds the times."""
    arrays = list(columns.values())

    def row(index: int) -> Row:
        return index + 1, [str(array[index]) for array in arrays]

    def rows(_: Progress | None) -> Generator[Row, None, None]:
        yield from map(row, range(len(arrays[0])))

    return Layout(
        rows=rows,
        form=form,
        separator=",",
        headings=list(columns),
        header_line=1,
        least_width=len(arrays),
        sample=[row(index) for index in range(min(SAMPLE_LINES, len(arrays[0])))],
        long=len(arrays[0]) > SAMPLE_LINES,
        decimal=".",
        clock=0,
    )
