"""Short ways to write real messages."""

from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from kfgp_ros.msg import PointMeasurement, ScalarMeasurement
from kfgp_ros.nodes.conversions import stamp


def header(time, frame=""):
    return Header(stamp=stamp(time), frame_id=frame)


def point(x, y=0.0, z=0.0):
    return Point(x=float(x), y=float(y), z=float(z))


def clock(time):
    return Clock(clock=stamp(time))


def pose(time, position, frame="map"):
    message = PoseStamped(header=header(time, frame))
    message.pose.position = point(*position)
    return message


def reading(time, value, variance=0.0):
    return ScalarMeasurement(header=header(time), value=float(value), variance=float(variance))


def placed(time, position, value, variance=0.0, source="probe", frame="map"):
    return PointMeasurement(
        header=header(time, frame),
        position=point(*position),
        value=float(value),
        variance=float(variance),
        source=source,
    )


def pose_with_covariance(time, position, frame="map"):
    message = PoseWithCovarianceStamped(header=header(time, frame))
    message.pose.pose.position = point(*position)
    return message


def odometry(time, position, frame="map", child="base_link"):
    message = Odometry(header=header(time, frame), child_frame_id=child)
    message.pose.pose.position = point(*position)
    return message


def fix(time, latitude, longitude, altitude=0.0, status=NavSatStatus.STATUS_FIX):
    message = NavSatFix(header=header(time, "gps"), status=NavSatStatus(status=status))
    message.latitude, message.longitude = float(latitude), float(longitude)
    message.altitude = float(altitude)
    return message


def wind(time, x, y, frame="map"):
    return Vector3Stamped(header=header(time, frame), vector=Vector3(x=float(x), y=float(y)))
