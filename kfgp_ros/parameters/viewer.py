"""The parameters of the viewer."""

from kfgp_ros.parameters.parameter import Parameter

# fmt: off
VIEWER = (
    Parameter("viewer.host", str, "127.0.0.1",
              "Where the page is served; `0.0.0.0` shows it to the whole network.",
              pattern=(r"[\w.:-]{1,253}", "an address or a name of this computer")),
    Parameter("viewer.port", int, 8642, "Its port; 0 takes any free one.",
              minimum=0, maximum=65535),
)
# fmt: on
