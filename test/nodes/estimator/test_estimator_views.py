from sensor_msgs.msg import PointCloud2

from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.estimator.outputs import Outputs
from support.mapping import Mapping


def test_a_layer_for_rviz_is_built_only_while_someone_subscribes(rig, monkeypatch):
    sizes, build = [], conversions.point_cloud

    def counting(head, points, *intensity):
        sizes.append(len(points))
        return build(head, points, *intensity)

    monkeypatch.setattr(conversions, "point_cloud", counting)
    outputs = Outputs(rig.node, Mapping().pipeline)
    outputs.publish_map()
    assert not sizes

    layers = rig.listen(PointCloud2, "~/view/mean")
    rig.wait_for(lambda: layers, meanwhile=outputs.publish_map)
    sizes.clear()
    outputs.publish_map()
    assert sizes == [60]
