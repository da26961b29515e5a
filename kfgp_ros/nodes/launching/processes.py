"""Runs a launch file's nodes, with `ros2 launch` or, where there is none, without."""

import shutil
import signal
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ament_index_python.packages import get_package_prefix, get_package_share_directory

from kfgp_ros.nodes.launching.plans import MakePlan, plan

_GRACE = 20.0  # real seconds for a process to end when asked


@contextmanager
def launched(
    name: str, arguments: Mapping[str, str], log: Path, make_plan: MakePlan | None = None
) -> Iterator[list[subprocess.Popen]]:
    """The processes of `launch/<name>.launch.py`, which write to `log` and end with the block."""
    processes: list[subprocess.Popen] = []
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        output = stack.enter_context(log.open("w"))
        stack.callback(_stop, processes)
        for command in _commands(name, arguments, scratch, make_plan or partial(plan, name)):
            processes.append(
                subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
            )
        yield processes


def _commands(
    name: str, arguments: Mapping[str, str], scratch: Path, make_plan: MakePlan
) -> list[list[str]]:
    if shutil.which("ros2"):
        words = [f"{key}:={value}" for key, value in arguments.items()]
        return [["ros2", "launch", "--noninteractive", "kfgp_ros", f"{name}.launch.py", *words]]
    planned = make_plan(arguments, Path(get_package_share_directory("kfgp_ros")), scratch)
    programs = Path(get_package_prefix("kfgp_ros")) / "lib" / "kfgp_ros"
    return [
        [
            str(programs / process.executable),
            *("--ros-args", "-r", f"__ns:=/{planned.namespace_for(process).lstrip('/')}"),
            *("--params-file", *process.parameters),
        ]
        for process in planned.processes
    ]


def _stop(processes: list[subprocess.Popen]) -> None:
    for process in processes:
        process.send_signal(signal.SIGINT)
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE)
        process.kill()
