"""A slow sensor's readings, turned back into observations of the field.

A first-order sensor with the response time τ forgets all but a = exp(−Δ/τ) of its level in a time
Δ. So from two readings in a row, (y₂ − a y₁) / (1 − a) is the field averaged over the way between
them. That amplifies noise by about τ/Δ, which is why readings are first averaged in bins of time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model.model import Model
from kfgp_ros.core.samples import Rows, Samples
from kfgp_ros.parameters.limits import MAX_SOURCES

_GAP = 4.0  # times the step before; the way across it is not known
_DOUBT = 0.25  # of the field's variance, for a level that was reached in an unknown way
_BINS_PER_RESPONSE = 4
_WAIT = 3.0  # bins, for a source that has fallen silent


@dataclass(frozen=True, eq=False)
class Observations(Samples):
    """Samples of the field whose noise variance is `gains` times a reading's."""

    gains: Array

    @staticmethod
    def plain(samples: Samples) -> "Observations":
        if isinstance(samples, Observations):
            return samples
        return Observations(*samples.columns, np.ones(len(samples)))

    def __getitem__(self, rows: Rows) -> "Observations":
        return Observations(*super().__getitem__(rows).columns, self.gains[rows])


def span_of(model: Model) -> float:
    """The length of a bin; 0 if each reading stands alone."""
    return model.averaging_time or model.response_time / _BINS_PER_RESPONSE


class Bins:
    """Each source's readings, averaged over every `span` of time. Arrays go source by source."""

    def __init__(self, samples: Samples, span: float) -> None:
        _, codes = np.unique(samples.sources, return_inverse=True)
        self.order = np.lexsort((samples.times, codes))
        self.readings, codes = samples[self.order], codes[self.order]
        times, self.span = self.readings.times, span
        is_new = np.diff(np.floor(times / span)) != 0 if span else np.ones(len(times) - 1, bool)
        is_first = np.append(True, np.diff(codes) != 0)
        self.of_reading: Indices = np.cumsum(is_first | np.append(True, is_new)) - 1
        self.counts = np.bincount(self.of_reading)
        starts = self.counts.cumsum() - self.counts
        self.is_first, self.sources = is_first[starts], self.readings.sources[starts]
        self.times = self.mean(times - times[0]) + times[0]
        self.places = [self.mean(axis - axis[0]) + axis[0] for axis in self.readings.positions.T]
        # One clock for all, on which each source has a stretch to itself.
        own = codes[starts]
        self._now = self.times - times[0] + own * (np.ptp(times) + 1)
        self._earliest = self._now[self.is_first][own]
        self._latest = self._now[np.roll(self.is_first, -1)][own]
        self.values = self.mean(self.readings.values)
        self.steps = np.where(self.is_first, np.inf, np.diff(self._now, prepend=0))

    def __len__(self) -> int:
        return len(self.counts)

    def mean(self, of_readings: NDArray) -> Array:
        return np.bincount(self.of_reading, of_readings) / self.counts

    @cached_property
    def is_linked(self) -> NDArray[np.bool_]:
        """Whether each follows on the one before, with no gap."""
        return ~self.is_first & (self.steps <= _GAP * np.maximum(np.roll(self.steps, 1), self.span))

    def memory(self, response_time: float) -> Array:
        """a: how much of the bin before is still in each."""
        if not response_time:
            return np.zeros(len(self))
        return np.where(self.is_linked, np.exp(-np.maximum(self.steps / response_time, 1e-3)), 0.0)

    def undone(self, response_time: float, delay: float) -> Observations:
        """One for each bin, at the centre of the stretch of track that it averages."""
        a = self.memory(response_time)
        steps = np.where(self.is_linked, self.steps, 0.0)
        lags = self.is_linked * np.maximum(response_time - steps * a / (1 - a), 0) + delay
        then = np.clip(self._now - lags, self._earliest, self._latest)
        places = [np.interp(then, self._now, axis) for axis in self.places]
        return Observations(
            np.column_stack(places),
            self.times + (then - self._now),
            self.values + a / (1 - a) * (self.values - np.roll(self.values, 1)),
            self.mean(self.readings.variances),
            self.sources,
            (1 / self.counts + a**2 / np.roll(self.counts, 1)) / (1 - a) ** 2,
        )

    def observations(self, model: Model) -> Observations:
        """For a fit: in time order, without those that follow a gap."""
        if model.is_instant:
            return Observations.plain(self.readings[np.argsort(self.order)])
        seen = self.undone(model.response_time, model.delay)
        if model.response_time and self.is_linked.mean() > 0.5:
            seen = seen[self.is_linked]
        return seen[np.argsort(seen.times, kind="stable")]

    def as_samples(self, model: Model) -> Samples:
        """For an instant sensor's filter: each with its noise stated."""
        seen = self.undone(model.response_time, model.delay)
        noise = np.minimum(model.noise(self.values, seen.variances), 1e200) * seen.gains
        if model.response_time:
            noise += _DOUBT * model.field_variance * ~self.is_linked
        return Samples(seen.positions, seen.times, seen.values, noise, seen.sources)


def observed(model: Model, samples: Samples) -> Samples:
    """A whole log, as an instant sensor would have read it."""
    if model.is_instant:
        return samples
    return Bins(samples, span_of(model)).as_samples(model).in_order()


@dataclass(frozen=True)
class Tail:
    """Each source's latest readings, which the next ones need. Some wait for their bin to fill."""

    readings: Samples
    is_waiting: NDArray[np.bool_]

    @cached_property
    def latest(self) -> float:
        return float(self.readings.times.max())

    @staticmethod
    def after(old: "Tail | None", model: Model, new: Samples) -> tuple["Tail", Samples, int]:
        """With the observations that these readings complete, and how many readings went in."""
        bins = Tail._binned(old, model, new)
        is_waiting = np.append(old.is_waiting if old else [], np.ones(len(new)))[bins.order] > 0
        times, is_last = bins.readings.times, np.roll(bins.is_first, -1)
        is_full = ~is_last | (bins.times < times.max() - _WAIT * bins.span) | (bins.span == 0)
        # At such a rate, the next reading will be in another bin.
        is_full |= bins.is_linked & (bins.counts == 1) & (bins.steps >= 1.5 * bins.span)
        is_due = is_full & (bins.mean(is_waiting) > 0)
        left = is_waiting & ~is_full[bins.of_reading]

        source = bins.is_first.cumsum() - 1
        lasts, firsts = np.flatnonzero(is_last), np.flatnonzero(bins.is_first)
        needed_from = bins.times[np.maximum(lasts - 3, firsts)] - model.delay - 2 * bins.span
        recent = np.argsort(-bins.times[lasts], kind="stable").argsort() < MAX_SOURCES
        own = source[bins.of_reading]
        following = np.where(np.append(np.diff(own), 1), np.inf, np.roll(times, -1))
        is_kept = recent[own] & (following >= needed_from[own])
        tail = Tail(bins.readings[is_kept], left[is_kept])
        return tail, bins.as_samples(model)[is_due].in_order(), int((is_waiting & ~left).sum())

    @staticmethod
    def foreseen(old: "Tail | None", model: Model, new: Samples) -> Samples:
        """For each new reading, the observation that it would be part of."""
        bins = Tail._binned(old, model, new)
        return bins.as_samples(model)[bins.of_reading[np.argsort(bins.order)[-len(new) :]]]

    @staticmethod
    def _binned(old: "Tail | None", model: Model, new: Samples) -> Bins:
        named = Samples(*new.columns[:4], np.array(new.labels))
        return Bins(Samples.joined([old.readings, named]) if old else named, span_of(model))
