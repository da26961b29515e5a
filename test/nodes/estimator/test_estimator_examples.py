"""The manual's publisher and subscriber, run as they stand beside the shipped file."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def test_the_publishers_slope_shows_in_the_subscriber(rig):
    text = (ROOT / "docs" / "interface.md").read_text("utf-8")
    publisher, subscriber = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    rig.start("adaptive_estimator", files=[ROOT / "config" / "adaptive.yaml"])
    printed = rig.folder / "printed"

    def started(example, output):
        command = [sys.executable, "-uc", example, "--ros-args", "-r", f"__ns:={rig.namespace}"]
        environment = {**os.environ, "ROS_LOG_DIR": str(rig.folder)}
        return subprocess.Popen(command, stdout=output, cwd=rig.folder, env=environment)

    def shows_the_top_of_the_slope():
        assert all(program.poll() is None for program in programs)
        peaks = re.findall(r"(\S+) at x = (\S+),", printed.read_text())
        # The map may carry the slope on beyond the track, but not above the true plane.
        return any(21.5 < float(top) < 21 + float(x) / 25 and float(x) > 40 for top, x in peaks)

    with printed.open("w") as output:
        programs = [started(example, output) for example in (publisher, subscriber)]
    try:
        rig.wait_for(shows_the_top_of_the_slope)
    finally:
        for program in programs:
            program.kill()
            program.wait()
    assert rig.wait_for(lambda: rig.status("probe"))["samples_rejected"] == 0
