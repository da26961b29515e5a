"""Eviction policies as a user would write them, for a node to import by name."""

import time

import numpy as np

from kfgp_ros.core import EvictionPolicy


class Easternmost(EvictionPolicy):
    def select(self, stored, count):
        return np.argsort(-stored.positions[:, 0])[:count]


class Slow(Easternmost):
    """Overloads a node on any machine."""

    def select(self, stored, count):
        time.sleep(0.4)
        return super().select(stored, count)
