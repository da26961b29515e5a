"""Variance inflation: a fitted model is an estimate, and the filter takes it for certain."""

from collections.abc import Collection

import numpy as np
from scipy.special import ndtri, stdtrit

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.optimiser import model_of
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.model import Model
from kfgp_ros.parameters.limits import MAX_COORDINATE

_STEEPEST_TAIL = 2.0  # times the warp's mean slope
_BLUR = 1.2
_TWICE_SMOOTHNESS = {"exponential": 1, "matern32": 3, "matern52": 5}
_FEWEST_PATCHES = 3
_WARP_DOUBT, _MOST_WARP_DOUBT = 2.5, 0.5


def inflated(settings: Settings, patches: int, fixed: Collection[str]) -> Settings:
    """Widened for a fit to only so many independent pieces of the field."""
    model = model_of(settings)
    factor = _students_factor(max(patches, _FEWEST_PATCHES)) if model.floor is None else 1.0
    if not model.link.is_identity:
        factor = max(factor, 1 + min(_WARP_DOUBT / patches**0.5, _MOST_WARP_DOUBT))
    # Longer scales fit as well: a Matérn ν's likelihood sees little but variance / scale^2ν.
    power = _TWICE_SMOOTHNESS.get(settings[names.SPACE_KERNEL], np.inf)
    stretch = factor ** (1 / power) if model.link.is_identity and names.VARIANCE not in fixed else 1
    # Behind a slow sensor, the field looks smoother than it is.
    blur = _BLUR if model.response_time else 1.0
    scales = np.minimum(stretch / blur * np.array(settings[names.SPACE_SCALE]), MAX_COORDINATE)
    return {
        **settings,
        names.VARIANCE: min(factor * model.variance, 1e100),
        names.BIAS_VARIANCE: min(factor * model.bias_variance, 1e100),
        names.SPACE_SCALE: tuple(scales.tolist()),
        names.TIME_SCALE: min(stretch * settings[names.TIME_SCALE], 1e15),
        **_tails(model),
    }


def _students_factor(count: int) -> float:
    """On the variance, for the 95 % band of one more value after so many."""
    return float((1 + 1 / count) * (stdtrit(count - 1, 0.975) / ndtri(0.975)) ** 2)


def _tails(model: Model) -> Settings:
    """The field goes on beyond the furthest readings so far, but not as a lone peak rose."""
    if not model.warp:
        return {}
    latent, values = list(model.warp.latent), list(model.warp.values)
    slopes = np.diff(values) / np.diff(latent)
    step, usual = (latent[-1] - latent[0]) / len(slopes), float(np.median(slopes))
    steepest = _STEEPEST_TAIL * (values[-1] - values[0]) / (latent[-1] - latent[0])
    if not usual / 2 <= slopes[-1] <= steepest:
        onward = min(slopes[-1], steepest) if slopes[-1] > usual else usual
        latent, values = [*latent, latent[-1] + step], [*values, values[-1] + onward * step]
    if slopes[0] < usual / 2 and model.floor is None:
        latent, values = [latent[0] - step, *latent], [values[0] - usual * step, *values]
    return {names.WARP_LATENT: tuple(latent), names.WARP_VALUES: tuple(values)}
