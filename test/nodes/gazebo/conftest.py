import pytest

from support.gazebo import Gazebo


@pytest.fixture
def gazebo(tmp_path):
    gazebo = Gazebo(tmp_path)
    yield gazebo
    gazebo.close()
