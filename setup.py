"""Lets pip install the library and `kfgp`. colcon builds the package from CMakeLists.txt."""

from setuptools import setup

setup()
