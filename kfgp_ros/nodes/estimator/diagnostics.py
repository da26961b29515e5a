"""The estimator's health, as `diagnostic_msgs`."""

from collections import defaultdict, deque
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from kfgp_ros.intake.ledger import Account
from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.nodes import conversions

# How long, in real time, a rejection keeps its stream's status at WARN.
_WARN_FOR = 5.0

# Rates are averages over this long, by the node's clock.
_RATE_WINDOW = 5.0


class Diagnostics:
    """One status for the filter, one for each source, and one for the wind topic."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self._node, self._pipeline = node, pipeline
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = f"{node.get_namespace()}/{node.get_name()}".lstrip("/")
        self._history: defaultdict[Account, deque[tuple[float, int]]] = defaultdict(deque)

    def publish(self, timings: dict[str, float], problem: str) -> None:
        """`timings` are in seconds; `problem` is a fault that the pipeline cannot know of."""
        pipeline, now = self._pipeline, self._pipeline.clock.now.clock
        offsets = pipeline.estimator.offsets(pipeline.time)
        statuses = [self._filter_status(timings, problem)]
        for source in pipeline.ledger.samples:
            statuses.append(self._source_status(source, offsets.get(source)))
        if pipeline.parameters["wind.topic"]:
            wind = pipeline.ledger.wind
            statuses.append(self._status("wind", self._counts("wind", wind), self._trouble(wind)))
        self._publisher.publish(
            DiagnosticArray(header=conversions.header(now, ""), status=statuses)
        )

    def _filter_status(self, timings: dict[str, float], problem: str) -> DiagnosticStatus:
        pipeline, estimator = self._pipeline, self._pipeline.estimator
        accounts, rejections = pipeline.ledger.samples.values(), pipeline.ledger.rejections()
        values = {
            "locations": len(estimator.locations),
            "max_locations": estimator.memory.max_locations,
            "samples_received": sum(account.received for account in accounts),
            "samples_used": sum(account.used for account in accounts),
            "samples_waiting": sum(account.waiting for account in accounts),
            "samples_rejected": sum(rejections.values()),
            **{f"samples_rejected.{cause.label}": count for cause, count in rejections.items()},
            **{f"{name}_time_ms": 1e3 * seconds for name, seconds in timings.items()},
            "normalised_innovation": pipeline.mapper.innovation.mean,
            "negative_log_likelihood": estimator.negative_log_likelihood,
            "wind": estimator.wind.tolist(),
        }
        if datum := pipeline.pairing.frame.datum:
            values["datum"] = [datum.latitude, datum.longitude, datum.altitude]
        innovation = pipeline.mapper.innovation
        if verdict := innovation.verdict:
            self._node.get_logger().warning(
                f"the normalised innovation is {innovation.mean:.3g}, not 1; {verdict}",
                throttle_duration_sec=60,
            )
        return self._status("filter", values, problem or verdict)

    def _source_status(self, source: str, offset: tuple[float, float] | None) -> DiagnosticStatus:
        ledger = self._pipeline.ledger
        values = self._counts("samples", ledger.samples[source])
        troubles = [self._trouble(ledger.samples[source])]
        if robot := self._pipeline.pairing.robots.get(source):
            values.update(self._counts("poses", ledger.poses[source]))
            streams = (ledger.poses[source], ledger.samples[source])
            troubles = [self._trouble(streams[0]), *troubles, *map(self._silence, streams)]
            if skew := robot.skew.seconds:
                troubles.append(f"{robot.measurement_topic}: stamped {skew:+.1f} s from the poses")
        if offset:
            values.update(offset=offset[0], offset_deviation=offset[1] ** 0.5)
        return self._status(f"source {source}", values, "; ".join(filter(None, troubles)))

    def _counts(self, prefix: str, account: Account) -> dict[str, Any]:
        values = {
            "received": account.received,
            "used": account.used,
            "waiting": account.waiting,
            "rejected": sum(account.rejected.values()),
            **{f"rejected.{cause.label}": count for cause, count in account.rejected.items()},
            "rate_hz": self._rate(account),
            "age_s": self._age(account),
        }
        return {f"{prefix}_{name}": value for name, value in values.items()}

    def _rate(self, account: Account) -> float:
        now, history = self._pipeline.clock.now.clock, self._history[account]
        # A clock that stands still or goes back adds nothing to the history.
        while history and history[-1][0] >= now:
            history.pop()
        history.append((now, account.received))
        while len(history) > 2 and history[1][0] <= now - _RATE_WINDOW:
            history.popleft()
        then, received = history[0]
        return (account.received - received) / (now - then) if now > then else 0.0

    def _age(self, account: Account) -> float:
        latest = account.latest_stamp
        return float("nan") if latest is None else self._pipeline.clock.now.clock - latest

    def _trouble(self, account: Account) -> str:
        since = self._pipeline.clock.now.real - _WARN_FOR
        recent = [cause.label for cause, when in account.rejected_at.items() if when > since]
        return f"{account.topic}: rejecting {', '.join(recent)}" if recent else ""

    def _silence(self, account: Account) -> str:
        if not account.received:
            return f"{account.topic}: nothing received"
        is_stale = self._age(account) > self._pipeline.parameters["timing.max_wait"]
        return f"{account.topic}: nothing new for {self._age(account):.0f} s" if is_stale else ""

    def _status(self, part: str, values: dict[str, Any], warning: str) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if warning else DiagnosticStatus.OK,
            name=f"{self._name}: {part}",
            message=warning or "ok",
            hardware_id=self._name,
            values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
        )


def _text(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)
