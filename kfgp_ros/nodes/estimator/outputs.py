"""Publishes the map in its several forms."""

from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus, PointCloud2
from std_msgs.msg import Header

from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap, Region
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.msg import FieldBand, FieldGrid, FieldModel, FieldRegion, QuantileGrid, VarianceMap
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.estimator.placed import PlacedPublisher
from kfgp_ros.nodes.estimator.summary import SummaryPublisher
from kfgp_ros.nodes.running import LATCHED


class Outputs:
    def __init__(self, node: Node, pipeline: LiveMap) -> None:
        self._pipeline = pipeline
        self._field = node.create_publisher(FieldGrid, "~/field", LATCHED)
        self._band = node.create_publisher(FieldBand, "~/band", LATCHED)
        self._variance = node.create_publisher(VarianceMap, "~/variance", LATCHED)
        self._quantiles = node.create_publisher(QuantileGrid, "~/quantiles", LATCHED)
        self._model = node.create_publisher(FieldModel, "~/model", LATCHED)
        self._locations = node.create_publisher(PointCloud2, "~/locations", LATCHED)
        self._exceedance = node.create_publisher(OccupancyGrid, "~/exceedance", LATCHED)
        self._region = node.create_publisher(FieldRegion, "~/region", LATCHED)
        self._datum = node.create_publisher(NavSatFix, "~/datum", LATCHED)
        self._mean_view = node.create_publisher(PointCloud2, "~/view/mean", 1)
        self._uncertainty_view = node.create_publisher(PointCloud2, "~/view/uncertainty", 1)
        self.summary = SummaryPublisher(node)
        self.placed = PlacedPublisher(node, pipeline)
        self._published_datum: Any = None
        self._published_model: Any = None

    def publish_map(self) -> None:
        parameters, estimator = self._pipeline.parameters, self._pipeline.estimator
        mapped = self._pipeline.map()
        head = self._header(mapped.time)

        labels = {name: parameters[name] for name in ("quantity", "unit")}
        field = conversions.field_grid(head, mapped.grid, mapped.mean, mapped.variance, **labels)
        self._field.publish(field)
        if self._band.get_subscription_count():
            band = Band.of(mapped, parameters["threshold"])
            self._band.publish(conversions.field_band(head, mapped.grid, band))
        prior = float(np.float32(estimator.model.field_variance))
        self._variance.publish(
            VarianceMap(header=head, grid=field.grid, prior_variance=prior, variance=field.variance)
        )
        levels = parameters["grid.quantiles"]
        self._quantiles.publish(conversions.quantile_grid(head, mapped, levels, **labels))
        if parameters["threshold"] is not None:
            self._publish_region(head, mapped)
            self.summary.offer(head, mapped, estimator, parameters)
        self._publish_views(head, mapped)
        if self._locations.get_subscription_count():
            drift = estimator.displacement(mapped.time) - estimator.displacement()
            self._locations.publish(conversions.point_cloud(head, estimator.locations + drift))

    def publish_model(self) -> None:
        """Whenever it, or the wind, has changed."""
        estimator = self._pipeline.estimator
        current = (estimator.model, estimator.wind.tolist(), estimator.is_learned)
        if current != self._published_model:
            self._published_model = current
            self._model.publish(
                conversions.field_model(self._header(self._pipeline.time), estimator)
            )

    def publish_datum(self) -> None:
        """Once, as soon as it is known."""
        if (datum := self._pipeline.pairing.frame.datum) is None or datum == self._published_datum:
            return
        self._published_datum = datum
        fix = NavSatFix(header=self._header(self._pipeline.time))
        fix.status.status = NavSatStatus.STATUS_FIX
        fix.latitude, fix.longitude, fix.altitude = datum.latitude, datum.longitude, datum.altitude
        self._datum.publish(fix)

    def _header(self, time: float) -> Header:
        pipeline = self._pipeline
        return conversions.header(pipeline.clock.stamp_of(time), pipeline.parameters["frame_id"])

    def _publish_region(self, head: Header, mapped: FieldMap) -> None:
        threshold, grid = self._pipeline.parameters["threshold"], mapped.grid
        probability = mapped.exceedance(threshold)
        self._exceedance.publish(conversions.occupancy_grid(head, grid, probability))
        region = Region.above(threshold, grid, mapped.median)
        message = FieldRegion(header=head, threshold=threshold, size=region.size)
        message.centre, message.dimension = conversions.point(region.centre), region.dimension
        self._region.publish(message)

    def _publish_views(self, head: Header, mapped: FieldMap) -> None:
        """For RViz, and built only while someone looks."""
        threshold, grid = self._pipeline.parameters["threshold"], mapped.grid
        # A solid block of cells would hide the cloud inside it.
        is_solid = grid.dimension == 3 and min(grid.counts) > 1
        shown = mapped.median > threshold if is_solid and threshold is not None else slice(None)
        if self._mean_view.get_subscription_count():
            cloud = conversions.point_cloud(head, grid.points[shown], mapped.mean[shown])
            self._mean_view.publish(cloud)
        if self._uncertainty_view.get_subscription_count():
            deviation = np.sqrt(mapped.variance[shown])
            self._uncertainty_view.publish(
                conversions.point_cloud(head, grid.points[shown], deviation)
            )
