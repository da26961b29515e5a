"""The true fields that simulated drones measure."""
