"""The parameters that say how robots' messages are read."""

from kfgp_ros.parameters.limits import MAX_COORDINATE
from kfgp_ros.parameters.node import FIELD_PATH, MESSAGE_TYPE, TOPIC
from kfgp_ros.parameters.parameter import Parameter

_FLAG = (FIELD_PATH[0] + r"( *= *-?\d+)?", "a path, alone or as in `pose_frame=1`")
_STAMP = (f"({FIELD_PATH[0]}( (s|ms|us|ns))?)?", "a path, perhaps followed by s, ms, us or ns")

_INTEGERS = (f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64))
STD_NUMBERS = ("Float32", "Float64", *_INTEGERS)

# fmt: off
# Each of these can be set for one robot as per_robot.<name>.<the part after "inputs.">.
INPUTS = (
    Parameter("inputs.pose.topic", str, "{robot}/pose", "`{robot}` stands for the robot's name.",
              pattern=TOPIC),
    Parameter("inputs.pose.type", str, "PoseStamped",
              "The pose's message type. Any other than those named needs `fields`. With `tf` there "
              "is no pose topic: each reading is placed by its `frame_id`.",
              choices=("PoseStamped", "PoseWithCovarianceStamped", "Odometry", "NavSatFix", "tf"),
              pattern=MESSAGE_TYPE),
    Parameter("inputs.pose.fields", str, (), "Where the coordinates stand, in the order of `axes`.",
              pattern=FIELD_PATH, count=(0, 3)),
    Parameter("inputs.pose.valid", str, (), "Flags that must all be set for a pose to count.",
              pattern=_FLAG, count=(0, 16)),
    Parameter("inputs.pose.resets", str, (),
              "Counters of the autopilot's resets. No sample is placed across a change of one.",
              pattern=FIELD_PATH, count=(0, 16)),
    Parameter("inputs.pose.origin", str, (),
              "Where the latitude, longitude and altitude of the robot's own origin stand.",
              pattern=FIELD_PATH, count=(0, 3)),
    Parameter("inputs.pose.frame", str, "",
              "Another `frame_id` to accept: the frame that `axes` and `offset` describe. With "
              "`tf`, the sensor's frame, in place of the reading's. `{robot}` stands for the "
              "robot's name."),
    Parameter("inputs.pose.axes", str, "enu",
              "East-north-up; north-east-down; or latitude, longitude and altitude, as a "
              "`NavSatFix` always is. Not applied to poses that TF places.",
              choices=("enu", "ned", "geodetic")),
    Parameter("inputs.pose.altitude", str, "ellipsoid",
              "What a fix's or an origin's altitude is above. See `geoid_height`.",
              choices=("ellipsoid", "sea_level")),
    Parameter("inputs.pose.offset", float, (0.0, 0.0, 0.0),
              "Added to each pose: the robot's own origin, in the map frame.",
              unit="m", minimum=-MAX_COORDINATE, maximum=MAX_COORDINATE, count=(1, 3)),
    Parameter("inputs.pose.max_gap", float, 2.5,
              "No sample is placed between two poses that are further apart than this.",
              unit="s", minimum=0),
    Parameter("inputs.pose.max_speed", float, 150.0,
              "No sample is placed between two poses that it would take more than this to join.",
              unit="m/s", minimum=0),
    Parameter("inputs.measurement.topic", str, "{robot}/measurement",
              "`{robot}` stands for the robot's name.", pattern=TOPIC),
    Parameter("inputs.measurement.type", str, "ScalarMeasurement",
              "The reading's message type. Any other than those named needs `field`.",
              choices=("ScalarMeasurement", "Temperature", "RelativeHumidity", "FluidPressure",
                       "Illuminance", "Range", *STD_NUMBERS),
              pattern=MESSAGE_TYPE),
    Parameter("inputs.measurement.field", str, "",
              "Where the value stands in the message, such as `data` or `values[2].ppm`.",
              pattern=(f"({FIELD_PATH[0]})?", FIELD_PATH[1])),
    Parameter("inputs.measurement.delay", float, 0.0,
              "How long before its stamp a reading was really taken.",
              unit="s", minimum=-3600, maximum=3600),
    Parameter("inputs.measurement.scale", float, 1.0,
              "The value is scale × reading + offset. A stated variance is scaled to match."),
    Parameter("inputs.measurement.offset", float, 0.0, "See `scale`."),
    Parameter("inputs.measurement.valid_range", float, None,
              "The lowest and highest value that can be real, in the field's unit. Readings "
              "outside it are rejected.", count=(2, 2)),
    Parameter("inputs.measurement.noise_variance", float, 0.0,
              "Replaces the message's own variance, in the field's unit squared; 0 keeps it.",
              minimum=0, maximum=1e100, live=True),
    Parameter("inputs.stamp", str, "header",
              "`arrival` ignores the stamps in the messages and takes the node's clock. `boot` "
              "shifts stamps that count from the robot's start onto that clock.",
              choices=("header", "arrival", "boot")),
    Parameter("inputs.stamp_field", str, "",
              "Where the stamp stands, in the types that have this field, such as `timestamp us`.",
              pattern=_STAMP),
    Parameter("inputs.tf_topic", str, "/tf",
              "Where TF comes from, with `_static` added for the static part; empty for none. "
              "`{robot}` stands for the robot's name.", pattern=(f"({TOPIC[0]})?", TOPIC[1])),
    Parameter("inputs.reliability", str, "auto",
              "The subscriptions' QoS. `auto` is reliable until a best-effort publisher appears.",
              choices=("auto", "reliable", "best_effort")),
)
# fmt: on
