"""Judges the inputs: what each has delivered, and what is wrong with it now."""

import math
from collections import defaultdict, deque
from typing import Any, NamedTuple

from kfgp_ros.intake.ledger import Account
from kfgp_ros.intake.pipeline import Pipeline

# How long, in real time, a rejection keeps its stream's status at WARN.
_WARN_FOR = 5.0

# Rates are averages over this long, by the node's clock.
_RATE_WINDOW = 5.0


class Status(NamedTuple):
    """`warning` is empty while all is well."""

    part: str
    values: dict[str, Any]
    warning: str


class Health:
    """Ask it at regular times: rates are measured from call to call."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._history: defaultdict[Account, deque[tuple[float, int]]] = defaultdict(deque)

    def statuses(self) -> list[Status]:
        """One for each source, and one for the wind topic."""
        pipeline = self._pipeline
        offsets = pipeline.estimator.offsets(pipeline.time)
        statuses = [self._source(name, offsets.get(name)) for name in pipeline.ledger.samples]
        if pipeline.parameters["wind.topic"]:
            wind = pipeline.ledger.wind
            warning = joined(self.trouble(wind), self._silence(wind))
            statuses.append(Status("wind", self.counts("wind", wind), warning))
        return statuses

    def map_warning(self) -> str:
        """What puts the whole map in doubt, such as a fault of the clock."""
        return ""

    def model_warning(self) -> str:
        """Which way the model is off, with advice; empty while it fits."""
        return self._pipeline.mapper.innovation.verdict

    def counts(self, prefix: str, account: Account) -> dict[str, Any]:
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

    def trouble(self, account: Account) -> str:
        since = self._pipeline.clock.now.real - _WARN_FOR
        recent = [cause.label for cause, when in account.rejected_at.items() if when > since]
        return f"{account.topic}: rejecting {', '.join(recent)}" if recent else ""

    def _source(self, source: str, offset: tuple[float, float] | None) -> Status:
        ledger = self._pipeline.ledger
        values = self.counts("samples", ledger.samples[source])
        troubles = [self.trouble(ledger.samples[source])]
        if robot := self._pipeline.pairing.robots.get(source):
            values.update(self.counts("poses", ledger.poses[source]))
            streams = (ledger.poses[source], ledger.samples[source])
            troubles = [self.trouble(streams[0]), *troubles, *map(self._silence, streams)]
            if skew := robot.skew.seconds:
                troubles.append(f"{robot.measurement_topic}: stamped {skew:+.1f} s from the poses")
        if offset:
            values.update(offset=offset[0], offset_deviation=offset[1] ** 0.5)
        return Status(f"source {source}", values, joined(*troubles))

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
        return math.nan if latest is None else self._pipeline.clock.now.clock - latest

    def _silence(self, account: Account) -> str:
        if not account.received:
            return f"{account.topic}: nothing received"
        is_stale = self._age(account) > self._pipeline.parameters["timing.max_wait"]
        return f"{account.topic}: nothing new for {self._age(account):.0f} s" if is_stale else ""


def joined(*warnings: str) -> str:
    return "; ".join(filter(None, warnings))
