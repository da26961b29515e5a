"""The parameters of the grid."""

from kfgp_ros.parameters.limits import MAX_COORDINATE
from kfgp_ros.parameters.parameter import Parameter

# fmt: off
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
              "Moves the grid with the wind, keeps it centred on the robots in x and y, or "
              "grows and moves it to cover their tracks.",
              choices=("none", "wind", "robots", "tracks"), live=True),
    Parameter("grid.quantiles", float, (0.025, 0.5, 0.975), "The levels of the quantile layers.",
              minimum=1e-6, maximum=1 - 1e-6, count=(1, 64), live=True),
    Parameter("threshold", float, None,
              "The level for the exceedance map, the region and the summary. By default none of "
              "them is published.",
              live=True),
)
# fmt: on
