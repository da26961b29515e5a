"""Ties processes to the launch, so that none outlives it, even if it is killed.

As a program, `tether.py COMMAND...` runs one of Gazebo's processes. Asked to end, Gazebo may die of
the signal, crash or hang, above all while it is starting. Here it always ends, whole and quietly.
It is run by its path, and so imports nothing of the package.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

_GRACE = 3.0  # real seconds; `ros2 launch` complains after five


def ending_with_parent(by: str = "INT") -> list[str]:
    """A prefix for a command, which then gets that signal when its parent ends. Only on Linux."""
    return ["setpriv", "--pdeathsig", by] if shutil.which("setpriv") else []


def tethered(command: list[str]) -> list[str]:
    return [*ending_with_parent(), sys.executable, "-I", __file__, *command]


def main(command: list[str]) -> int:
    requests: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT
    for number in numbers:
        signal.signal(number, lambda received, _: requests.append(received))
    # In a session of its own, it gets Ctrl-C only once, and its children can be found.
    child = subprocess.Popen(command, start_new_session=True)
    # The pipe closes however this process ends, and the watchdog then kills what is left.
    script = f"read _; kill -KILL -{child.pid} 2>/dev/null"
    watchdog = subprocess.Popen(["sh", "-c", script], stdin=subprocess.PIPE, start_new_session=True)
    while not requests and child.poll() is None:
        time.sleep(0.1)
    with suppress(ProcessLookupError, subprocess.TimeoutExpired):
        # Unlike SIGINT, this makes Ruby print no backtrace before Gazebo has taken over.
        os.killpg(child.pid, signal.SIGTERM)
        child.wait(_GRACE)
    watchdog.communicate()
    status = child.wait()
    # Python drops its handlers as it ends, and a second Ctrl-C would then kill it.
    for number in numbers:
        signal.signal(number, signal.SIG_IGN)
    return 0 if requests else 128 - status if status < 0 else status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
