"""The same search as in flight, run to its end on a whole log."""

from collections.abc import Callable

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.search import Search, is_searchable
from kfgp_ros.core.linalg import blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import without_glitches
from kfgp_ros.parameters import Parameters

_TRIALS = 2400
_ROUNDS = 2


def learned_parameters(
    samples: Samples,
    given: Parameters | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Parameters:
    """`given`, with the model that these samples teach and with `model.learn` off.

    All is learned, wind and offsets too, but for the names in `model.keep`. Samples that are too
    few or show no pattern give a rough model with a wide band.
    """
    return learned_or_rough(without_glitches(samples.in_order()), given, progress)[0]


def learned_or_rough(
    samples: Samples, given: Parameters | None, progress: Callable[[float], None]
) -> tuple[Parameters, bool]:
    """`learned_parameters` of clean samples in order, and whether they are more than rough."""
    given = with_axes(given or Parameters(), samples.dimension)
    guess = Guess(Model.from_parameters(given), given["model.keep"])
    if is_searchable(samples):
        search = searched(samples, guess, progress)
        if not search.is_featureless:
            return given.changed({**search.inflated, "model.learn": False}), True
    return given.changed({**guess.rough(samples), "model.learn": False}), False


def with_axes(given: Parameters, dimension: int) -> Parameters:
    """With as many axes as the samples have, or a ValueError if it says otherwise."""
    if names.SPACE_SCALE not in given.given and not given["model.dimension"]:
        return given.changed({names.SPACE_SCALE: given[names.SPACE_SCALE][:1] * dimension})
    if given.dimension != dimension:
        raise ValueError(f"the model has {given.dimension} axes, but the samples have {dimension}")
    return given


def searched(samples: Samples, guess: Guess, progress: Callable[[float], None]) -> Search:
    with blas_threads(1):
        earlier = None
        for done in range(_ROUNDS):
            search = Search(samples, guess, _TRIALS, earlier)
            search.run(is_doubted=True)
            earlier = search.best.settings
            progress((done + 1) / _ROUNDS)
    return search
