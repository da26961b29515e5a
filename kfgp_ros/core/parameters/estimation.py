"""The parameters of the model, the memory and the grid."""

from kfgp_ros.core.limits import MAX_COORDINATE, MAX_LOCATIONS, MAX_WIND
from kfgp_ros.core.parameters.parameter import Parameter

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

MEMORY = (
    Parameter("memory.max_locations", int, 300, "The hard cap on stored locations.",
              minimum=1, maximum=MAX_LOCATIONS, live=True),
    Parameter("memory.eviction", str, "least_informative",
              "Which locations go when the cap is reached.",
              choices=("least_informative", "oldest", "farthest"),
              pattern=(r"[A-Za-z_][\w.]*:[A-Za-z_]\w*", "package.module:Name"), live=True),
    Parameter("memory.novelty", float, None,
              "The share of prior variance that a location must add to be stored; 0 stores every "
              "distinct one. By default a tenth of the noise-to-prior ratio, within 1e-8 to 1e-2.",
              minimum=0, maximum=0.99),
    Parameter("memory.reconstruction", str, "exact",
              "`exact` carries the whole state across a change of locations; "
              "`virtual_measurements` rebuilds it from the field, as the paper does.",
              choices=("exact", "virtual_measurements")),
)

GRID = (
    Parameter("grid.origin", float, None,
              "The lowest corner. By default the grid is centred on the frame's origin.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(1, 3), live=True),
    Parameter("grid.size", float, None,
              "The extent per axis; 0 makes that axis one slice. By default 15 length scales "
              "along x and y, and a slice in z.",
              unit="m", minimum=0, maximum=MAX_COORDINATE, count=(1, 3), live=True),
    Parameter("grid.resolution", float, None,
              "The edge of a cell. By default a quarter of the shortest length scale.",
              unit="m", minimum=1e-9, maximum=MAX_COORDINATE, live=True),
    Parameter("grid.rate", float, 1.0,
              "Grids per second, of the node's clock or of real time, whichever runs faster; "
              "0 publishes none.",
              unit="Hz", minimum=0, maximum=100, live=True),
    Parameter("grid.horizon", float, 0.0, "How far ahead each grid forecasts.",
              unit="s", minimum=0, maximum=1e8, live=True),
    Parameter("grid.follow", str, "none",
              "Moves the grid with the wind, or keeps it centred on the robots in x and y.",
              choices=("none", "wind", "robots"), live=True),
    Parameter("threshold", float, None,
              "The level for the exceedance map and the region. By default neither is published.",
              live=True),
)
# fmt: on
