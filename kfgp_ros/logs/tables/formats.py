"""Which kind of file it is, by its content, and so how it becomes a table."""

from dataclasses import replace
from pathlib import Path

from kfgp_ros.logs.tables import ulog
from kfgp_ros.logs.tables.autopilots import with_implied_units
from kfgp_ros.logs.tables.errors import TableError, blaming
from kfgp_ros.logs.tables.gpx import gpx_layout, is_gpx
from kfgp_ros.logs.tables.icartt import has_icartt_remains, icartt_layout, is_icartt
from kfgp_ros.logs.tables.layout import Layout, find_layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import first_bytes, first_piece


def is_ulog(path: Path) -> bool:
    with blaming(path):
        return first_bytes(path).startswith(ulog.MAGIC)


def open_layout(path: Path, options: TableOptions, dated: bool = True) -> Layout:
    """A ULog gives its track. `dated` says whether that is wanted by date or from boot."""
    if is_ulog(path):
        return ulog.track_layout(path, dated)
    head = first_piece(path, options.encoding)
    if is_gpx(head):
        return gpx_layout(path, options.encoding)
    if head.lstrip().startswith("<?xml"):
        raise TableError("is XML, not a text table or GPX; save the table as CSV")
    if is_icartt(head.split("\n")[:50]):
        return icartt_layout(path, options.encoding)
    layout = with_implied_units(find_layout(path, options), path)
    if has_icartt_remains(head):
        doubt = "its ICARTT header is not whole, so its units, scale factors and date are not used"
        return replace(layout, warnings=(*layout.warnings, doubt))
    return layout
