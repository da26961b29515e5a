"""Counts every message as used, waiting, or rejected for a named cause."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum

_WARNING_PERIOD = 10.0
USE_ARRIVAL = "set inputs.stamp to arrival"


class Cause(Enum):
    """Why a message was not used, and the cure."""

    BAD_VALUE = "its value or variance is not a usable number"
    BAD_POSITION = "its position is not a usable number"
    OUT_OF_RANGE = "its value is outside inputs.measurement.valid_range"
    UNREADABLE = "it lacks a field that the parameters name"
    MALFORMED = "its bytes do not fit its type; build both ends from the same message definition"
    NO_FIX = "the receiver or autopilot has no fix"
    NULL_POSE = "a lost odometry sends such poses, so they are left out"
    NO_DATUM = "no other fix bears it out as the map's origin; set datum"
    WRONG_FRAME = (
        "it is not in the map frame; for poses, name their frame in inputs.pose.frame and give "
        "its origin in inputs.pose.offset, or install tf2_ros and publish the transform"
    )
    NO_TRANSFORM = (
        "TF cannot place it; check the frames' names and inputs.tf_topic, or describe the frame "
        "in inputs.pose.frame and inputs.pose.offset"
    )
    DUPLICATE = "it was delivered before"
    ZERO_STAMP = f"its stamp is zero; fill it in, or {USE_ARRIVAL}"
    TOO_OLD = f"it is older than timing.max_age; check use_sim_time, or {USE_ARRIVAL}"
    FUTURE_STAMP = f"it is ahead of the node's clock; check use_sim_time, or {USE_ARRIVAL}"
    NO_CLOCK = "no time comes on /clock; start the simulator, or unset use_sim_time"
    NO_POSE = (
        "no poses lie around its stamp; check the pose topic, and if the pose and sensor clocks "
        f"disagree, {USE_ARRIVAL}"
    )
    POSE_GAP = "the poses around its stamp are further apart than inputs.pose.max_gap"
    POSE_JUMP = (
        "nothing is placed across a reset or a speed above inputs.pose.max_speed; check that only "
        "one robot publishes there"
    )
    NOT_READY = "those are left out; publish only real readings"
    REPEATED = "the repeats are left out; publish each reading once"
    UNCERTAIN = "its own variance says that it is no measurement"
    OUTLIER = "it is far outside what the model allows; see gate.deviations"
    ON_GROUND = "its robot stood on the pad, which is no fault"
    OVERLOAD = "it came faster than it could be absorbed; lower memory.max_locations or grid.rate"
    LOST_IN_TRANSPORT = "DDS reports it lost; use a reliable publisher with a deeper queue"
    RESET = "it is from before a reset"
    ROBOT_REMOVED = "its robot has left the list"
    TOO_MANY_SOURCES = "it names one source more than the limit"
    FILTER_ERROR = "the filter refused its block"

    @property
    def label(self) -> str:
        return self.name.lower()


class Rejection(Exception):
    """Raised while a message is read. `detail` says what was found."""

    def __init__(self, cause: Cause, detail: str = "") -> None:
        super().__init__(cause, detail)
        self.cause, self.detail = cause, detail


@dataclass(eq=False)
class Account:
    """One stream's messages."""

    topic: str
    received: int = 0
    used: int = 0
    rejected: Counter[Cause] = field(default_factory=Counter)
    rejected_at: dict[Cause, float] = field(default_factory=dict)  # the latest, in real time
    details: dict[Cause, str] = field(default_factory=dict)  # of the latest
    flags: dict[str, tuple[float, str]] = field(default_factory=dict)  # by kind: when, and what
    latest_stamp: float | None = None
    latest_value: float = math.nan
    repeats: int = 0  # how many readings in a row have had that value
    lowest: float = math.inf
    floor: float = math.nan  # the lowest value, once the readings have come back to it

    @property
    def waiting(self) -> int:
        return self.received - self.used - sum(self.rejected.values())


class Ledger:
    """The accounts by source, and throttled warnings of what they reject."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.samples: dict[str, Account] = {}
        self.poses: dict[str, Account] = {}
        self.wind = Account("wind")
        self.clock = Account("the clock")
        self.node = Account("the node")
        self.real_time = 0.0
        self.first_warnings: dict[tuple[str, str], str] = {}  # by topic and kind
        self.advice: dict[tuple[str, str], tuple[str, str]] = {}  # the latest fault, and its cure
        self._warn = warn
        self._warned_at: dict[tuple[str, str], float] = {}

    def reject(self, account: Account, cause: Cause, detail: str = "", count: int = 1) -> None:
        account.rejected[cause] += count
        account.rejected_at[cause], account.details[cause] = self.real_time, detail
        found = f" ({detail})" if detail else ""
        text = f"rejected a message as {cause.label}{found}: {cause.value}"
        self.warn(account.topic, cause.label, text, f" [{account.rejected[cause]} so far]")

    def flag(self, account: Account, kind: str, text: str, advice: str) -> None:
        """Report a fault that costs no message."""
        account.flags[kind] = self.real_time, text
        self.advise(account.topic, kind, text, advice)

    def advise(self, topic: str, kind: str, text: str, advice: str) -> None:
        self.advice[topic, kind] = text, advice
        self.warn(topic, kind, f"{text}: {advice}")

    def warn(self, topic: str, kind: str, text: str, tally: str = "") -> None:
        """Unless the topic has just had a warning of this kind."""
        if self.real_time - self._warned_at.get((topic, kind), -math.inf) >= _WARNING_PERIOD:
            self._warned_at[topic, kind] = self.real_time
            self.first_warnings.setdefault((topic, kind), f"{topic}: {text}")
            self._warn(f"{topic}: {text}{tally}")

    def miss(self, account: Account, cause: Cause, count: int) -> None:
        """Count messages that never got as far as being read."""
        account.received += count
        self.reject(account, cause, count=count)

    def rejections(self) -> Counter[Cause]:
        """Of all samples."""
        return sum((account.rejected for account in self.samples.values()), Counter())
