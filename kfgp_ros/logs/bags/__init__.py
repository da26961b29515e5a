"""ROS 1 and ROS 2 bags, replayed through the node's own code. These modules need rosbags."""
