"""Takes a sensor's calibrated value, or the wind, out of a message, whatever its type."""

import math
import numbers
import re
from typing import Any

from kfgp_ros.intake.clock import Clock, header_stamp
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_DEVIATIONS, MAX_WIND

# The types known by name, with their packages and where their values stand.
_NAMED_TYPES = {
    "ScalarMeasurement": ("kfgp_ros", "value"),
    "Temperature": ("sensor_msgs", "temperature"),
    "RelativeHumidity": ("sensor_msgs", "relative_humidity"),
    "FluidPressure": ("sensor_msgs", "fluid_pressure"),
    "Illuminance": ("sensor_msgs", "illuminance"),
    "Range": ("sensor_msgs", "range"),
}


class ReadingLimits:
    """What the filter can take."""

    def __init__(self, parameters: Parameters) -> None:
        self._mean = parameters["model.mean"]
        self._reach = 0.5 * MAX_DEVIATIONS * parameters["model.variance"] ** 0.5

    def require(self, value: float, variance: float) -> None:
        if not (abs(value - self._mean) <= self._reach and 0 <= variance < math.inf):
            raise Rejection(Cause.BAD_VALUE, f"value {value:g}, variance {variance:g}")


class SensorReader:
    """One robot's measurement messages as (value, variance), in the field's unit."""

    def __init__(self, parameters: Parameters, robot: str) -> None:
        def setting(name: str) -> Any:
            return parameters.for_robot(robot, f"inputs.measurement.{name}")

        *packages, name = setting("type").split("/")
        package, usual_field = _NAMED_TYPES.get(name, ("", ""))
        if packages and packages[0] != package:
            package, usual_field = packages[0], ""
        self.type_name = f"{package}/msg/{name}"
        self.field = setting("field") or usual_field
        if not self.field:
            raise ValueError(
                f"{robot}: inputs.measurement.type is {setting('type')}, so "
                "inputs.measurement.field must say where its value stands"
            )
        self._steps = [int(s) if s.isdigit() else s for s in re.findall(r"\w+", self.field)]
        self._states_variance = self.field == usual_field
        self._is_range = self._states_variance and name == "Range"
        self._scale, self._offset = setting("scale"), setting("offset")
        self._noise_variance = setting("noise_variance")
        self._limits = ReadingLimits(parameters)

    def __call__(self, message: Any) -> tuple[float, float]:
        try:
            reading = self.reading_in(message)
        except (AttributeError, IndexError, TypeError) as error:
            raise Rejection(Cause.UNREADABLE, f"{self.field}: {error}") from None
        has_limits = self._is_range and message.max_range > message.min_range
        if has_limits and not message.min_range <= reading <= message.max_range:
            raise Rejection(Cause.BAD_VALUE, f"range {reading:g} is outside the sensor's limits")
        # Humble's Range has no variance.
        stated = float(getattr(message, "variance", 0.0)) if self._states_variance else 0.0
        value = self._scale * reading + self._offset
        variance = self._noise_variance or self._scale * self._scale * stated
        self._limits.require(value, variance)
        return value, variance

    def reading_in(self, message: Any) -> float:
        for step in self._steps:
            message = message[step] if isinstance(step, int) else getattr(message, step)
        if not isinstance(message, numbers.Real):
            raise TypeError(f"it is a {type(message).__name__}, not a number")
        return float(message)


def read_wind(
    message: Any, parameters: Parameters, frame: MapFrame, clock: Clock
) -> tuple[list[float], float]:
    """The air's velocity, and the time from which it holds."""
    stamp = header_stamp(message)
    if stamp is not None:
        frame.require(message)
    since = clock.time_of(stamp if parameters["inputs.stamp"] == "header" else None)
    # A change that lies a little ahead need not wait: it takes effect when its time comes.
    if clock.is_early(since - parameters["timing.max_wait"]):
        raise Rejection(Cause.FUTURE_STAMP)
    for field in ("vector", "twist", "twist", "linear"):
        message = getattr(message, field, message)
    wind = [message.x, message.y, message.z][: frame.dimension]
    if not all(abs(speed) <= MAX_WIND for speed in wind):
        raise Rejection(Cause.BAD_VALUE, str(wind))
    return wind, since
