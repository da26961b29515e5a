"""The Gazebo view node: draws the true cloud in Gazebo's window, and keeps the camera on it.

The bridge carries no markers, so a thread calls the `gz` command, with the newest grid each time.
"""

import shutil
import subprocess
import threading
from contextlib import suppress

from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.mission.gazebo_window import FOLLOWED, camera_track, cloud_markers
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.running import LATCHED, SchemaNode, run

_PATIENCE = 5  # real seconds for one call


class GazeboView(SchemaNode):
    def __init__(self) -> None:
        super().__init__("gazebo_view", ("model", "threshold", "sim"))
        if not shutil.which("gz"):
            raise ValueError("the command gz is missing; it comes with Gazebo")
        self._truth: FieldMap | None = None
        self._has_news = threading.Event()
        self.create_subscription(FieldGrid, "field_sensor/truth", self._take_truth, LATCHED)
        threading.Thread(target=self._keep_drawing, daemon=True).start()

    def _take_truth(self, message: FieldGrid) -> None:
        try:
            self._truth = field_map(message, self.settings.dimension)
            self._has_news.set()
        except ValueError as error:
            self.get_logger().warning(f"a grid is ignored: {error}", throttle_duration_sec=5.0)

    def _keep_drawing(self) -> None:
        is_followed = False
        while self._has_news.wait() and (truth := self._truth):
            self._has_news.clear()
            if self._draw(truth) and not is_followed:
                # Only until it has worked, so that the user can take the camera over.
                is_followed = _follow(truth)
            if not is_followed:
                self._has_news.set()  # the window may still be opening

    def _draw(self, truth: FieldMap) -> bool:
        markers = cloud_markers(truth, self.settings["threshold"], self.settings["sim.altitude"])
        types = "--reqtype", "gz.msgs.Marker_V", "--reptype", "gz.msgs.Boolean"
        answer = _gz("service", "-s", "/marker_array", *types, "--timeout", "2000", "-r", markers)
        return "data: true" in answer


def _follow(truth: FieldMap) -> bool:
    _gz("topic", "-t", "/gui/track", "-m", "gz.msgs.CameraTrack", "-p", camera_track(truth.grid))
    return FOLLOWED in _gz("topic", "-t", "/gui/currently_tracked", "-e", "-d", "1")


def _gz(*words: str) -> str:
    with suppress(subprocess.TimeoutExpired):
        return subprocess.run(
            ["gz", *words], capture_output=True, text=True, timeout=_PATIENCE, check=False
        ).stdout
    return ""


def main() -> int:
    return run(GazeboView)
