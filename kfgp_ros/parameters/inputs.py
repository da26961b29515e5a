"""The parameters that say how robots' messages are read."""

from kfgp_ros.parameters.limits import MAX_COORDINATE
from kfgp_ros.parameters.node import TOPIC
from kfgp_ros.parameters.parameter import Parameter

_FIELD_PATH = (r"([A-Za-z]\w*(\[\d+\])?(\.[A-Za-z]\w*(\[\d+\])?)*)?", "a path such as a.b[2].c")

# fmt: off
# Each of these can be set for one robot as per_robot.<name>.<the part after "inputs.">.
INPUTS = (
    Parameter("inputs.pose.topic", str, "{robot}/pose", "`{robot}` stands for the robot's name.",
              pattern=TOPIC),
    Parameter("inputs.pose.type", str, "PoseStamped", "The pose's message type.",
              choices=("PoseStamped", "PoseWithCovarianceStamped", "Odometry", "NavSatFix")),
    Parameter("inputs.pose.frame", str, "",
              "Another `frame_id` to accept: the frame that `axes` and `offset` describe. "
              "`{robot}` stands for the robot's name."),
    Parameter("inputs.pose.axes", str, "enu",
              "East-north-up, or north-east-down. Not applied to GPS fixes.",
              choices=("enu", "ned")),
    Parameter("inputs.pose.offset", float, (0.0, 0.0, 0.0),
              "Added to each pose: the robot's own origin, in the map frame.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(1, 3)),
    Parameter("inputs.pose.max_gap", float, 2.5,
              "No sample is placed between two poses that are further apart than this.",
              unit="s", minimum=0),
    Parameter("inputs.measurement.topic", str, "{robot}/measurement",
              "`{robot}` stands for the robot's name.", pattern=TOPIC),
    Parameter("inputs.measurement.type", str, "ScalarMeasurement",
              "The reading's message type. Any other than those named needs `field`.",
              choices=("ScalarMeasurement", "Temperature", "RelativeHumidity", "FluidPressure",
                       "Illuminance", "Range"),
              pattern=(r"[a-z]\w*/(msg/)?[A-Z]\w*", "package/msg/Type")),
    Parameter("inputs.measurement.field", str, "",
              "Where the value stands in the message, such as `data` or `values[2].ppm`.",
              pattern=_FIELD_PATH),
    Parameter("inputs.measurement.delay", float, 0.0,
              "How long before its stamp a reading was really taken.",
              unit="s", minimum=-3600, maximum=3600),
    Parameter("inputs.measurement.scale", float, 1.0,
              "The value is scale × reading + offset. A stated variance is scaled to match."),
    Parameter("inputs.measurement.offset", float, 0.0, "See `scale`."),
    Parameter("inputs.measurement.noise_variance", float, 0.0,
              "Replaces the message's own variance, in the field's unit squared; 0 keeps it.",
              minimum=0, maximum=1e100, live=True),
    Parameter("inputs.stamp", str, "header",
              "`arrival` ignores the stamps in the messages and takes the node's clock.",
              choices=("header", "arrival")),
    Parameter("inputs.reliability", str, "auto",
              "The subscriptions' QoS. `auto` is reliable until a best-effort publisher appears.",
              choices=("auto", "reliable", "best_effort")),
)
# fmt: on
