"""What users would pick instead, each with the estimator's `update` and `predict`."""
