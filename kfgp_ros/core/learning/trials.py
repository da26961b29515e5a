"""Small prediction tasks cut from the samples: each one reading, given a few earlier ones.

Predicting every sample from its nearest forerunners gives Vecchia's likelihood, which mostly asks
how a track goes on. A map must also answer far from any track, so two thirds withhold the latest
samples, or all those of the reading's own sensor.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import Pairs
from kfgp_ros.core.model.drift import Drift, blown_back
from kfgp_ros.core.model.sensor import Observations
from kfgp_ros.core.samples import Samples

NEIGHBOURS = 12
SEED = 0  # of all that the learner draws

_CANDIDATES = 32
_NEAREST = 20  # looked up in each of ever thinner copies of the samples
_THINNING = 4
_EVENLY = (0.7548776662, 0.5698402910)  # steps that fill a square most evenly
_DETOUR = 0.5  # space scales


@dataclass(frozen=True)
class Questions:
    """N readings to predict, and what each may be predicted from. They depend on no model."""

    targets: Indices
    horizons: Indices  # only the samples before this row are known
    others_only: NDArray[np.bool_]  # whether the target's own sensor is withheld
    weights: Array

    @classmethod
    def about(cls, samples: Samples, count: int, first: int = 1) -> "Questions":
        """At most `count`, spread evenly over the rows from `first` on and over the kinds.

        Unusual readings tell most, so they are asked about more often, and count less each time.
        """
        count = min(count, 2 * (len(samples) - first))
        unusual = np.abs(samples.values - np.median(samples.values)) / samples.values.std()
        own, by_track = 1 + np.minimum(2 * unusual, 8), np.argsort(samples.sources, kind="stable")
        before = np.empty(len(own))
        before[by_track] = np.roll(own[by_track], 1)
        interest = np.maximum(own, before)[first:]
        phases, steps = np.random.default_rng(SEED).random(3), np.arange(count)
        rows = np.searchsorted(interest.cumsum(), (steps + phases[0]) / count * interest.sum())
        kind, reach = (phases[1:, None] + np.outer(_EVENLY, steps)) % 1
        targets, sensors = first + rows, len(np.unique(samples.sources))
        others_only = (kind > 2 / 3) & (sensors > 1)
        longest = np.maximum(targets / 2, 1)
        shortest = np.minimum(2 * sensors, longest)
        withheld = shortest * (longest / shortest) ** reach
        lead = np.where((kind > 1 / 3) & ~others_only, withheld, 0).astype(np.intp)
        return cls(targets, targets - lead, others_only, 1 / interest[rows])

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: slice) -> "Questions":
        return Questions(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Trials:
    """For each of N questions, the rows of m − 1 neighbours and then that of the target."""

    samples: Samples
    rows: Indices  # (m, N)
    is_real: NDArray[np.bool_]  # (m, N); an early target has too few neighbours
    closest: Indices  # (N,), the most telling neighbour
    weights: Array
    tolerance: float = 0.0  # in the field's unit; see `Forecasts.costs`

    @classmethod
    def of(
        cls, samples: Samples, questions: Questions, model: Model, chosen: Indices | None = None
    ) -> "Trials":
        """With the neighbours that tell most of each target under `model`.

        `chosen` are (k, N) rows that must be among them, or -1.
        """
        candidates, allowed = _near(samples, model, questions)
        if chosen is not None:
            allowed &= (candidates[:, None] != chosen).all(axis=1)
            candidates, allowed = np.vstack([chosen, candidates]), np.vstack([chosen >= 0, allowed])
        first = 0 if chosen is None else len(chosen)
        rows, is_real = _most_telling(samples, model, questions, candidates, allowed, first)
        closest = rows[0]
        # Floored readings are matched by their moments, which is closest once the rest are known.
        values = np.where(model.link.floored(samples.values[rows]), 1, 0)
        order = np.argsort(values, axis=0, kind="stable")
        rows, is_real = (np.take_along_axis(each, order, 0) for each in (rows, is_real))
        is_real = np.vstack([is_real, np.ones(len(questions.targets), dtype=bool)])
        return cls(
            samples, np.vstack([rows, questions.targets]), is_real, closest, questions.weights
        )

    @cached_property
    def pairs(self) -> "Pairs":
        """Every two samples of a trial, in the order of `np.tril_indices`."""
        later, earlier = np.tril_indices(len(self.rows), -1)
        return Pairs.between(self.samples, self.rows[later], self.rows[earlier])

    @cached_property
    def values(self) -> Array:
        return self.samples.values[self.rows]

    @cached_property
    def gains(self) -> Array:
        return Observations.plain(self.samples).gains[self.rows]

    def about(
        self, samples: Samples, same_places: "Trials | None", is_real: NDArray | None = None
    ) -> "Trials":
        """The same rows of other samples."""
        trials = replace(
            self, samples=samples, is_real=self.is_real if is_real is None else is_real
        )
        if same_places:
            vars(trials)["pairs"] = same_places.pairs
        return trials

    def other_passes(self, model: Model) -> NDArray[np.bool_]:
        """(m, N): which neighbours another vehicle sampled, or this one before a detour."""
        samples, targets = self.samples, self.rows[-1]
        by_track = np.argsort(samples.sources, kind="stable")

        def is_detour(places: Array, factor: float) -> NDArray[np.bool_]:
            flown = np.zeros(len(samples))
            flown[by_track[1:]] = np.linalg.norm(np.diff(places[by_track], axis=0), axis=1).cumsum()
            direct = np.linalg.norm(places[self.rows] - places[targets], axis=2)
            return np.abs(flown[self.rows] - flown[targets]) > factor * direct + _DETOUR

        # On the ground too, or a wind that blows along with the vehicle would make one.
        is_apart = is_detour(in_scales(samples, model)[:, :-1], 2)
        is_apart &= is_detour(samples.positions / model.space_scales, 1.1)
        return self.is_real & (is_apart | (samples.sources[self.rows] != samples.sources[targets]))

    def revisits(self, model: Model, reach: float) -> NDArray[np.bool_]:
        """Which targets lie within `reach` of another pass."""
        pairs = Pairs.between(self.samples, self.rows, self.rows[-1:])
        gaps = [
            blown_back(*each, pairs.lags) for each in zip(pairs.gaps, model.wind or (), strict=True)
        ]
        return (self.other_passes(model) & (np.linalg.norm(gaps, axis=0) < reach)).any(axis=0)


def in_scales(samples: Samples, model: Model) -> Array:
    """(n, d + 1) coordinates in space and time, in which samples are close if correlated."""
    elapsed = samples.times - samples.times[-1]
    drifted = Drift.steady(model.wind).to_air(samples.positions - samples.positions[-1], elapsed)
    return np.column_stack([drifted / model.space_scales, elapsed / model.time_scale])


def _near(samples: Samples, model: Model, questions: Questions) -> tuple[Indices, NDArray]:
    """(c, N) candidates, and which are allowed. Thinned copies reach beyond a dense track."""
    places, targets = in_scales(samples, model), questions.targets
    shuffled, found = np.random.default_rng(SEED).permutation(len(samples)), []
    while True:
        tree = cKDTree(places[shuffled], balanced_tree=False)
        _, nearest = tree.query(places[targets], np.arange(min(_NEAREST, len(shuffled))) + 1)
        found.append(shuffled[nearest])
        if len(shuffled) <= 2 * _NEAREST:
            break
        shuffled = shuffled[: max(len(shuffled) // _THINNING, _NEAREST)]
    own = samples.sources[targets, None]
    ranks = []
    for level, rows in enumerate(found):
        allowed = rows < questions.horizons[:, None]
        allowed &= ~questions.others_only[:, None] | (samples.sources[rows] != own)
        ranks.append(np.where(allowed, allowed.cumsum(axis=1) * (1 + level / 2), np.inf))
    rows, rank = np.hstack(found), np.hstack(ranks)
    by_row = np.argsort(rows, axis=1, kind="stable")
    rows, rank = (np.take_along_axis(each, by_row, 1) for each in (rows, rank))
    rank[:, 1:][rows[:, 1:] == rows[:, :-1]] = np.inf
    best = np.argsort(rank, axis=1, kind="stable")[:, :_CANDIDATES]
    return np.take_along_axis(rows, best, 1).T, np.isfinite(np.take_along_axis(rank, best, 1)).T


def _most_telling(
    samples: Samples,
    model: Model,
    questions: Questions,
    candidates: Indices,
    allowed: NDArray,
    first: int,
) -> tuple[Indices, NDArray]:
    """After the `first` few, picks each time the one that lowers the target's variance most."""
    trials, allowed = np.arange(candidates.shape[1]), allowed.copy()
    shared = Pairs.between(samples, candidates, questions.targets[None]).covariance(model)
    noise = max(model.noise_variance / model.variance, 0.01)
    variances = np.full(shared.shape, 1 + noise + model.bias_variance / model.variance)
    count = min(NEIGHBOURS, len(candidates))
    columns = np.empty((count, *shared.shape))
    picks, is_real = np.empty((count, len(trials)), np.intp), np.empty((count, len(trials)), bool)
    for step in range(count):
        best = np.where(allowed, shared**2 / variances, -1).argmax(axis=0)
        pick = np.full_like(best, step) if step < first else best, trials
        picks[step], is_real[step] = candidates[pick], allowed[pick]
        allowed[pick] = False
        column = Pairs.between(samples, candidates, picks[step][None]).covariance(model)
        column -= np.einsum("scn,sn->cn", columns[:step], columns[:step, pick[0], trials])
        deviation = np.sqrt(variances[pick])
        columns[step] = column * (is_real[step] / deviation)
        shared -= columns[step] * (shared[pick] / deviation)
        variances = np.maximum(variances - columns[step] ** 2, noise)
    return picks, is_real
