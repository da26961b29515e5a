"""Judges the inputs: what each has delivered, and what is wrong with it now."""

import math
from collections import defaultdict, deque
from typing import Any, NamedTuple

from kfgp_ros.core.mapper import FADING
from kfgp_ros.intake.ledger import Account, Cause
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.pairing import STUCK

# How long, in real time, a rejection keeps its stream's status at WARN.
_WARN_FOR = 5.0
# A fault that happens once, such as a leap of the poses, must stay long enough to be seen.
_FLAG_FOR = 30.0

# Their details name the topic or the frames that are at fault.
_WITH_DETAIL = (Cause.POSE_JUMP, Cause.NO_TRANSFORM)

# After so many repeats of a value, so many samples' innovations say nothing of the model.
_SUSPECT_REPEATS, _SPOILT_SAMPLES = 20, 2000

# Rates are averages over this long, by the node's clock.
_RATE_WINDOW = 5.0


class Status(NamedTuple):
    """`warning` is empty while all is well."""

    part: str
    values: dict[str, Any]
    warning: str


class Health:
    """Ask it at regular times: rates are measured from call to call."""

    def __init__(self, pipeline: LiveMap) -> None:
        self._pipeline = pipeline
        self._history: defaultdict[Account, deque[tuple[float, int]]] = defaultdict(deque)
        self._repeats: dict[Account, int] = {}  # at the last report
        self._spoilt_until = (0, 0)  # resets of the map, and samples used

    def statuses(self) -> list[Status]:
        """One for each source, one for the wind topic, and one for each TF topic in use."""
        pipeline = self._pipeline
        offsets = pipeline.estimator.offsets(pipeline.time)
        doubts = self.doubts()
        statuses = [
            self._source(name, offsets.get(name), doubts[name]) for name in pipeline.ledger.samples
        ]
        if pipeline.parameters["wind.topic"]:
            wind = pipeline.ledger.wind
            # A wind may be sent only once, or only when it changes.
            is_expected = not wind.received or wind.used > 2
            warning = joined(self.trouble(wind), self._silence(wind) if is_expected else "")
            statuses.append(Status("wind", self.counts("wind", wind), warning))
        for topic, transforms in pipeline.pairing.transforms.items():
            if transforms.is_open and transforms.is_needed:
                account = transforms.account
                warning = joined(self.trouble(account), self._silence(account))
                statuses.append(Status(f"tf {topic}", self.counts("transforms", account), warning))
        return statuses

    def doubts(self) -> defaultdict[str, str]:
        """By source, what the checks hold against it now. It is logged too."""
        pipeline, doubts = self._pipeline, defaultdict[str, str](str)
        findings = defaultdict(dict, pipeline.watch.findings())
        for name, each in pipeline.pairing.robots.items():
            findings[name] |= each.positions.findings
        memory = max(FADING * pipeline.estimator.model.time_scale, _FLAG_FOR)
        for name, own in findings.items():
            # A source that has fallen silent has not been mended.
            account = pipeline.ledger.samples.get(name)
            now = (account and account.latest_stamp) or pipeline.clock.now.clock
            now -= robot.delay if (robot := pipeline.pairing.robots.get(name)) else 0.0
            for kind, (text, advice, until, lingers) in own.items():
                if now - until < (memory if lingers else _FLAG_FOR):
                    doubts[name] = joined(doubts[name], f"{name}: {text}")
                    pipeline.ledger.advise(name, kind, text, advice)
        return doubts

    def map_warning(self) -> str:
        """What puts the whole map in doubt, such as a fault of the clock."""
        ledger = self._pipeline.ledger
        return joined(self._pipeline.clock.fault, *map(self.trouble, (ledger.clock, ledger.node)))

    def model_warning(self) -> str:
        """Which way the model is off, with advice; empty while it fits."""
        accounts, mapper = self._pipeline.ledger.samples.values(), self._pipeline.mapper
        used, before = sum(each.used for each in accounts), self._repeats
        self._repeats = {account: account.repeats for account in accounts}
        if any(_SUSPECT_REPEATS <= each.repeats != before.get(each) for each in accounts):
            self._spoilt_until = (mapper.resets, used + _SPOILT_SAMPLES)
        is_spoilt = (mapper.resets, used) < self._spoilt_until
        return "" if is_spoilt and mapper.innovation.mean < 1 else mapper.innovation.verdict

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
        now = self._pipeline.clock.now.real
        recent = [
            f"{cause.label} ({account.details[cause]})" if cause in _WITH_DETAIL else cause.label
            for cause, when in account.rejected_at.items()
            if now - when < _WARN_FOR
        ]
        faults = [f"rejecting {', '.join(recent)}"] if recent else []
        faults += [text for when, text in account.flags.values() if now - when < _FLAG_FOR]
        if account.repeats >= STUCK and account.latest_value != account.floor:
            faults.append(f"stuck at {account.latest_value:g} for {account.repeats} readings")
        return joined(*(f"{account.topic}: {fault}" for fault in faults))

    def _source(self, source: str, offset: tuple[float, float] | None, doubt: str) -> Status:
        ledger, robot = self._pipeline.ledger, self._pipeline.pairing.robots.get(source)
        streams = [ledger.samples[source]]
        values = self.counts("samples", streams[0])
        if robot and not robot.is_placed_by_tf:
            streams.insert(0, ledger.poses[source])
            values.update(self.counts("poses", streams[0]))
        troubles = [*map(self.trouble, streams), doubt]
        if robot:
            troubles += map(self._silence, streams)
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
