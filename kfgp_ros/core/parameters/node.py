"""The parameters of the estimator node: its robots, their messages, and its policy for time."""

from kfgp_ros.core.limits import MAX_COORDINATE, MAX_ROBOTS
from kfgp_ros.core.parameters.parameter import Parameter

ROBOT_NAME = (
    r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*",
    "a ROS name (letters, digits and underscores, not starting with a digit)",
)
_TOPIC = (r"(~/|/)?([A-Za-z_]|\{robot\})([A-Za-z0-9_]|\{robot\}|/(?=[A-Za-z_{]))*", "a topic name")
_FIELD_PATH = (r"([A-Za-z]\w*(\[\d+\])?(\.[A-Za-z]\w*(\[\d+\])?)*)?", "a path such as a.b[2].c")

# fmt: off
NODE = (
    Parameter("robots", str, (), "Names; each gets a pose and a measurement subscription.",
              pattern=ROBOT_NAME, count=(0, MAX_ROBOTS), live=True),
    Parameter("frame_id", str, "map", "The map frame.", pattern=(r"\S+", "a name without spaces")),
    Parameter("quantity", str, "", "What is mapped; a label carried in the grids."),
    Parameter("unit", str, "", "The field's unit; a label carried in the grids."),
    Parameter("datum", float, None,
              "The latitude, longitude and altitude of the map frame's origin, for GPS poses. "
              "By default the first fix, which is then reported.",
              unit="°, °, m", minimum=-1e5, maximum=1e5, count=(2, 3)),
    Parameter("threads", int, 1,
              "BLAS threads. It needs threadpoolctl; without that, set OPENBLAS_NUM_THREADS.",
              minimum=1, maximum=256),
    Parameter("use_sim_time", bool, False, "ROS's own switch: take the time from `/clock`."),
    Parameter("wind.topic", str, "", "A topic that changes `model.wind` in flight; empty for none.",
              pattern=(f"({_TOPIC[0]})?", _TOPIC[1])),
    Parameter("wind.type", str, "Vector3Stamped",
              "Its `geometry_msgs` type: the air's velocity in the map frame.",
              choices=("Vector3Stamped", "Vector3", "TwistStamped", "TwistWithCovarianceStamped")),
    Parameter("gate.deviations", float, 8.0,
              "A reading this many standard deviations from its prediction is held back as an "
              "outlier; 0 turns the gate off.", minimum=0),
    Parameter("gate.confirmations", int, 3,
              "So many such readings in a row from one source are a real step, and all count.",
              minimum=2, maximum=100),
    Parameter("timing.max_wait", float, 5.0,
              "How long a message waits for its poses, or for the clock to reach its stamp.",
              unit="s", minimum=0, maximum=3600),
    Parameter("timing.max_age", float, 300.0, "Messages stamped further in the past are rejected.",
              unit="s", minimum=0.001),
    Parameter("timing.max_lead", float, 0.5,
              "How far ahead of the clock a stamp may be and still be used at once.",
              unit="s", minimum=0),
    Parameter("timing.max_backlog", float, 5.0,
              "Under overload, samples that have queued for this long are shed.",
              unit="s", minimum=0.01),
    Parameter("diagnostics.period", float, 1.0, "Real time between reports on `/diagnostics`.",
              unit="s", minimum=0.05),
    Parameter("checkpoint.path", str, "", "The node's checkpoint file; empty for none."),
    Parameter("checkpoint.period", float, 60.0,
              "Real time between checkpoints; 0 writes only on request and at exit.",
              unit="s", minimum=0),
    Parameter("checkpoint.resume", bool, True, "Start from the checkpoint if the file exists."),
)

# Each of these can be set for one robot as per_robot.<name>.<the part after "inputs.">.
INPUTS = (
    Parameter("inputs.pose.topic", str, "{robot}/pose", "`{robot}` stands for the robot's name.",
              pattern=_TOPIC),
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
              "`{robot}` stands for the robot's name.", pattern=_TOPIC),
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
