"""Takes a sensor's calibrated value, or the wind, out of a message, whatever its type."""

import math
from typing import Any

from kfgp_ros.core.screening.codes import is_no_data_code
from kfgp_ros.intake.clock import Clock
from kfgp_ros.intake.fields import FieldPath, field_paths
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.intake.stamps import Stamps
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.inputs import STD_NUMBERS
from kfgp_ros.parameters.limits import MAX_DEVIATIONS

# No wind on Earth has been faster, in m/s.
_FASTEST_WIND = 150.0
# A wind that may be 5 m/s off would move the map further from the truth than none.
_MOST_WIND_VARIANCE = 25.0

# The types known by name, with their packages and where their values stand.
_NAMED_TYPES = {
    "ScalarMeasurement": ("kfgp_ros", "value"),
    "Temperature": ("sensor_msgs", "temperature"),
    "RelativeHumidity": ("sensor_msgs", "relative_humidity"),
    "FluidPressure": ("sensor_msgs", "fluid_pressure"),
    "Illuminance": ("sensor_msgs", "illuminance"),
    "Range": ("sensor_msgs", "range"),
    **dict.fromkeys(STD_NUMBERS, ("std_msgs", "data")),
}


class ReadingLimits:
    """What the filter can take, and the sensor can give."""

    def __init__(self, parameters: Parameters, robot: str = "") -> None:
        self._mean = parameters["model.mean"]
        self._reach = 0.5 * MAX_DEVIATIONS * parameters["model.variance"] ** 0.5
        given = parameters.for_robot(robot, "inputs.measurement.valid_range")
        valid: tuple[float, float] = given or (-math.inf, math.inf)
        self._lowest, self._highest = valid
        if self._lowest > self._highest:
            raise ValueError(
                f"inputs.measurement.valid_range is {list(valid)}; the lower end must come first"
            )

    def require(self, value: float, variance: float) -> None:
        if not (abs(value - self._mean) <= self._reach and 0 <= variance < math.inf):
            raise Rejection(Cause.BAD_VALUE, f"value {value:g}, variance {variance:g}")
        if not self._lowest <= value <= self._highest:
            raise Rejection(Cause.OUT_OF_RANGE, f"{value:g}")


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
        self.field = FieldPath(setting("field") or usual_field, "inputs.measurement.field")
        if not self.field.path:
            raise ValueError(
                f"{robot}: inputs.measurement.type is {setting('type')}, so "
                "inputs.measurement.field must say where its value stands"
            )
        self._states_variance = self.field.path == usual_field
        self._is_range = self._states_variance and name == "Range"
        self._scale, self._offset = setting("scale"), setting("offset")
        self._noise_variance = setting("noise_variance")
        self._limits = ReadingLimits(parameters, robot)
        is_calibrated = (self._scale, self._offset) != (1, 0)
        self._hides_codes = is_calibrated and bool(parameters["gate.deviations"])
        self._previous = math.nan

    def __call__(self, message: Any) -> tuple[float, float]:
        reading = self.field(message)
        has_limits = self._is_range and message.max_range > message.min_range
        if has_limits and not message.min_range <= reading <= message.max_range:
            raise Rejection(Cause.BAD_VALUE, f"range {reading:g} is outside the sensor's limits")
        # Humble's Range has no variance.
        stated = float(getattr(message, "variance", 0.0)) if self._states_variance else 0.0
        value = self._scale * reading + self._offset
        variance = self._noise_variance or self._scale * self._scale * stated
        self._limits.require(value, variance)
        if self._hides_codes:
            self._refuse_code(reading)
        return value, variance

    def _refuse_code(self, reading: float) -> None:
        """The gate knows no-data codes, but would not recognise a calibrated one."""
        is_near = abs(reading - self._previous) <= 0.1 * abs(reading)
        if not (is_near or -99 < reading < 9999) and is_no_data_code(reading):
            raise Rejection(Cause.OUTLIER, f"{reading:g} is a code for no reading")
        self._previous = reading


class WindReader:
    """Wind messages as the air's velocity, and the time from which it holds."""

    def __init__(self, parameters: Parameters, frame: MapFrame, clock: Clock) -> None:
        self._frame, self._clock, self._stamps = frame, clock, Stamps(parameters, "", clock)
        self._max_wait = parameters["timing.max_wait"]
        self._fields = field_paths(parameters["wind.fields"], "wind.fields")
        self._variances = field_paths(parameters["wind.variances"], "wind.variances")

    def __call__(self, message: Any) -> tuple[list[float], float]:
        self._frame.require(message)
        since = self._stamps.time_of(self._stamps.read(message))
        # A change that lies a little ahead need not wait: it takes effect when its time comes.
        if self._clock.is_early(since - self._max_wait):
            raise Rejection(Cause.FUTURE_STAMP if self._clock.has_started else Cause.NO_CLOCK)
        wind, variances = (axes[: self._frame.dimension] for axes in self._read(message))
        if not math.hypot(*wind) <= _FASTEST_WIND:
            raise Rejection(Cause.BAD_VALUE, str(wind))
        if any(variance > _MOST_WIND_VARIANCE for variance in variances):
            raise Rejection(Cause.UNCERTAIN, f"{wind} m/s, variance {variances}")
        return wind, since

    def _read(self, message: Any) -> tuple[list[float], list[float]]:
        variances = [path(message) for path in self._variances]
        if self._fields:
            return [*(path(message) for path in self._fields), 0.0, 0.0], variances
        for field in ("vector", "twist", "twist", "linear"):
            if hasattr(message, "covariance") and not variances:
                variances = [float(entry) for entry in message.covariance[:15:7]]
            message = getattr(message, field, message)
        return [message.x, message.y, message.z], variances
