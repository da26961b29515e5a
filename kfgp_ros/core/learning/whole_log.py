"""The same search as in flight, run to its end on a whole log."""

from collections.abc import Callable

import numpy as np

from kfgp_ros.core.learning import unknowns as names
from kfgp_ros.core.learning.brief import Brief
from kfgp_ros.core.learning.search import FEWEST_SAMPLES, SPACE_KERNELS, TIME_KERNELS, Search
from kfgp_ros.core.learning.tuning import Candidate
from kfgp_ros.core.linalg import blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import without_glitches
from kfgp_ros.parameters import Parameters

_TRIALS = 2400


def learned_parameters(
    samples: Samples,
    given: Parameters | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Parameters:
    """`given`, with the model that these samples teach and with `model.learn` off.

    All is learned, wind and offsets too, but for the names in `model.keep`. Samples that are too
    few or show no pattern give a rough model with a wide band.
    """
    return learned_or_rough(samples, given, progress)[0]


def learned_or_rough(
    samples: Samples, given: Parameters | None, progress: Callable[[float], None]
) -> tuple[Parameters, bool]:
    """`learned_parameters`, and whether they were fitted, and not just the rough model."""
    given = with_axes(given or Parameters(), samples.dimension)
    brief = Brief(Model.from_parameters(given), given["model.keep"])
    samples = without_glitches(samples.in_order())
    if len(samples) >= FEWEST_SAMPLES and np.ptp(samples.values):
        search, _ = searched(samples, brief, progress)
        if not search.is_featureless:
            return given.changed({**search.cautious, "model.learn": False}), True
    return given.changed({**brief.rough(samples), "model.learn": False}), False


def with_axes(given: Parameters, dimension: int) -> Parameters:
    """With as many axes as the samples have, or a ValueError if it says otherwise."""
    if names.SPACE_SCALE not in given.given and not given["model.dimension"]:
        return given.changed({names.SPACE_SCALE: given[names.SPACE_SCALE][:1] * dimension})
    if given.dimension != dimension:
        raise ValueError(f"the model has {given.dimension} axes, but the samples have {dimension}")
    return given


def searched(
    samples: Samples, brief: Brief, progress: Callable[[float], None]
) -> tuple[Search, list[Candidate]]:
    """The finished search, and the best model of each pair of kernels that it tried."""
    with blas_threads(1):
        search = Search(samples, brief, _TRIALS)
        search.start(None)
        for share in (0.25, 0.5):
            search.find_wind()
            search.try_parts()
            search.polish(6)
            progress(share)
        tried: list[Candidate | None] = [search.best]
        tried += [search.try_kernel(names.SPACE_KERNEL, each, True) for each in SPACE_KERNELS]
        progress(0.7)
        time_kernels = dict.fromkeys([*TIME_KERNELS, brief.settings[names.TIME_KERNEL]])
        tried += [search.try_kernel(names.TIME_KERNEL, each, True) for each in time_kernels]
        progress(0.85)
        search.try_parts()
        search.polish(6)
    return search, [each for each in tried if each]
