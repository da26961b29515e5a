"""A learned model in plain words, for the command's output and the node's log."""

import math
from collections.abc import Iterable

import numpy as np

from kfgp_ros.core.model.model import Model

_WORTH_A_WORD = 0.01  # of the variance
_OTHER_SCALE, _OTHER_LAG, _OTHER_WIND = 2.0, 1.5, 0.3  # two factors, and a share of the speed


def described(model: Model, unit: str = "", time_unit: str = "s") -> list[str]:
    """One phrase for each part. Its kernels must be ones that parameters can name."""
    parameters, unit = model.as_parameters(), f" {unit}".rstrip()
    scales = parameters["model.space.length_scale"]
    space = f"space scales: {_listed(scales)} m"
    if slant := parameters.get("model.space.slant"):
        space += f", drawn out {'north' if slant > 0 else 'south'}-eastwards"
    if (share := parameters.get("model.space.fine.share", 0)) >= _WORTH_A_WORD:
        fine = parameters["model.space.fine.ratio"] * scales[0]
        space += f", with {100 * share:.0f} % of the variance in detail of {_listed([fine])} m"
    time = f"time scale: {_listed([model.time_scale])} {time_unit}"
    if (share := parameters.get("model.time.lasting_share", 0)) >= _WORTH_A_WORD:
        time += f", with {100 * share:.0f} % of the variance lasting"
    speed = speed_unit(time_unit)
    wind = f"{_listed(model.wind or ())} {speed}" if np.any(model.wind) else "none found"
    floor = "" if model.floor is None else f", and {model.floor:.4g}{unit} or less is background"
    lags = {"response time": model.response_time, "delay": model.delay}
    sensor = ", ".join(f"{name} {_listed([lag])} {time_unit}" for name, lag in lags.items() if lag)
    return [
        space,
        time if math.isfinite(model.time_scale) else "the field lasts",
        f"wind: {wind}",
        f"values: {'skewed' if model.warp else 'Gaussian'}{floor}",
        f"noise: {_listed([model.noise_variance**0.5])}{unit}",
        f"sensor: {sensor or 'no lag found'}",
    ]


def speed_unit(time_unit: str) -> str:
    return f"m/{time_unit[:-1] or 's'}"  # per month or year, not months or years


def is_news(model: Model, told: Model | None) -> bool:
    """Whether someone who was told of one model would want to hear of this one."""
    if told is None:
        return True
    scales = [(*each.space_scales, each.time_scale) for each in (model, told)]
    lags = [each.response_time + each.delay for each in (model, told)]
    winds = [each.wind or () for each in (model, told)]
    return (
        any(max(pair) > _OTHER_SCALE * min(pair) for pair in zip(*scales, strict=True))
        or max(lags) > _OTHER_LAG * min(lags)
        or math.dist(*winds) > _OTHER_WIND * max(math.hypot(*wind) for wind in winds)
        or (model.floor is None) != (told.floor is None)
    )


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{float(f'{number:.3g}'):g}" for number in numbers)
