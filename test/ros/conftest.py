import pytest

from support.ros import Rig


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.close()
    for process in rig.processes:
        assert "Traceback" not in process.output, process.output
