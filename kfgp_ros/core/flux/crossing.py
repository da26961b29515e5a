"""A flight as the surface that it covers sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.flux.air import Wind
from kfgp_ros.core.flux.background import background
from kfgp_ros.core.flux.legs import Legs
from kfgp_ros.core.flux.surface import Surface
from kfgp_ros.core.flux.travel import each_source, steps_along
from kfgp_ros.core.learning.whole_log import learned_parameters
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.sensor import observed
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 2500
_PLAIN = 8.0  # times the clean readings' scatter
_DROPOUT = 15.0  # times the usual dip below the background
_MOST_DROPOUTS = 0.05
_OFF_THE_EDGE = 0.2  # of the strongest leg, or of the strongest place along the curtain
_SIDE = 0.04  # of the curtain's length


@dataclass(frozen=True, eq=False)
class Crossing:
    """`samples` are of the excess, at (distance along, height)."""

    surface: Surface
    wind: Wind
    samples: Samples
    legs: Legs
    background: float
    background_error: float

    @classmethod
    def of(cls, flown: Samples, wind: Wind) -> "Crossing":
        """From samples at (east, north, height above the ground), in time order."""
        flown = _merged(flown)
        _require_enough(flown)
        steps = steps_along(flown, slice(None))
        surface = Surface.of(flown.positions[:, :2], steps, wind.velocity)
        places = np.column_stack([surface.along, flown.positions[:, 2]])
        samples = replace(flown, positions=places)[surface.is_on]
        _require_enough(samples)
        # The pad, with its exhaust, may lie right under the legs.
        low, high = Legs.of(samples).heights
        if low < -0.1 * (high - low):
            raise ValueError(
                f"the lowest leg is at z = {low:.3g} m; z must be the height above the ground"
            )
        samples = samples[samples.positions[:, 1] >= low - max(low / 2, 0.02 * (high - low))]
        levels, errors = np.empty((2, len(samples)))
        for rows in each_source(samples):
            levels[rows], errors[rows] = background(samples.times[rows], samples.values[rows])
        excess = replace(samples, values=samples.values - levels, sources=_laps(samples))
        excess = _without_dropouts(excess)
        return cls(
            surface, wind, excess, Legs.of(excess), float(levels.mean()), float(errors.mean())
        )

    def learned(
        self,
        given: Parameters | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Model:
        """With no drift, since the wind passes through the surface, and no offsets or warp."""
        given = given or Parameters()
        kept = [*given["model.keep"], "model.wind", "model.warp.latent", "model.bias.variance"]
        given = given.changed({"model.keep": kept})
        return Model.from_parameters(learned_parameters(self.samples, given, progress))

    def instant(self, model: Model) -> "Crossing":
        """As an instant sensor would have read it, with each sample's noise stated."""
        samples = observed(model, self.samples)
        samples = replace(samples, variances=model.noise(samples.values, samples.variances))
        legs = replace(Legs.of(samples), heights=self.legs.heights)
        return replace(self, samples=samples, legs=legs)

    @property
    def shows_a_plume(self) -> bool:
        excess = self.samples.values
        return bool(excess.max() > _PLAIN * np.sqrt(2 * np.mean(excess.clip(max=0) ** 2)))

    @property
    def weights(self) -> Array:
        """(n,), which make the sum over a leg its flux, up to a factor."""
        around = self.surface.length / 200
        ends = np.add.outer(self.samples.positions[:, 0], [-around, around]).ravel()
        return self.legs.steps * (self.surface.openings(ends)[::2] @ self.wind.velocity)

    @property
    def open_edges(self) -> tuple[str, ...]:
        """Where the readings are still high, named as one looks into the wind."""
        samples, legs, length = self.samples, self.legs, self.surface.length
        (along, heights), (low, high) = samples.positions.T, legs.heights
        gap = max((high - low) / 10, 0 if legs.axis else legs.spacing)
        edges = {"top": self._are_high(np.round((high - heights) / gap).clip(0))[0]}
        if not self.surface.is_closed:
            strips = np.floor(along / length / _SIDE).clip(0, 1 / _SIDE - 1)
            edges["left side"], edges["right side"] = self._are_high(strips)[[0, -1]]
        return tuple(name for name, is_open in edges.items() if is_open)

    def _are_high(self, strips: Array) -> NDArray[np.bool_]:
        """For each strip that has samples, whether their mean is surely near the highest's."""
        samples, steps = self.samples, self.legs.steps
        parts = steps, steps * samples.values * np.sign(self.weights), steps**2 * samples.variances
        totals, sums, noises = (np.bincount(strips.astype(int), each) for each in parts)
        means, errors = (each[totals > 0] / totals[totals > 0] for each in (sums, np.sqrt(noises)))
        return means > np.maximum(_OFF_THE_EDGE * means.max(), 2 * errors)


def _laps(samples: Samples) -> NDArray:
    """Sources that start anew at the cut in a closed path, so that nothing is averaged over it."""
    laps = np.zeros(len(samples), int)
    for rows in each_source(samples):
        along = samples.positions[rows, 0]
        is_cut = np.abs(np.diff(along, prepend=along[0])) > samples.extents[0] / 2
        laps[rows] = laps.max() + 1 + is_cut.cumsum()
    return laps.astype(str)


def _without_dropouts(excess: Samples) -> Samples:
    """A spike may be the plume, but no air is far cleaner than the background."""
    below = excess.values[excess.values <= 0]
    is_dropout = excess.values < (_DROPOUT * np.median(below) if len(below) else 0)
    return excess[~is_dropout] if is_dropout.mean() < _MOST_DROPOUTS else excess


def _require_enough(samples: Samples) -> None:
    if len(samples) < _FEWEST_SAMPLES:
        raise ValueError(f"{len(samples)} readings are too few; a balance needs {_FEWEST_SAMPLES}")


def _merged(samples: Samples) -> Samples:
    """A fast sensor's readings, averaged a few at a time. That keeps their mass."""
    size = -(-len(samples) // _MOST_SAMPLES)
    if size <= 1:
        return samples
    parts = []
    for rows in each_source(samples):
        groups = rows[: len(rows) // size * size].reshape(-1, size)
        places, times, values, variances = (
            each[groups].mean(axis=1) for each in samples.columns[:4]
        )
        parts.append(
            Samples(places, times, values, variances / size, samples.sources[groups[:, 0]])
        )
    return Samples.joined(parts).in_order()
