"""Measurements of speed, memory and map quality. Run each as `python -m benchmarks.<name>`."""

import sys
from pathlib import Path

# The slow, independent answers that the tests keep are the benchmarks' yardsticks too.
sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
