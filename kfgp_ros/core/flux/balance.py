"""The rate: the mean excess over the background, times the wind through the surface."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.flux.air import Wind
from kfgp_ros.core.flux.background import background
from kfgp_ros.core.flux.legs import Legs, each_source
from kfgp_ros.core.flux.mean_plume import mean_plume
from kfgp_ros.core.flux.surface import Surface
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.section import middles
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 2500
_ROWS, _COLUMNS = 24, 200
_DRAWS = 600
_BELOW = (0.6, 1.3)  # times what is extrapolated; the wind slows near the ground, so rather less
_PLAIN = 8.0  # times the clean readings' scatter
_ONE_WAY = 0.6  # of all that passes the surface, in or out
_LEGS_IN_A_PLUME = 4
_OFF_THE_EDGE = 0.2  # of the strongest leg, or of the strongest place along the curtain
_SIDE = 0.04  # of the curtain's length


@dataclass(frozen=True, eq=False)
class Crossing:
    """A flight as its surface sees it: `samples` of the excess, at (distance along, height)."""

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
        steps = np.zeros(len(flown))
        for rows in each_source(flown):
            moves = np.linalg.norm(np.diff(flown.positions[rows], axis=0), axis=1)
            steps[rows[1:]] = np.minimum(moves, np.quantile(moves, 0.9)) if len(moves) else 0
        surface = Surface.of(flown.positions[:, :2], steps, wind.velocity)
        places = np.column_stack([surface.along, flown.positions[:, 2]])
        samples = replace(flown, positions=places)[surface.is_on]
        if len(samples) < _FEWEST_SAMPLES:
            raise ValueError(
                f"{len(samples)} readings are too few; a balance needs {_FEWEST_SAMPLES}"
            )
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
        excess = replace(samples, values=samples.values - levels)
        return cls(
            surface, wind, excess, Legs.of(excess), float(levels.mean()), float(errors.mean())
        )

    @property
    def shows_a_plume(self) -> bool:
        excess = self.samples.values
        return bool(excess.max() > _PLAIN * np.sqrt(2 * np.mean(excess.clip(max=0) ** 2)))

    @property
    def weights(self) -> Array:
        """(n,), which make the sum over a leg its flux, up to a factor."""
        around = self.surface.length / _COLUMNS
        ends = np.add.outer(self.samples.positions[:, 0], [-around, around]).ravel()
        return self.legs.steps * (self.surface.openings(ends)[::2] @ self.wind.velocity)


@dataclass(frozen=True, eq=False)
class Balance:
    """Rates in g/s: from the ground up, and between the lowest and the highest leg.

    `field` is the mean excess at `along` × `heights`. `open_edges` names where the plume runs off,
    looking into the wind.
    """

    rate: Interval
    rate_as_flown: Interval
    open_edges: tuple[str, ...]
    field: FieldMap
    along: Array
    heights: Array
    model: Model

    @classmethod
    def of(
        cls,
        crossing: Crossing,
        density: float,
        given: Parameters | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> "Balance":
        """`density` is the g/m³ of a reading of 1. `given` may say what is known of the sensor."""
        surface, legs, random = crossing.surface, crossing.legs, np.random.default_rng(0)
        estimator, time = mean_plume(
            crossing.samples, legs, crossing.weights, given or Parameters(), progress
        )
        low, high = legs.heights
        along, heights = middles(0, surface.length, _COLUMNS), middles(low, high, _ROWS)
        points = np.stack(np.meshgrid(along, heights), axis=-1).reshape(-1, 2)
        excess = estimator.draws(points, _DRAWS, time, random).reshape(_DRAWS, _ROWS, _COLUMNS)

        fluxes, is_plain = _fluxes(crossing, excess, heights, random)
        rate, as_flown = map(Interval.of, density * fluxes)
        edges = _open_edges(crossing) if is_plain else ()
        return cls(
            rate, as_flown, edges, estimator.map(points, time), along, heights, estimator.model
        )


def _fluxes(
    crossing: Crossing, excess: Array, heights: Array, random: np.random.Generator
) -> tuple[Array, bool]:
    """(2, draws), from the ground up and as flown, and whether a plume plainly leaves."""
    surface, wind, (low, high) = crossing.surface, crossing.wind, crossing.legs.heights
    openings = surface.openings(np.linspace(0, surface.length, _COLUMNS + 1))
    flows, other_flows = openings @ wind.velocity, wind.draws(_DRAWS, random) @ openings.T
    by_height, under = excess @ flows, max(low, 0) * random.uniform(*_BELOW, _DRAWS)
    as_flown = by_height.mean(axis=1) * (high - low)
    fluxes = np.array([as_flown + under * _below(by_height, heights), as_flown])

    columns, depths = excess.mean(axis=(0, 1)), np.array([[high - min(low, 0)], [high - low]])
    is_plain = crossing.shows_a_plume and columns @ flows > _ONE_WAY * abs(columns) @ abs(flows)
    if is_plain:
        fluxes = _in_proportion(fluxes, random) * (other_flows @ columns) / (flows @ columns)
    else:
        fluxes += depths * ((other_flows - flows) @ columns)
    fluxes += depths * flows.sum() * random.normal(0, crossing.background_error, _DRAWS)
    return fluxes, bool(is_plain)


def _in_proportion(fluxes: Array, random: np.random.Generator) -> Array:
    """Gaussian (k, draws) as log-t ones of the same median and relative spread.

    Flicker scales with a plume, so legs that were unlucky give a low rate and a low scatter alike.
    And that scatter is known from a few legs only.
    """
    middle, spread = np.median(fluxes, axis=1, keepdims=True), fluxes.std(axis=1, keepdims=True)
    if (middle <= 0).any():
        return fluxes
    doubt = np.sqrt(_LEGS_IN_A_PLUME / random.chisquare(_LEGS_IN_A_PLUME, fluxes.shape[1]))
    scores = np.clip((fluxes - middle) / spread * doubt, -20, 20)
    return middle * np.exp(scores * np.sqrt(np.log1p((spread / middle) ** 2)))


def _below(by_height: Array, heights: Array) -> Array:
    """The mean flux per metre under the lowest row, from (draws, rows) of it.

    The ground reflects a plume, so its profile is level there: a + b z², through the lowest row
    and one at twice its height.
    """
    upper = int(np.clip(np.searchsorted(heights, 2 * heights[0]), _ROWS // 8, _ROWS - 1))
    lowest, reach = by_height[:, 0], 2 / 3 / ((heights[upper] / max(heights[0], 1e-9)) ** 2 - 1)
    most = np.abs(lowest) / 2
    return lowest + np.clip(reach * (lowest - by_height[:, upper]), -most, most)


def _open_edges(crossing: Crossing) -> tuple[str, ...]:
    """By the readings themselves: at its edges, a map leans towards its mean."""
    samples, legs, length = crossing.samples, crossing.legs, crossing.surface.length
    (along, heights), (low, high) = samples.positions.T, legs.heights
    outward = samples.values * np.sign(crossing.weights)
    gap = max((high - low) / 20, 0 if legs.axis else legs.spacing / 2)
    by_height = _profile(np.round((high - heights) / (2 * gap)).clip(0), outward, legs.steps)
    edges = {"top": by_height[0] / by_height.max()}
    if not crossing.surface.is_closed:
        strips = np.floor(along / length / _SIDE).clip(0, 1 / _SIDE - 1)
        sideways = _profile(strips, outward, legs.steps)
        edges["left side"], edges["right side"] = sideways[[0, -1]] / sideways.max()
    return tuple(name for name, share in edges.items() if share > _OFF_THE_EDGE)


def _profile(strips: Array, values: Array, weights: Array) -> Array:
    """The weighted mean of each strip that has samples."""
    sums, totals = (np.bincount(strips.astype(int), each) for each in (weights * values, weights))
    return sums[totals > 0] / totals[totals > 0]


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
