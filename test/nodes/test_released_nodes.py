"""The executables of the release. Its topics and services are used by the other tests here."""

import os
from pathlib import Path

from ament_index_python.packages import get_package_prefix

EXECUTABLES = (
    "adaptive_estimator",
    "field_sensor",
    "follower",
    "log_player",
    "planner",
    "simulator",
)


def test_the_executables_are_installed():
    prefix = Path(get_package_prefix("kfgp_ros"))
    for path in (prefix / "bin/kfgp", *(prefix / "lib/kfgp_ros" / name for name in EXECUTABLES)):
        assert os.access(path, os.X_OK), path
