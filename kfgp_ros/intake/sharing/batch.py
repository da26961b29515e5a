"""A batch of shared samples: its checks, and its way into another estimator's frame."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.parameters import Parameters

MAX_SAMPLES = 1024
MAX_NAME = 256
MAX_BYTES = 2_000_000  # above a full batch with the longest names

_MAX_NUMBER = 2**53  # a checkpoint's JSON keeps whole numbers up to here


class Fault(Enum):
    """Why a peer's samples were not used, and the cure."""

    MALFORMED = "it is not a sound SampleBatch"
    OVERSIZED = f"a batch may hold {MAX_SAMPLES} samples"
    WRONG_QUANTITY = "give both the same quantity, or give each fleet its own fleet.topic"
    WRONG_UNIT = "give both the same unit, and convert with inputs.measurement.scale and offset"
    WRONG_FRAME = "give both the same frame_id, or give both a datum"
    WRONG_DATUM = "give both the same datum, or neither one"
    WRONG_DIMENSION = "its samples lack an axis of this map; give both the same model.dimension"
    FUTURE_STAMP = "it is ahead of the node's clock; check use_sim_time, and synchronise the clocks"
    TOO_OLD = "it is more than a day old; check use_sim_time, and synchronise the clocks"
    OUTLIER = "it is far outside what the model allows; see gate.deviations"
    OVERLOAD = "it came faster than it could be absorbed; divide the area among more estimators"
    TOO_MANY_SOURCES = "it names one peer or source more than the limit"
    FILTER_ERROR = "the filter refused its block"
    RESET = "it is from before a reset"
    # These are no one's mistake, and are counted without a warning.
    DUPLICATE = "it was delivered before"
    OUT_OF_REACH = "it cannot change this estimator's grid"
    ON_GROUND = "its sender has since found that it is from the ground"

    @property
    def label(self) -> str:
        return self.name.lower()


class Refusal(Exception):
    def __init__(self, fault: Fault, detail: str = "") -> None:
        super().__init__(fault, detail)
        self.fault, self.detail = fault, detail


class Stay(NamedTuple):
    """A source was on the ground, so its samples of that time are void.

    The message has no field for it, so it goes among the `sources` of a batch without samples.
    """

    source: str
    start: float
    end: float

    def __str__(self) -> str:
        return f"ground {self.start!r} {self.end!r} {self.source}"

    @classmethod
    def read(cls, text: str) -> "Stay | None":
        """None for any other text, which is just a name."""
        with suppress(ValueError):
            word, start, end, source = text.split(" ", 3)
            if word == "ground" and math.isfinite(float(end) - float(start)):
                return cls(source, float(start), float(end))
        return None

    def shifted(self, seconds: float) -> "Stay":
        return Stay(self.source, self.start + seconds, self.end + seconds)

    def holds(self, samples: Samples) -> NDArray[np.bool_]:
        is_within = (self.start <= samples.times) & (samples.times < self.end)
        return is_within & (samples.sources == self.source)


