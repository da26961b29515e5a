"""The estimator's health, as `diagnostic_msgs`."""

from collections import Counter
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from kfgp_ros.core.model import Model, words
from kfgp_ros.intake.cures import cures
from kfgp_ros.intake.health import Health, Status, joined
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.map_check import MapCheck
from kfgp_ros.intake.sharing.report import fleet_statuses
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.estimator.background import BackgroundLearning
from kfgp_ros.nodes.estimator.fleet import FleetLink
from kfgp_ros.nodes.running import SchemaNode


class Diagnostics:
    """The filter's status first; then the model's, the inputs' and the peers'."""

    def __init__(
        self,
        node: SchemaNode,
        pipeline: LiveMap,
        learning: BackgroundLearning | None,
        fleet: FleetLink | None,
    ) -> None:
        self._logger, self._pipeline, self._health = node.get_logger(), pipeline, Health(pipeline)
        self._learning, self._fleet, self._unread_files = learning, fleet, node.unread_files
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._told: Model | None = None
        self._map_check = MapCheck()

    def publish(self, timings: dict[str, float], problem: str) -> None:
        """`timings` are in seconds; `problem` is a fault that the pipeline cannot know of."""
        clock = self._pipeline.clock
        statuses = [self._filter_status(timings, problem)]
        if self._learning:
            statuses.append(self._model_status(self._learning))
            self._tell_what_is_learned()
        statuses += self._health.statuses()
        if self._fleet:
            statuses += fleet_statuses(self._fleet.exchange, self._pipeline, self._fleet.problem)
        head = conversions.header(clock.stamp_of(clock.now.clock), "")
        messages = [
            conversions.diagnostic_status(self._name, self._advised(each)) for each in statuses
        ]
        self._publisher.publish(DiagnosticArray(header=head, status=messages))

    def _advised(self, status: Status) -> Status:
        advice = status.warning and joined(*cures(status.warning, self._pipeline.ledger))
        return status._replace(values={**status.values, "advice": advice}) if advice else status

    def _filter_status(self, timings: dict[str, float], problem: str) -> Status:
        pipeline, estimator = self._pipeline, self._pipeline.estimator
        innovation = pipeline.mapper.innovation.mean
        memory = dict(estimator.memory_report)
        if advice := memory.pop("advice"):
            self._logger.warning(advice, throttle_duration_sec=60)
        values = {
            **memory,
            "max_locations": estimator.memory.max_locations,
            "samples_in_map": estimator.sample_count,
            **self._totals(),
            **{f"{name}_time_ms": 1e3 * seconds for name, seconds in timings.items()},
            "normalised_innovation": innovation,
            "negative_log_likelihood": estimator.negative_log_likelihood,
            "wind": estimator.wind.tolist(),
        }
        if datum := pipeline.pairing.frame.datum:
            values["datum"] = [datum.latitude, datum.longitude, datum.altitude]
        verdict = self._health.model_warning()
        # A first guess is expected to be off, and is soon replaced.
        if verdict and estimator.is_learned == estimator.is_learning:
            text = f"the normalised innovation is {innovation:.3g}, not 1; {verdict}"
            self._logger.warning(text, throttle_duration_sec=60)
        if doubt := joined(*self._map_check(estimator, pipeline.clock.now.real)):
            self._logger.warning(doubt, throttle_duration_sec=60)
        warning = joined(problem, self._unread_files, self._health.map_warning(), verdict, advice)
        return Status("filter", values, joined(warning, doubt))

    def _totals(self) -> dict[str, int]:
        """Of all sources and peers."""
        accounts: list[Any] = list(self._pipeline.ledger.samples.values())
        if self._fleet:
            accounts += self._fleet.exchange.peers.by_name.values()
        rejections: Counter[str] = Counter()
        for account in accounts:
            rejections.update({cause.label: count for cause, count in account.rejected.items()})
        return {
            "samples_received": sum(account.received for account in accounts),
            "samples_used": sum(account.used for account in accounts),
            "samples_waiting": sum(account.waiting for account in accounts),
            "samples_rejected": sum(rejections.values()),
            **{f"samples_rejected.{label}": count for label, count in rejections.items()},
        }

    def _model_status(self, learning: BackgroundLearning) -> Status:
        estimator, model = self._pipeline.estimator, self._pipeline.estimator.model
        values = {
            **{
                name: value
                for name, value in estimator.learning_report.items()
                if name != "failure"
            },
            "space_scales": [float(f"{scale:.4g}") for scale in model.space_scales],
            "time_scale": model.time_scale,
            "wind": [float(f"{speed:.4g}") for speed in estimator.wind],
            "floor": "none" if model.floor is None else model.floor,
            "warped": model.warp is not None,
            "response_time": model.response_time,
            "delay": model.delay,
            "fitting": learning.is_fitting,
            "failed_fits": learning.failures,
            **{f"{name}_time_ms": 1e3 * seconds for name, seconds in learning.seconds.items()},
        }
        misfit = self._pipeline.mapper.innovation.verdict
        return Status("model", values, joined(learning.problem, misfit))

    def _tell_what_is_learned(self) -> None:
        estimator = self._pipeline.estimator
        if not estimator.is_learned:
            self._told = None
        elif words.is_news(estimator.model, self._told):
            self._told = estimator.model
            phrases = words.described(self._told, self._pipeline.parameters["unit"])
            self._logger.info(
                f"learned from {estimator.sample_count} samples: {'; '.join(phrases)}"
            )
