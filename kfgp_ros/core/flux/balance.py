"""The rate: the mean excess over the background, times the wind through the surface."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.flux.crossing import Crossing
from kfgp_ros.core.flux.mean_plume import MeanPlume
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model

_BELOW = (0.6, 1.3)  # times what is extrapolated; the wind slows near the ground, so rather less
_ONE_WAY = 0.6  # of all that passes the surface, in or out
_LEGS_IN_A_PLUME = 4


@dataclass(frozen=True, eq=False)
class Balance:
    """Rates in g/s: from the ground up, and between the lowest and the highest leg.

    `open_edges` names where the plume runs off.
    """

    rate: Interval
    rate_as_flown: Interval
    open_edges: tuple[str, ...]
    plume: MeanPlume

    @classmethod
    def of(cls, crossing: Crossing, density: float, learned: Model) -> "Balance":
        """`density` is the g/m³ of a reading of 1. `learned` gives the scales and the sensor."""
        random = np.random.default_rng(0)
        instant = crossing.instant(learned)
        plume = MeanPlume.of(instant, learned, random)
        fluxes, is_plain = _fluxes(crossing, plume, random)
        rate, as_flown = map(Interval.of, density * fluxes)
        return cls(rate, as_flown, instant.open_edges if is_plain else (), plume)


def _fluxes(
    crossing: Crossing, plume: MeanPlume, random: np.random.Generator
) -> tuple[Array, bool]:
    """(2, draws), from the ground up and as flown, and whether a plume plainly leaves."""
    surface, wind, (low, high) = crossing.surface, crossing.wind, crossing.legs.heights
    excess, count = plume.draws, len(plume.draws)
    openings = surface.openings(np.linspace(0, surface.length, len(plume.along) + 1))
    flows, other_flows = openings @ wind.velocity, wind.draws(count, random) @ openings.T
    by_height, under = excess @ flows, max(low, 0) * random.uniform(*_BELOW, count)
    as_flown = by_height.mean(axis=1) * (high - low)
    fluxes = np.array([as_flown + under * _below(by_height, plume.heights), as_flown])

    columns, depths = excess.mean(axis=(0, 1)), np.array([[high - min(low, 0)], [high - low]])
    is_plain = crossing.shows_a_plume and columns @ flows > _ONE_WAY * abs(columns) @ abs(flows)
    if is_plain:
        fluxes = _in_proportion(fluxes, random) * (other_flows @ columns) / (flows @ columns)
    else:
        fluxes += depths * ((other_flows - flows) @ columns)
    fluxes += depths * flows.sum() * random.normal(0, crossing.background_error, count)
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
    upper = int(np.clip(np.searchsorted(heights, 2 * heights[0]), 2, len(heights) - 1))
    lowest, reach = by_height[:, 0], 2 / 3 / ((heights[upper] / max(heights[0], 1e-9)) ** 2 - 1)
    most = np.abs(lowest) / 2
    return lowest + np.clip(reach * (lowest - by_height[:, upper]), -most, most)
