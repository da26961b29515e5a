"""Which readings are not to be believed: outliers, glitches and no-data codes."""
