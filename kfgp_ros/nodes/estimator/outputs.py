"""Publishes the map in its several forms."""

from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus, PointCloud2
from std_msgs.msg import Header

from kfgp_ros.core.field_map import Region, exceedance
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.msg import FieldGrid, FieldRegion, VarianceMap
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.running import LATCHED


class Outputs:
    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._field = node.create_publisher(FieldGrid, "~/field", LATCHED)
        self._variance = node.create_publisher(VarianceMap, "~/variance", LATCHED)
        self._locations = node.create_publisher(PointCloud2, "~/locations", LATCHED)
        self._exceedance = node.create_publisher(OccupancyGrid, "~/exceedance", LATCHED)
        self._region = node.create_publisher(FieldRegion, "~/region", LATCHED)
        self._datum = node.create_publisher(NavSatFix, "~/datum", LATCHED)
        self._mean_view = node.create_publisher(PointCloud2, "~/view/mean", 1)
        self._uncertainty_view = node.create_publisher(PointCloud2, "~/view/uncertainty", 1)
        self._published_datum: Any = None

    def publish_map(self) -> None:
        pipeline = self._pipeline
        parameters, estimator = pipeline.parameters, pipeline.estimator
        mapped = pipeline.map()
        time, grid, mean, variance = mapped.time, mapped.grid, mapped.mean, mapped.variance
        head = conversions.header(time, parameters["frame_id"])

        labels = {name: parameters[name] for name in ("quantity", "unit")}
        field = conversions.field_grid(head, grid, mean, variance, **labels)
        self._field.publish(field)
        prior = float(np.float32(estimator.model.variance))
        self._variance.publish(
            VarianceMap(header=head, grid=field.grid, prior_variance=prior, variance=field.variance)
        )
        if parameters["threshold"] is not None:
            self._publish_region(head, grid, mean, variance)
        self._publish_views(head, grid, mean, variance)
        if self._locations.get_subscription_count():
            drift = estimator.displacement(time) - estimator.displacement()
            self._locations.publish(conversions.point_cloud(head, estimator.locations + drift))

    def publish_datum(self) -> None:
        """Once, as soon as it is known."""
        frame = self._pipeline.pairing.frame
        if (datum := frame.datum) is None or datum == self._published_datum:
            return
        self._published_datum = datum
        fix = NavSatFix(header=conversions.header(self._pipeline.time, frame.name))
        fix.status.status = NavSatStatus.STATUS_FIX
        fix.latitude, fix.longitude, fix.altitude = datum.latitude, datum.longitude, datum.altitude
        self._datum.publish(fix)

    def _publish_region(self, head: Header, grid: Grid, mean: Array, variance: Array) -> None:
        threshold = self._pipeline.parameters["threshold"]
        probability = exceedance(mean, variance, threshold)
        self._exceedance.publish(conversions.occupancy_grid(head, grid, probability))
        region = Region.above(threshold, grid, mean)
        message = FieldRegion(header=head, threshold=threshold, size=region.size)
        message.centre, message.dimension = conversions.point(region.centre), region.dimension
        self._region.publish(message)

    def _publish_views(self, head: Header, grid: Grid, mean: Array, variance: Array) -> None:
        """For RViz, and built only while someone looks."""
        threshold = self._pipeline.parameters["threshold"]
        # A solid block of cells would hide the cloud inside it.
        is_solid = grid.dimension == 3 and min(grid.counts) > 1
        shown = mean > threshold if is_solid and threshold is not None else slice(None)
        if self._mean_view.get_subscription_count():
            self._mean_view.publish(conversions.point_cloud(head, grid.points[shown], mean[shown]))
        if self._uncertainty_view.get_subscription_count():
            cloud = conversions.point_cloud(head, grid.points[shown], np.sqrt(variance[shown]))
            self._uncertainty_view.publish(cloud)
