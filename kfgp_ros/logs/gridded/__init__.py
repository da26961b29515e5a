"""Fields on a grid, for the simulator to replay. docs/mission.md describes the files."""

from kfgp_ros.logs.gridded.replay import read_replay

__all__ = ["read_replay"]
