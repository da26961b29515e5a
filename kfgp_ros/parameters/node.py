"""The parameters of the estimator node: its robots and its policy for time."""

from kfgp_ros.parameters.limits import MAX_ROBOTS
from kfgp_ros.parameters.parameter import Parameter

ROBOT_NAME = (
    r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*",
    "a ROS name (letters, digits and underscores, not starting with a digit)",
)
TOPIC = (r"(~/|/)?([A-Za-z_]|\{robot\})([A-Za-z0-9_]|\{robot\}|/(?=[A-Za-z_{]))*", "a topic name")
MESSAGE_TYPE = (r"[a-z]\w*/(msg/)?[A-Z]\w*", "package/msg/Type")
FIELD_PATH = (r"[A-Za-z]\w*(\[\d+\])?(\.[A-Za-z]\w*(\[\d+\])?)*", "a path such as a.b[2].c")


# fmt: off
NODE = (
    Parameter("robots", str, (), "Names; each gets a pose and a measurement subscription.",
              pattern=ROBOT_NAME, count=(0, MAX_ROBOTS), live=True),
    Parameter("frame_id", str, "map", "The map frame.", pattern=(r"\S+", "a name without spaces")),
    Parameter("quantity", str, "", "What is mapped; a label carried in the grids."),
    Parameter("unit", str, "", "The field's unit; a label carried in the grids."),
    Parameter("datum", float, None,
              "The map frame's origin, for GPS poses: latitude, longitude, and height above the "
              "WGS 84 ellipsoid. By default the first fix that others bear out.",
              unit="°, °, m", minimum=-1e5, maximum=1e5, count=(2, 3)),
    Parameter("geoid_height", float, None,
              "How far sea level lies above the ellipsoid here, to join altitudes of both kinds.",
              unit="m", minimum=-200, maximum=200),
    Parameter("threads", int, 1,
              "BLAS threads. It needs threadpoolctl; without that, set OPENBLAS_NUM_THREADS.",
              minimum=1, maximum=256),
    Parameter("use_sim_time", bool, False, "ROS's own switch: take the time from `/clock`."),
    Parameter("wind.topic", str, "", "A topic that changes `model.wind` in flight; empty for none.",
              pattern=(f"({TOPIC[0]})?", TOPIC[1])),
    Parameter("wind.type", str, "Vector3Stamped",
              "Its type: the air's velocity in the map frame. Any other than those named needs "
              "`fields`.",
              choices=("Vector3Stamped", "Vector3", "TwistStamped", "TwistWithCovarianceStamped"),
              pattern=MESSAGE_TYPE),
    Parameter("wind.fields", str, (), "Where the speeds to the east, north and up stand.",
              pattern=FIELD_PATH, count=(0, 3)),
    Parameter("wind.variances", str, (), "Where their variances stand.",
              pattern=FIELD_PATH, count=(0, 3)),
    Parameter("gate.deviations", float, 8.0,
              "With a given Gaussian model, a reading this many standard deviations from its "
              "prediction is held back as an outlier. While learning, or with a floor or a warp, "
              "only far wilder ones are. 0 turns the gate off.", minimum=0),
    Parameter("gate.confirmations", int, 3,
              "So many such readings in a row from one source are a real step, and all count.",
              minimum=2, maximum=100),
    Parameter("timing.max_wait", float, 5.0,
              "How long a message waits for its poses or transforms, or for the clock to reach "
              "its stamp.",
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
    Parameter("record.path", str, "",
              "A CSV file for the placed samples, which `kfgp map` reads; empty for none."),
    Parameter("checkpoint.path", str, "", "The node's checkpoint file; empty for none."),
    Parameter("checkpoint.period", float, 60.0,
              "Real time between checkpoints; 0 writes only on request and at exit.",
              unit="s", minimum=0),
    Parameter("checkpoint.resume", bool, True, "Start from the checkpoint if the file exists."),
)
# fmt: on
