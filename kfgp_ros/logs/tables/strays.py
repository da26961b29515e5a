"""Rows that look sound by themselves, and wrong beside all the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.log import Log

_FEWEST_ROWS = 20
_STRAY_SHARE = 0.01
_STRAY_GAP = 10  # in spans of the rest
_JUMP = 10  # in usual speeds
_SHORT_RUN = 3
_MOST_TIES = 0.9
_BEYOND_EARTH = 2e7  # metres
_HUGE = 1e100  # its square does not overflow


@dataclass(frozen=True)
class Jump:
    """What counts as one."""

    share: float  # the most rows that lie beyond it
    ring: float  # how many times as far from the middle as all others they are
    ramp: float = 0.0  # the share of the rows that it may take, as a filtered position's does


GLITCH = Jump(share=0.1, ring=4)
DOUBT = Jump(share=0.45, ring=2, ramp=0.005)


def far_ahead(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The last few times, if they come long after the rest, whose map would fade before them."""
    if len(times) < _FEWEST_ROWS:
        return np.zeros(len(times), bool)
    tail = np.sort(times)[-1 - max(1, int(_STRAY_SHARE * len(times))) :]
    spans = tail[:-1] - times.min()
    before_gap = tail[:-1][(spans > 0) & (np.diff(tail) > _STRAY_GAP * spans)]
    return times > before_gap.min(initial=np.inf)


def repeated_across(log: Log, files: NDArray) -> NDArray[np.bool_]:
    """Rows that an earlier file has too. Within one file, equal rows may be separate readings."""
    tied = np.pad(np.diff(log.times) == 0, 1)
    rows = np.flatnonzero(tied[1:] | tied[:-1])
    repeated = np.zeros(len(log), bool)
    if len(rows):
        samples = np.column_stack([column[rows] for column in log.columns])
        _, first, group = np.unique(samples, axis=0, return_index=True, return_inverse=True)
        repeated[rows] = files[rows] != files[rows[first[group.ravel()]]]
    return repeated


def off_track(
    places: Sequence[NDArray[np.float64]],
    times: NDArray[np.float64] | None,
    sources: Callable[[], Mapping[str, NDArray[np.intp]]],
    jump: Jump,
) -> NDArray[np.bool_]:
    """Rows that lie far from all others, and that their source cannot have travelled to.

    `places` has each axis in metres, and `sources` gives each one's rows.
    """
    strays = np.zeros(len(places[0]), bool)
    if len(strays) < _FEWEST_ROWS:
        return strays
    distances = np.zeros(len(strays))
    for axis in places:
        np.hypot(distances, axis.clip(-_HUGE, _HUGE) - np.median(axis), out=distances)
    ramp = int(jump.ramp * len(strays))
    outer = np.sort(distances)[-1 - max(1, int(jump.share * len(strays))) :]
    inner, beyond = outer[: -1 - ramp], outer[1 + ramp :]
    rims = inner[(inner > 0) & (beyond > jump.ring * inner)]
    if not rims.size:
        return strays
    far = distances > (jump.ring if ramp else 1) * rims[0]
    if times is not None:
        for rows in sources().values():
            rows = rows[np.argsort(times[rows], kind="stable")]
            way = np.column_stack([axis[rows] for axis in places]).clip(-_HUGE, _HUGE)
            strays[rows] = _jumped_to(way, times[rows], far[rows], ramp)
    return strays | (far & (distances > _BEYOND_EARTH))


def _jumped_to(
    places: NDArray[np.float64], times: NDArray[np.float64], far: NDArray[np.bool_], ramp: int
) -> NDArray[np.bool_]:
    """Those runs of `far` rows that one source entered or left much faster than it moves."""
    jumped = np.zeros(len(far), bool)
    lengths, durations = np.linalg.norm(np.diff(places, axis=0), axis=1), np.diff(times)
    near_steps = ~far[1:] & ~far[:-1]
    # Where most times are tied, the rows are not one vehicle's way.
    if not far.any() or not near_steps.any() or np.mean(durations == 0) > _MOST_TIES:
        return jumped
    speeds = lengths / np.maximum(durations, np.median(durations[durations > 0]))
    usual = np.quantile(speeds[near_steps], 0.9)
    edges = np.flatnonzero(np.diff(np.pad(far, 1)))
    for start, end in edges.reshape(-1, 2):
        # A vehicle that stood for most of the log moves as fast within its run as into it.
        within = np.median(speeds[start : end - 1]) if end - start > _SHORT_RUN else 0.0
        entering, leaving = speeds[max(start - 1 - ramp, 0) : start], speeds[end - 1 : end + ramp]
        jumped[start:end] = max([*entering, *leaving]) > _JUMP * max(usual, within)
    return jumped
