"""Checks what callers hand to an estimator, before anything is changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kfgp_ros.core.limits import MAX_COORDINATE, MAX_DEVIATIONS, MAX_TIME
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model

Sources = Sequence[Any] | NDArray


@dataclass(frozen=True)
class Samples:
    """n valid samples. `noise` is each one's whole noise variance."""

    positions: Array
    times: Array
    values: Array
    noise: Array
    sources: NDArray

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Indices) -> "Samples":
        columns = (self.positions, self.times, self.values, self.noise, self.sources)
        return Samples(*(column[rows] for column in columns))

    @property
    def source_names(self) -> list[str]:
        return [str(source) for source in self.sources.tolist()]


def checked_samples(
    model: Model,
    positions: ArrayLike,
    times: ArrayLike,
    values: ArrayLike,
    variances: ArrayLike | None = None,
    sources: Sources | None = None,
) -> Samples:
    points = checked_points("positions", positions, model.dimension)
    count = len(points)
    readings = _column("values", values, count, shared=False)
    reach = MAX_DEVIATIONS * model.variance**0.5
    _require_within("values", readings, model.mean - reach, model.mean + reach)
    stated = _column("variances", 0.0 if variances is None else variances, count)
    _require_within("variances", stated, 0, np.finfo(float).max)
    return Samples(
        points,
        checked_times("times", times, count),
        readings,
        model.noise(readings, stated),
        _per_sample("sources", np.asarray("" if sources is None else sources), count),
    )


def checked_points(name: str, given: ArrayLike, dimension: int) -> Array:
    """(n, d) coordinates. On a line, (n,) will do."""
    points = _numbers(name, given)
    if points.ndim == 1 and (dimension == 1 or not points.size):
        points = points.reshape(-1, dimension)
    if points.ndim != 2 or points.shape[1] != dimension:
        raise ValueError(f"{name} has shape {points.shape}; this model needs (n, {dimension})")
    _require_within(name, points, -MAX_COORDINATE, MAX_COORDINATE)
    return points


def checked_times(name: str, given: ArrayLike, count: int) -> Array:
    """(n,) times; a single one stands for all."""
    times = _column(name, given, count)
    _require_within(name, times, -MAX_TIME, MAX_TIME)
    return times


def _column(name: str, given: ArrayLike, count: int, shared: bool = True) -> Array:
    numbers = _numbers(name, given)
    return _per_sample(name, numbers if shared else np.atleast_1d(numbers), count)


def _per_sample(name: str, column: NDArray, count: int) -> NDArray:
    if column.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {column.shape}, but there are {count} positions")
    return np.broadcast_to(column, (count,))


def _numbers(name: str, given: ArrayLike) -> Array:
    try:
        array = np.asarray(given)
        # Dates would pass as counts of an unknown unit, and complex numbers would lose a part.
        if array.dtype.kind in "mMc":
            raise TypeError(f"not {array.dtype}")
        if np.ma.is_masked(given):
            raise TypeError("not masked entries")
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def _require_within(name: str, numbers: Array, low: float, high: float) -> None:
    valid = (numbers >= low) & (numbers <= high)
    if valid.all():
        return
    where = tuple(np.argwhere(~valid)[0])
    number = numbers[where]
    bound = f"at least {low:g}" if number < low else f"at most {high:g}"
    wanted = bound if np.isfinite(number) else "finite"
    raise ValueError(f"{name}[{', '.join(map(str, where))}] is {number:g}; it must be {wanted}")
