"""What the user has told the learner, and the rough model that serves until it knows more."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import SCHEMA

_SCALES_ACROSS = 10
_LEVEL = (names.MEAN, names.VARIANCE, names.WARP_LATENT, names.WARP_VALUES)


@dataclass(frozen=True)
class Guess:
    """A first guess, of which the names in `keep` are not to change.

    `wanted` names optional parts, a wind or offsets, that need not earn their place.
    """

    model: Model
    keep: Collection[str] = ()
    wanted: Collection[str] = ()

    def __post_init__(self) -> None:
        if unknown := set(self.keep) - (known := set(self.settings)):
            raise ValueError(f"cannot keep {min(unknown)}; choose from {', '.join(sorted(known))}")
        object.__setattr__(self, "keep", tuple(sorted(set(self.keep))))

    @cached_property
    def settings(self) -> Settings:
        unused = (names.FINE_RATIO, names.TIME_SCALE, "model.time.period", "model.time.order")
        return {name: SCHEMA[name].default for name in unused} | self.model.as_parameters()

    @cached_property
    def kept(self) -> frozenset[str]:
        """The names in `keep`, with those that would change their meaning, and a given floor."""
        kept = set(self.keep)
        if kept & set(_LEVEL):
            kept |= {names.WARP_LATENT, names.WARP_VALUES, names.FLOOR}
        if kept & {names.BIAS_VARIANCE} and self.model.bias_variance:
            kept |= {names.WARP_LATENT, names.WARP_VALUES}
        if names.SPACE_SCALE in kept:
            kept |= {names.FINE_SHARE, names.FINE_RATIO, names.SLANT}
        if names.TIME_SCALE in kept:
            kept.add(names.LASTING)
        if self.model.floor is not None:
            kept.add(names.FLOOR)
        return frozenset(kept)

    def tells(self, *some: str) -> bool:
        """Whether any of these is guessed. A default says nothing of the field."""
        return any(
            name in self.keep
            or np.any(np.ravel(self.settings[name]) != np.ravel(SCHEMA[name].default)[0])
            for name in some
        )

    @property
    def is_whole(self) -> bool:
        """Whether it is a model to fly on, and not just the defaults with a wind or a floor."""
        return self.tells(*_LEVEL, names.SPACE_SCALE)

    def space_scales(self, samples: Samples) -> tuple[float, ...]:
        """As guessed, or a tenth of the sampled region. x and y share theirs; so does a level z."""
        extents = samples.extents
        if not extents.any() or names.SPACE_SCALE in self.keep:
            return self.model.space_scales
        level = extents[:2].max() or extents.max()
        sides = np.array([level, level, extents[-1] or level][: len(extents)])
        scales = np.maximum(sides / _SCALES_ACROSS, 1e-6)
        if self.tells(names.SPACE_SCALE):  # as far as such a region could show it
            scales = np.clip(self.model.space_scales, scales / 100, scales * 10)
        return tuple(scales.tolist())

    def time_scale(self, samples: Samples) -> float:
        is_guessed = self.tells(names.TIME_SCALE) or not samples.duration
        return self.settings[names.TIME_SCALE] if is_guessed else max(samples.duration, 1e-6)

    def rough(self, samples: Samples) -> Settings:
        """For readings that are too few or too featureless to fit: their level, in a wide band."""
        level, spread = float(samples.values.mean()), float(samples.values.var())
        if spread > (1e-12 * level) ** 2:
            variance, noise = spread * (9 + 100 / len(samples)), spread / 2
        else:
            variance = level**2 / 4 or 1.0
            noise = variance / 100
        changes = {
            names.MEAN: level,
            names.VARIANCE: min(max(variance, 1e-100), 1e100),
            names.NOISE: min(noise, 1e100),
            names.SPACE_SCALE: self.space_scales(samples),
            names.TIME_SCALE: self.time_scale(samples),
            names.WARP_LATENT: None,
            names.WARP_VALUES: None,
        }
        return {**self.settings, **changes, **{name: self.settings[name] for name in self.kept}}
