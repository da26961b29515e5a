"""The nodes of a simulated mission, and the planner and follower that also fly real ones."""
