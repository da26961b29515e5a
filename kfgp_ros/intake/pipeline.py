"""Messages in and placed samples out, without ROS: for the node, and for a bag."""

from collections.abc import Callable
from typing import Any

from kfgp_ros.core import FieldEstimator
from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Account, Cause, Ledger
from kfgp_ros.intake.pairing import Pairing, Sample
from kfgp_ros.intake.topics import InputTopic
from kfgp_ros.intake.wind import WindGate
from kfgp_ros.parameters import Parameters

# Samples gather for this many seconds, because a block costs much less than they do one by one.
GATHER = 0.25


class Pipeline:
    """For each message, `advance` to its arrival and `add` it; now and then, take what is `placed`.

    It is for one thread. `on_wind` gets each wind, and `resumed` is a map to go on from.
    """

    def __init__(
        self,
        parameters: Parameters,
        frame: MapFrame,
        warn: Callable[[str], None],
        on_wind: Callable[[list[float], float], None],
        resumed: FieldEstimator | None = None,
    ) -> None:
        self.parameters, self.ledger = parameters, Ledger(warn)
        self.ledger.wind.topic = parameters["wind.topic"]
        past = (resumed.time, resumed.notes.get("clock_shift", 0.0)) if resumed else ()
        self.clock = Clock(parameters, *past)
        self.pairing = Pairing(parameters, frame, self.clock, self.ledger)
        wind = resumed.wind.tolist() if resumed else parameters["model.wind"]
        wind = wind or [0.0] * parameters.dimension
        self._wind = WindGate(parameters, frame, self.clock, self.ledger, wind, on_wind)
        self._began: float | None = None  # in real time

    def advance(self, now: Moment) -> bool:
        """Whether the map has started over."""
        self.ledger.real_time = now.real
        shift = self.clock.shift
        if jumped := self.clock.advance(now):
            text = f"it jumped back to {now.clock:.3f} s, so the map starts over"
            self.ledger.warn(self.ledger.clock.topic, "jump", text)
            self.pairing.clear()
            self._wind.clear()
        elif step := self.clock.shift - shift:
            text = f"the system clock was stepped by {step:+.1f} s"
            self.ledger.flag(self.ledger.clock, "step", text, "the map is kept")
            self.pairing.drop_transforms()
        return jumped

    def add(self, topic: InputTopic, message: Any) -> None:
        if topic.role == "pose":
            self.pairing.add_pose(topic.robot, message)
        elif topic.role == "measurement":
            self.pairing.add_measurement(topic.robot, message)
        elif topic.role == "placed":
            self.pairing.add_placed(message)
        elif topic.role == "wind":
            self._wind.add(message)
        else:
            self.pairing.transforms[topic.tf_topic].add(message, topic.role == "tf_static")

    def miss(self, topic: InputTopic, cause: Cause, count: int) -> None:
        """Count messages that never arrived here."""
        if topic.tf_topic and not self.pairing.transforms[topic.tf_topic].is_needed:
            return
        self.ledger.miss(self._account_of(topic), cause, count)

    def placed(self, last_call: bool = False) -> list[Sample]:
        """The samples that can now be placed. On the last call, the rest count as rejected."""
        self._wind.tick(last_call=last_call)
        self._report_clock()
        return self.pairing.release(last_call)

    def _account_of(self, topic: InputTopic) -> Account:
        if topic.tf_topic:
            return self.pairing.transforms[topic.tf_topic].account
        if topic.robot:
            return (self.ledger.poses if topic.role == "pose" else self.ledger.samples)[topic.robot]
        return self.ledger.wind if topic.role == "wind" else self.pairing.placed_account()

    def _report_clock(self) -> None:
        """A simulator gets a little while to start."""
        now = self.clock.now.real
        self._began = now if self._began is None else self._began
        is_due = self.clock.has_started or now - self._began > self.parameters["timing.max_wait"]
        if is_due and (fault := self.clock.fault):
            self.ledger.warn(self.ledger.clock.topic, "fault", fault)