@dataclass(frozen=True, eq=False)
class Batch:
    """A `SampleBatch`. Its samples have the numbers from `first` on, in the sender's session."""

    sender: str
    session: int
    first: int
    stamp: float
    frame: str
    datum: Datum | None
    quantity: str
    unit: str
    samples: Samples
    stays: Sequence[Stay] = ()  # only where there are no samples

    @classmethod
    def of(
        cls, pipeline: Pipeline, sender: str, session: int, first: int, samples: Samples
    ) -> "Batch":
        """The pipeline's samples, on the node's clock, to be sent now."""
        clock, frame, parameters = pipeline.clock, pipeline.pairing.frame, pipeline.parameters
        place = (clock.stamp_of(clock.now.clock), frame.name, frame.datum)
        labels = (parameters["quantity"], parameters["unit"])
        stamped = replace(samples, times=samples.times + clock.shift)
        return cls(sender, session, first, *place, *labels, stamped)

    @classmethod
    def read(cls, message: Any) -> "Batch":
        """Whole and sound, or a Refusal."""
        if (count := max(len(message.times), len(message.sources))) > MAX_SAMPLES:
            raise Refusal(Fault.OVERSIZED, f"it has {count}")
        try:
            datum, samples = _datum_in(message), _samples_in(message)
            if not 0 < len(message.sender) <= MAX_NAME or message.first > _MAX_NUMBER:
                raise ValueError("its sender or its first number is impossible")
        except ValueError as error:
            raise Refusal(Fault.MALFORMED, str(error)) from None
        head, labels = message.header, (message.quantity, message.unit)
        place = (seconds(head.stamp), head.frame_id, datum)
        stays = () if len(samples) else tuple(filter(None, map(Stay.read, message.sources)))
        return cls(message.sender, message.session, message.first, *place, *labels, samples, stays)

    @property
    def stop(self) -> int:
        return self.first + len(self.samples)

    def fields(self) -> dict[str, Any]:
        """Those of the message, but for its header."""
        samples = self.samples
        sources, indices = np.unique(samples.sources, return_inverse=True)
        named = ("sender", "session", "first", "quantity", "unit")
        return {
            **{name: getattr(self, name) for name in named},
            "datum": [float(part) for part in astuple(self.datum)] if self.datum else [],
            "dimension": samples.dimension,
            "sources": sources.tolist() or [str(stay)[:MAX_NAME] for stay in self.stays],
            "positions": samples.positions.ravel().tolist(),
            "times": samples.times.tolist(),
            "values": samples.values.tolist(),
            "variances": samples.variances.tolist(),
            "source_indices": indices.tolist(),
        }

    def samples_for(self, parameters: Parameters, datum: Datum | None) -> Samples:
        """For an estimator with these settings, or a Refusal that names what differs."""
        for name, fault in (("quantity", Fault.WRONG_QUANTITY), ("unit", Fault.WRONG_UNIT)):
            if (theirs := getattr(self, name)) != parameters[name]:
                raise Refusal(fault, f"{theirs[:80]!r}, not {parameters[name]!r}")
        positions, frame = self.samples.positions, parameters["frame_id"]
        if (axes := positions.shape[1]) < parameters.dimension:
            raise Refusal(Fault.WRONG_DIMENSION, f"{axes}, not {parameters.dimension}")
        if self.datum and datum:
            if self.datum != datum:
                positions = _moved(positions, self.datum, datum)
        elif self.datum or datum:
            raise Refusal(Fault.WRONG_DATUM, f"only {'it' if self.datum else 'this node'} has one")
        elif self.frame.lstrip("/") not in ("", frame.lstrip("/")):
            raise Refusal(Fault.WRONG_FRAME, f"{self.frame[:80]!r}, not {frame!r}")
        return replace(self.samples, positions=positions[:, : parameters.dimension])


def _datum_in(message: Any) -> Datum | None:
    if len(message.datum) not in (0, 3):
        raise ValueError(f"its datum has {len(message.datum)} entries, not 0 or 3")
    return Datum(*map(float, message.datum)) if len(message.datum) else None


def _samples_in(message: Any) -> Samples:
    count, axes = len(message.times), message.dimension
    if not 1 <= axes <= 3:
        raise ValueError(f"its dimension is {axes}")
    columns = {"positions": count * axes, "values": count, "variances": count}
    for name, wanted in {**columns, "source_indices": count}.items():
        if (found := len(getattr(message, name))) != wanted:
            raise ValueError(f"it has {found} {name} for {count} times")
    indices = np.asarray(message.source_indices, dtype=np.intp)
    if count and indices.max() >= len(message.sources):
        raise ValueError(f"it has {len(message.sources)} sources, and an index of {indices.max()}")
    if any(len(source) > MAX_NAME for source in message.sources):
        raise ValueError(f"a source's name is longer than {MAX_NAME}")
    sources = np.array(message.sources, dtype=str)[indices]
    positions = np.reshape(message.positions, (count, axes))
    return Samples.of(positions, message.times, message.values, message.variances, sources)


def _moved(positions: Array, old: Datum, new: Datum) -> Array:
    axes = positions.shape[1]
    if axes == 1:
        raise Refusal(Fault.WRONG_DATUM, "a line about another datum is another line")
    east, north, up = np.pad(positions, ((0, 0), (0, 3 - axes))).T
    latitude, longitude = old.to_geodetic(east, north)
    moved = new.to_local(latitude, longitude, up + old.altitude)
    # The way back differs for a place on the far side of the Earth, which the plane folds over.
    back = np.array(new.to_geodetic(moved[:, 0], moved[:, 1]))
    if not (np.abs((back - [latitude, longitude] + 180) % 360 - 180) < 1e-3).all():
        raise Refusal(Fault.WRONG_DATUM, f"{list(astuple(old))} is beyond this one's horizon")
    return moved[:, :axes]
