"""The parameters of the memory."""

from kfgp_ros.parameters.limits import MAX_LOCATIONS, MAX_TILES
from kfgp_ros.parameters.parameter import Parameter

# fmt: off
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
    Parameter("memory.tiles", int, 1,
              "The most tiles, each a filter within `memory.max_locations`, for areas that one "
              "cannot hold. Their size follows the model.", minimum=1, maximum=MAX_TILES),
    Parameter("memory.history", int, 4000,
              "How many samples are kept for learning, and for replaying very late ones; as many "
              "again for every eight tiles in use.",
              minimum=100, maximum=1_000_000),
)
# fmt: on
