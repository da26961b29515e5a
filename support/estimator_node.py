"""The estimator node as a test sees it, on a simulated clock that the test owns."""

import os
from pathlib import Path

import numpy as np
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from kfgp_ros.core import Grid
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldGrid, PointMeasurement
from kfgp_ros.nodes.conversions import stamp
from kfgp_ros.srv import QueryField
from support import messages
from support.flights import MODEL
from support.ros import BEST_EFFORT, LATCHED

GRID = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 10.0, "rate": 10.0}
CELLS = Grid(GRID["origin"], GRID["size"], GRID["resolution"]).points

_ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {
    "ROS_PYTHON_CHECK_FIELDS": "1",  # as Humble always does
    "PYTHONPATH": os.pathsep.join([str(_ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]),
}


class EstimatorNode:
    def __init__(self, rig, time=1000.0, files=(), **parameters):
        self.rig = rig
        settings = {"use_sim_time": True, "diagnostics": {"period": 0.1}}
        settings.update(parameters if files else {"model": MODEL, "grid": GRID, **parameters})
        self.process = rig.start("adaptive_estimator", settings, files, environment=ENVIRONMENT)
        self.grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
        self._clock = rig.publisher(Clock, "/clock")
        self._placed = None
        self.set_clock(time)

    def tick(self, time):
        self._clock.publish(messages.clock(time))

    def set_clock(self, time, horizon=0.0):
        """Returns once a grid shows that the node has this time."""
        self.grids.clear()
        self.rig.wait_for(
            lambda: (
                self.grids and abs(seconds(self.grids[-1].header.stamp) - time - horizon) < 1e-5
            ),
            f"a grid at {time}",
            meanwhile=lambda: self.tick(time),
        )

    def send(self, *placed_messages):
        self._placed = self._placed or self.rig.publisher(PointMeasurement, "measurements")
        for message in placed_messages:
            self._placed.publish(message)

    def best_effort_publisher(self, topic, stream, throwaway):
        """Messages are lost until both sides have matched, so `throwaway` is sent until then."""
        publisher = self.rig.publisher(type(throwaway), topic, BEST_EFFORT)
        part, prefix = stream
        self.rig.wait_for(
            lambda: self.rig.status(part).get(f"{prefix}_received"),
            f"a message on {topic}",
            meanwhile=lambda: publisher.publish(throwaway),
        )
        return publisher

    def wait_for_warning(self, *words):
        self.rig.wait_for(
            lambda: any(all(w in line for w in words) for line in self.process.output.splitlines()),
            f"a line with {words}",
        )

    def wait_for_counts(self, part="filter", **counts):
        """Keys use __ where the diagnostics have a dot."""
        wanted = {key.replace("__", "."): count for key, count in counts.items()}
        self.rig.wait_for(lambda: wanted.items() <= self.rig.status(part).items(), str(wanted))
        return self.rig.status(part)

    def next_grid(self):
        """One that was computed after this call."""
        for _ in range(100):
            self.rig.executor.spin_once(timeout_sec=0)
        self.grids.clear()
        self.rig.wait_for(lambda: len(self.grids) > 1, "two more grids")
        return self.grids[-1]

    def ask(self, points, time=0.0):
        request = QueryField.Request(points=[messages.point(*p) for p in points], stamp=stamp(time))
        return self.rig.call(QueryField, "adaptive_estimator/query", request)

    def query(self, points, time=0.0):
        response = self.ask(points, time)
        assert response.success, response.message
        return np.array(response.mean), np.array(response.variance)

    def set(self, changes):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in changes.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        name = "adaptive_estimator/set_parameters_atomically"
        return self.rig.call(SetParametersAtomically, name, request).result
