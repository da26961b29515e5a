"""Hears autopilots and steers them over MAVLink, without ROS. It needs pymavlink."""
