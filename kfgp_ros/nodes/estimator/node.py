"""The estimator node: robots' poses and measurements in, grids of mean and variance out."""

import copy
import os
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from kfgp_ros.core.storage.atomic import remove_leftovers
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.topics import validate
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.estimator.cycle import Cycle
from kfgp_ros.nodes.estimator.inputs import Subscriptions
from kfgp_ros.nodes.estimator.worker import Worker
from kfgp_ros.nodes.running import SchemaNode, declare, run, undeclared_problem, values_in
from kfgp_ros.parameters.inputs import INPUTS
from kfgp_ros.parameters.limits import MAX_QUERY_POINTS
from kfgp_ros.parameters.schema import per_robot_name
from kfgp_ros.srv import QueryField

_GROUPS = (
    *("model", "memory", "grid", "threshold", "robots", "frame_id", "quantity", "unit", "datum"),
    *("threads", "wind", "gate", "timing", "checkpoint", "diagnostics", "inputs", "per_robot"),
    *("fleet", "geoid_height", "record"),
)

# A caller's "now" may be this many seconds behind the latest sample when its request arrives.
_OVERTAKEN = 1.0


class AdaptiveEstimator(SchemaNode):
    def __init__(self) -> None:
        super().__init__("adaptive_estimator", _GROUPS, live=True)
        settings, logger = self.settings, self.get_logger()
        validate(settings)
        self._checkpoint = _checkpoint_path(settings["checkpoint.path"])
        resumes = self._checkpoint and settings["checkpoint.resume"] and self._checkpoint.exists()
        self._pipeline = LiveMap(
            settings,
            warn=lambda text: logger.warning(text),  # rclpy ties a severity to each calling line
            inform=lambda text: logger.info(text),
            resume_from=self._checkpoint if resumes else None,
        )
        self._cycle = Cycle(self, self._pipeline, self._checkpoint, bool(resumes))
        self._worker = Worker(self, self._pipeline, self._cycle)
        self._inputs = Subscriptions(self, self._worker)
        self._inputs.check(settings)
        self._inputs.follow(settings)

        self.create_service(QueryField, "~/query", self._query)
        self.create_service(Trigger, "~/reset", self._reset)
        self.create_service(Trigger, "~/save", self._save)
        self._declaring = False
        self._declare_missing()
        self.add_on_set_parameters_callback(self._change)
        # Last, since its thread would keep a refused node alive while the process ends.
        self._worker.start()

        if unknown := settings.overridden_robots - set(settings["robots"]):
            logger.warning(f"per_robot names {', '.join(sorted(unknown))}, not in robots")
        if resumes:
            count = self._pipeline.estimator.sample_count
            logger.info(f"resumed {count} samples from {self._checkpoint}")
        logger.info(f"mapping in {settings.dimension}-D, for {len(settings['robots'])} robots")

    def close(self) -> None:
        self._inputs.close()
        self._worker.stop()
        self.failure = self._cycle.close()

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Both of ROS's parameter services come here. rclpy would not name a misspelt parameter."""
        for parameter in parameter_list:
            if not self.has_parameter(parameter.name):
                reason = undeclared_problem(parameter.name)
                return SetParametersResult(successful=False, reason=reason)
        result = super().set_parameters_atomically(parameter_list)
        self._declare_missing()
        return result

    def _query(self, request: Any, response: Any) -> Any:
        """Reads a snapshot, so the filter goes on meanwhile."""
        estimator = copy.copy(self._pipeline.estimator)
        try:
            if (count := len(request.points)) > MAX_QUERY_POINTS:
                raise ValueError(f"the query has {count} points; the limit is {MAX_QUERY_POINTS}")
            time = self._query_time(seconds(request.stamp), estimator.time)
            points = conversions.coordinates(request.points, self.settings.dimension)
            response.mean, response.variance = map(
                conversions.doubles, estimator.predict(points, time)
            )
            response.success = True
        except ValueError as error:
            response.message = str(error)
        return response

    def _query_time(self, asked: float, latest_sample: float | None) -> float:
        time = self._pipeline.clock.time_at(asked or seconds(self.get_clock().now().to_msg()))
        if latest_sample is None or (asked and time < latest_sample - _OVERTAKEN):
            return time
        return max(time, latest_sample)

    def _reset(self, _: Any, response: Any) -> Any:
        self._worker.call(self._pipeline.reset)
        self._worker.call(self._cycle.hasten_grid)
        response.success, response.message = True, "the map is the prior again"
        return response

    def _save(self, _: Any, response: Any) -> Any:
        self._worker.call(lambda: self._pipeline.absorb(budget=1.0))
        problem = self._worker.call(self._cycle.save)
        response.success, response.message = not problem, problem or f"wrote {self._checkpoint}"
        return response

    def _change(self, changes: list[Parameter]) -> SetParametersResult:
        """All of the changes are applied, or none."""
        if self._declaring:
            return SetParametersResult(successful=True)
        try:
            settings = self.settings.changed({change.name: change.value for change in changes})
            self._inputs.check(settings)
            self._worker.call(lambda: self._pipeline.reconfigure(settings))
        except Exception as error:  # a lower cap runs the user's own policy
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        self._inputs.follow(settings)
        self._worker.call(self._cycle.hasten_grid)
        return SetParametersResult(successful=True)

    def _declare_missing(self) -> None:
        """Each robot's own live settings, and any parameter that ROS dropped when it was unset."""
        robots, live_inputs = self.settings["robots"], [p.name for p in INPUTS if p.live]
        own = {per_robot_name(robot, name): None for robot in robots for name in live_inputs}
        self._declaring = True
        declare(self, {**own, **values_in(self.settings, _GROUPS)}, live=True)
        self._declaring = False


def _checkpoint_path(given: str) -> Path | None:
    """A path that cannot be written is refused now, not found out after the flight."""
    if not given:
        return None
    path = Path(given).expanduser().resolve()
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ValueError(f"checkpoint.path is {given}; it must be a file in a writable folder")
    remove_leftovers(path)
    return path


def main() -> int:
    return run(AdaptiveEstimator)
