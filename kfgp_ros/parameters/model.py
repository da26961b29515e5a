"""The parameters of the model."""

from kfgp_ros.parameters.limits import MAX_COORDINATE, MAX_WIND
from kfgp_ros.parameters.parameter import Parameter

# fmt: off
MODEL = (
    Parameter("model.mean", float, 0.0, "The prior mean, in the field's unit."),
    Parameter("model.variance", float, 1.0, "The prior variance, in the field's unit squared.",
              minimum=1e-100, maximum=1e100),
    Parameter("model.noise_variance", float, 0.01,
              "The sensor's noise variance, for samples that state none.",
              minimum=0, maximum=1e100, live=True),
    Parameter("model.relative_noise", float, 0.0,
              "Adds (this × value)² to every sample's noise variance.",
              minimum=0, maximum=1e3, live=True),
    Parameter("model.space.kernel", str, "matern52", "The correlation in space.",
              choices=("gaussian", "exponential", "matern32", "matern52")),
    Parameter("model.space.length_scale", float, (40.0, 40.0),
              "One per axis. Their count is the map's dimension.",
              unit="m", minimum=1e-9, maximum=MAX_COORDINATE, count=(1, 3)),
    Parameter("model.time.kernel", str, "matern32", "The correlation in time.",
              choices=("exponential", "matern32", "matern52",
                       "gaussian", "damped_cosine", "constant")),
    Parameter("model.time.length_scale", float, 150.0, "How long the field takes to change.",
              unit="s", minimum=1e-9, maximum=1e15),
    Parameter("model.time.period", float, 86400.0, "The period of `damped_cosine`.",
              unit="s", minimum=1e-9, maximum=1e15),
    Parameter("model.time.order", int, 4, "The states per location that approximate `gaussian`.",
              minimum=1, maximum=8),
    Parameter("model.wind", float, None,
              "The field's drift, one speed per axis. By default there is none.",
              unit="m/s", minimum=-MAX_WIND, maximum=MAX_WIND, count=(1, 3)),
    Parameter("model.bias.variance", float, 0.0,
              "The variance of each source's drifting offset; 0 turns offsets off.",
              minimum=0, maximum=1e100),
    Parameter("model.bias.length_scale", float, 3600.0, "How long an offset takes to change.",
              unit="s", minimum=1e-9, maximum=1e15),
)
# fmt: on
