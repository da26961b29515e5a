"""Estimators share placed samples, not maps: a sample is small, and is easy to count once."""
