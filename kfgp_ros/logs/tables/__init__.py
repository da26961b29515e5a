"""Tables as people save them, read without guessing. See docs/tables.md."""

from kfgp_ros.logs.tables.fleet import read_tables
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.points import Points, read_points
from kfgp_ros.logs.tables.track import Track

__all__ = ["Points", "TableOptions", "Track", "read_points", "read_tables"]
