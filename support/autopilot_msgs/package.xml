<?xml version="1.0"?>
<package format="3">
  <name>autopilot_msgs</name>
  <version>0.0.0</version>
  <description>For the tests only: messages with the shape of PX4's, as far as it is read.</description>
  <maintainer email="maintainers@kfgp-ros.invalid">The kfgp_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
