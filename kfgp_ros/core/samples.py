"""A set of samples, and the checks on what callers hand over before anything is changed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.parameters.limits import MAX_COORDINATE, MAX_DEVIATIONS, MAX_TIME

Sources = Sequence[Any] | NDArray
Rows = slice | Indices | list[int] | NDArray[np.bool_]

_LARGEST_VALUE = 1e50 * MAX_DEVIATIONS  # what the widest model can take


@dataclass(frozen=True, eq=False)
class Samples:
    """n samples: positions (n, d), and the rest (n,). A variance of 0 stands for the model's."""

    positions: Array
    times: Array
    values: Array
    variances: Array
    sources: NDArray

    @staticmethod
    def of(
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> "Samples":
        """Checked and sorted, from the arguments of `FieldEstimator.update`."""
        dimension = np.shape(positions)[1] if np.ndim(positions) == 2 else 1
        if not 1 <= dimension <= 3:
            raise ValueError(f"positions has {dimension} axes; it must have 1 to 3")
        bounds = -_LARGEST_VALUE, _LARGEST_VALUE
        return _checked(dimension, bounds, positions, times, values, variances, sources).in_order()

    @staticmethod
    def joined(parts: "Iterable[Samples]") -> "Samples":
        return Samples(*map(np.concatenate, zip(*(part.columns for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Rows) -> "Samples":
        return Samples(*(column[rows] for column in self.columns))

    @property
    def columns(self) -> tuple[Array, Array, Array, Array, NDArray]:
        """The arguments of `FieldEstimator.update`."""
        return self.positions, self.times, self.values, self.variances, self.sources

    @property
    def labels(self) -> list[str]:
        """Each sample's source, as text."""
        return [str(source) for source in self.sources.tolist()]

    @property
    def dimension(self) -> int:
        return self.positions.shape[1]

    @property
    def duration(self) -> float:
        return float(np.ptp(self.times))

    @property
    def extents(self) -> Array:
        return np.ptp(self.positions, axis=0)

    def in_order(self) -> "Samples":
        """Of time. Ties keep their order."""
        return self[np.argsort(self.times, kind="stable")]

    def blocks(self, size: int) -> "Iterator[Samples]":
        return (self[start : start + size] for start in range(0, len(self), size))

    def thinned(self, count: int, random: np.random.Generator) -> "Samples":
        """At random: every n-th row could miss a source, and would leave no close pairs."""
        if count >= len(self):
            return self
        return self[np.sort(random.choice(len(self), count, replace=False))]


def checked_samples(
    model: Model,
    positions: ArrayLike,
    times: ArrayLike,
    values: ArrayLike,
    variances: ArrayLike | None = None,
    sources: Sources | None = None,
) -> Samples:
    reach = MAX_DEVIATIONS * model.variance**0.5
    bounds = model.mean - reach, model.mean + reach
    return _checked(model.dimension, bounds, positions, times, values, variances, sources)


def _checked(
    dimension: int,
    value_bounds: tuple[float, float],
    positions: ArrayLike,
    times: ArrayLike,
    values: ArrayLike,
    variances: ArrayLike | None,
    sources: Sources | None,
) -> Samples:
    points = checked_points("positions", positions, dimension)
    count = len(points)
    readings = _column("values", values, count, shared=False)
    _require_within("values", readings, *value_bounds)
    stated = _column("variances", 0.0 if variances is None else variances, count)
    _require_within("variances", stated, 0, np.finfo(float).max)
    return Samples(
        points,
        checked_times("times", times, count),
        readings,
        stated,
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
