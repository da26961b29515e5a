"""The parameters of sharing samples between estimators."""

from kfgp_ros.parameters.parameter import Parameter

_TOPIC = (r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*", "a topic name")

# fmt: off
FLEET = (
    Parameter("fleet.share", bool, False, "Exchange samples with other estimators."),
    Parameter("fleet.topic", str, "/kfgp/samples",
              "Where they are exchanged. It is absolute, so that all namespaces meet.",
              pattern=_TOPIC),
    Parameter("fleet.depth", int, 600,
              "How many batches, of a second each, are kept for peers that have missed them.",
              minimum=1, maximum=100_000),
)
# fmt: on
