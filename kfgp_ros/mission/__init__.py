"""Simulated fields and vehicles, and planning. Needs no ROS."""
