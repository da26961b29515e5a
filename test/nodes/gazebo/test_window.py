"""The view node, with Gazebo's real window on a virtual screen."""

import json

import numpy as np
from PIL import ImageGrab

from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.launching.plans import plan
from support.gazebo import needs, vector, wait_for
from support.mission_nodes import grid_message
from support.missions import ROOT
from support.ros import LATCHED


def disc_at(x):
    grid = Grid([x - 500, -500, 800], [1000, 1000, 0], 20)
    inside = np.hypot(grid.points[:, 0] - x, grid.points[:, 1]) < 150
    return grid_message(FieldMap.exact(grid, 0.0, 1e-3 * inside), 0.0)


@needs("gz", "Xvfb")
def test_the_window_opens_on_the_drones_and_follows_the_cloud(gazebo, rig):
    number = gazebo.folder / "display"
    screen = "-screen 0 1200x1000x24 -nolisten tcp -displayfd 3"
    gazebo.start(["sh", "-c", f'exec Xvfb {screen} 3>"$0"', str(number)])
    display = ":" + wait_for(lambda: number.exists() and number.read_text().strip(), "a screen")
    gazebo.environment |= {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "LP_NUM_THREADS": "1"}
    planned = plan("gazebo", {}, ROOT, gazebo.folder)
    for command in planned.gazebo.commands.values():
        gazebo.start(command)

    def scene():
        """Red, green and blue, of the ground that no panel covers."""
        picture = ImageGrab.grab(xdisplay=display).crop((0, 200, 760, 880))
        return np.moveaxis(np.array(picture, dtype=int), -1, 0)

    def drones():
        red, green, blue = scene()
        orange = ((red > green + 30) & (green > blue + 20)).any(axis=0)
        return np.count_nonzero(orange[1:] & ~orange[:-1])

    def cloud():
        return np.count_nonzero(scene().min(axis=0) > 220)

    def camera():
        words = "topic", "-e", "-n", "1", "--json-output", "-t", "/gui/camera/pose"
        return vector(json.loads(gazebo.ask(*words).splitlines()[0])["position"])

    wait_for(lambda: drones() == 3, "three drones in the window")
    assert cloud() == 0
    (view,) = [each for each in planned.processes if each.executable == "gazebo_view"]
    rig.start(view.executable, files=view.parameters, environment=gazebo.environment)
    truths = rig.publisher(FieldGrid, "field_sensor/truth", LATCHED)
    truths.publish(disc_at(0))
    wait_for(lambda: cloud() > 3000, "the cloud")
    truths.publish(disc_at(2000))
    wait_for(lambda: camera()[0] > 1800 and cloud() > 3000, "the camera to follow the cloud")
    assert drones() == 0
