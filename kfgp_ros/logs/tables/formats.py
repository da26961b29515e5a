"""Which kind of file it is, by its content, and so how it becomes a table."""

import re
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kfgp_ros.logs.tables.autopilots import with_implied_units
from kfgp_ros.logs.tables.errors import TableError, blaming
from kfgp_ros.logs.tables.layout import Layout, find_layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import first_bytes, first_piece, read_lines

if TYPE_CHECKING:
    from kfgp_ros.logs.readers.messages import Autopilot

# How the files of each of `logs.readers` begin.
_AUTOPILOTS = {
    "ulog": rb"ULog\x01\x12\x35",
    "dataflash": rb"\xa3\x95\x80",
    "tlog": rb"\x00[\x00-\x0f].{6}[\xfd\xfe]",
}
_OTHERS = {"workbook": rb"PK\x03\x04", "trajectory": rb"CDF[\x01\x02\x05]|\x89HDF"}


def autopilot_of(path: Path) -> "Autopilot | None":
    """The reader, if it is an autopilot's log, which holds readings and a track apart."""
    name = _kind(path, _AUTOPILOTS)
    return _reader(name).AUTOPILOT if name else None


def open_layout(path: Path, options: TableOptions, dated: bool = True) -> Layout:
    """An autopilot's log gives its track. `dated` says whether by date, or from boot."""
    if autopilot := autopilot_of(path):
        return autopilot.track_layout(path, dated)
    if name := _kind(path, _OTHERS):
        return getattr(_reader(name), f"{name}_layout")(path, options)
    head, gpx, icartt = first_piece(path, options.encoding), _reader("gpx"), _reader("icartt")
    if (record := _reader("record")).is_record(head):
        return record.record_layout(path, options)
    if gpx.is_gpx(head):
        return gpx.gpx_layout(path, options.encoding)
    if head.lstrip().startswith("<?xml"):
        raise TableError("is XML, not a text table or GPX; save the table as CSV")
    if icartt.is_icartt(head.split("\n")[:50]):
        return icartt.icartt_layout(path, options.encoding)
    layout = find_layout(partial(read_lines, path, options.encoding), options.separator)
    layout = with_implied_units(layout, path)
    if icartt.has_icartt_remains(head):
        doubt = "its ICARTT header is not whole, so its units, scale factors and date are not used"
        return replace(layout, warnings=(*layout.warnings, doubt))
    return layout


def _kind(path: Path, beginnings: dict[str, bytes]) -> str:
    with blaming(path):
        head = first_bytes(path)
    return next(
        (name for name, start in beginnings.items() if re.match(start, head, re.DOTALL)), ""
    )


def _reader(name: str) -> Any:
    """Imported late, since the readers build on this package."""
    return import_module(f"kfgp_ros.logs.readers.{name}")
