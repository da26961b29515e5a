"""Tables, bags and parameter files in; maps and pictures out. Needs no ROS."""
