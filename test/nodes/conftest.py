import pytest

from support.ros import Rig


def _rig_in(folder):
    rig = Rig(folder)
    yield rig
    rig.close()
    for process in rig.processes:
        assert "Traceback" not in process.output, process.output


@pytest.fixture
def rig(tmp_path):
    yield from _rig_in(tmp_path)


@pytest.fixture(scope="module")
def shared_rig(tmp_path_factory):
    """For a file whose tests all talk to one node, since starting one takes seconds."""
    yield from _rig_in(tmp_path_factory.mktemp("rig"))
