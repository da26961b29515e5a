"""Whether a field stays, changes or drifts. It stays put, unless revisits show otherwise."""

from collections.abc import Collection

import numpy as np

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.family import Family
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.optimiser import Candidate, model_of
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.learning.wind import voted_winds

Winds = Collection[tuple[float, ...]]

_LEAST_FROM_REVISITS, _BEYOND_DOUBT = 10.0, 60.0  # nats, for a change or a wind
_LEAST_FROM_A_REVISIT, _MOST_FROM_ONE = 0.3, 2.0
_CLEARLY = 3.0
_SAME_PLACE = 1.5  # strides
_LEAST_WAY = 2.0  # space scales, flown in one time scale


def with_best_motion(family: Family, best: Candidate, hints: Winds) -> Candidate:
    """`hints` are winds worth trying."""
    now, guessed = best.settings, {names.WIND: family.guess.model.wind}
    calm = family.changed(now, guessed if family.has_wind(now) else {})
    starts = [calm] if calm[names.TIME_KERNEL] != "constant" else list(family.changing(calm))
    rivals = (
        family.changed(calm, names.STILL),
        min(starts, key=family.misfit) if starts[1:] else starts[0],
    )
    still, changing = (
        best if each == now else family.candidate(each).tuned(5, best.cost) for each in rivals
    )
    winds = [best, *_in_other_winds(family, min(best, changing, key=_cost), hints)]
    windy = min((it for it in winds if family.has_wind(it.settings)), key=_cost, default=None)
    if not (windy and windy.cost < min(still.cost, changing.cost) - _BEYOND_DOUBT):
        still, changing = still.tuned(4, changing.cost), changing.tuned(4, still.cost)
    calm_best = min(still, changing, key=_cost)
    # Any wind can pass off a change in time as one in space, but a true one brings air back.
    if (
        windy
        and windy.cost < calm_best.cost
        and windy.worth_of_revisits
        > _wariness(family) * (max(calm_best.worth_of_revisits, 0) + _LEAST_FROM_REVISITS)
    ):
        return windy
    if changing.cost < still.cost and _shows_change(family, changing):
        return changing
    return still.tuned(6)


def has_proven_wind(family: Family, best: Candidate) -> bool:
    if not family.has_wind(best.settings):
        return False
    settings = family.changed(best.settings, {names.WIND: family.guess.model.wind})
    without = max(family.candidate(settings, best.trials).worth_of_revisits, 0)
    return best.worth_of_revisits > _wariness(family) * without + _BEYOND_DOUBT


def _wariness(family: Family) -> float:
    """One vehicle can be made to meet its own track by many a false wind."""
    return _CLEARLY if family.survey.sensors == 1 else 1.0


def _shows_change(family: Family, changing: Candidate) -> bool:
    """One pass cannot tell time from space, and neighbouring lanes are not the same place."""
    survey, trials, model = family.survey, changing.trials, changing.model
    if not survey.stride:  # fixed stations
        return True
    frozen = Forecasts(trials, model_of({**changing.settings, **names.STILL}))
    gains = changing.weights * (frozen.costs() - changing.forecasts.costs())
    is_revisit = trials.revisits(model, _SAME_PLACE * survey.stride)
    least = _LEAST_FROM_REVISITS
    if survey.sensors == 1:
        # A lone sensor's own level wanders too. That looks like a small change at every revisit,
        # or like one that is the same everywhere, and quicker than the vehicle.
        least = max(least, _LEAST_FROM_A_REVISIT * changing.weights[is_revisit].sum())
        speeds = survey.wind_limits
        if speeds and speeds[0] * model.time_scale < _LEAST_WAY * max(model.space_scales[:2]):
            return False
    return bool(np.minimum(gains, _MOST_FROM_ONE)[is_revisit].sum() > least)


def _in_other_winds(family: Family, leader: Candidate, hints: Winds) -> list[Candidate]:
    """The best of the hints and of the winds that are voted for, if it shows any promise."""
    model, limits = leader.model, family.survey.wind_limits
    if names.WIND in family.fixed or not limits:
        return []
    winds = list(hints)
    for limit, count in zip(limits, (4, 2), strict=False):
        winds += voted_winds(family.samples, family.ranks, model, limit, count)
    if not family.has_wind(leader.settings):  # too light a wind for the vote to see
        winds.append(tuple(np.array(model.wind) + 1e-3 * limits[0] * np.eye(model.dimension)[0]))
    rivals = [_in_wind(family, leader.settings, wind) for wind in winds if wind != model.wind]
    if not rivals:
        return []
    to_beat = family.candidate(leader.settings, family.few).cost
    best = min((each.tuned(3, to_beat) for each in sorted(rivals, key=_cost)[:2]), key=_cost)
    return [family.candidate(best.settings).tuned(6)] if best.cost < to_beat else []


def _in_wind(family: Family, settings: Settings, wind: tuple[float, ...]) -> Candidate:
    """A drifting field passes for one that changes quickly, so longer times are tried too."""
    is_still, duration = settings[names.TIME_KERNEL] == "constant", family.survey.duration
    now = next(family.changing(settings)) if is_still else settings
    steady = family.changed(now, {names.WIND: wind, names.TIME_SCALE: duration})
    trials = family.trials(steady, family.few)
    scales = (now[names.TIME_SCALE], duration / 4, 2 * duration)
    tried = (family.changed(steady, {names.TIME_SCALE: scale}) for scale in scales)
    return min((family.candidate(each, trials) for each in tried), key=_cost)


def _cost(candidate: Candidate) -> float:
    return candidate.cost
