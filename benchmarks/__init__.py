"""Measurements of speed, memory and map quality. Run each as `python -m benchmarks.<name>`."""
