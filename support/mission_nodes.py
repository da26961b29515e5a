"""One of the mission's nodes on its own, on a simulated clock that the test owns."""

import numpy as np
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock

from kfgp_ros.intake.clock import seconds
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.mission import drones
from support import messages
from support.missions import small


def position_in(message):
    return conversions.coordinates([getattr(message.pose, "pose", message.pose).position], 3)[0]


def time_of(message):
    return seconds(message.header.stamp)


def grid_message(field, time, frame="map"):
    layers = field.mean, field.variance
    return conversions.field_grid(messages.header(time, frame), field.grid, *layers)


class Stage:
    """Each turn moves the clock on, and sends a pose for each drone in `places`."""

    def __init__(self, rig, executable, changes=None):
        self.rig, self.time = rig, 100.0
        self.parameters = small({"use_sim_time": True, **(changes or {})})
        self.process = rig.start(executable, self.parameters.nested())
        self.places = {"a": (100, 100, 50), "b": (100, 250, 50)}
        # A pose that never changes would in time be a frozen one to the follower.
        self._creep = 1e-9 * (executable == "follower")
        self.repeated = {}  # for each publisher, a function that makes its message for this turn
        self._clock = rig.publisher(Clock, "/clock")
        self._poses = {name: rig.publisher(PoseStamped, f"{name}/pose") for name in self.places}

    def until(self, condition, what="the condition"):
        return self.rig.wait_for(condition, what, meanwhile=self._turn)

    def latest(self, received, such_that=lambda message: True):
        """The next message in a list from `rig.listen` that fits."""
        received.clear()
        self.until(lambda: received and such_that(received[-1]), "a fitting message")
        return received[-1]

    def _turn(self):
        self.time += 0.05
        self._clock.publish(messages.clock(self.time))
        for name, place in self.places.items():
            pose = drones.pose(np.add(place, (self._creep * self.time, 0, 0)), heading=0.0)
            self._poses[name].publish(PoseStamped(header=messages.header(self.time), pose=pose))
        for publisher, make in self.repeated.items():
            publisher.publish(make())
