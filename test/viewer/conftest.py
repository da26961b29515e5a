import pytest

from support.boards import Served


@pytest.fixture
def served():
    running = Served()
    yield running
    running.close()
