"""Learning in a process of its own: in a thread, it would hold the interpreter from the filter.

Run as a program, this is that process. It takes pickled lessons on stdin, answers on stdout, and
ends with the node: at once on Linux, and elsewhere when it finds its stdin closed.
"""

import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from kfgp_ros.core.mapper import Mapper
from kfgp_ros.nodes.launching.tether import ending_with_parent

# Where cores are few, the live map comes first.
_NICENESS = 5


class BackgroundLearning:
    """Call `step` now and then, in the mapper's own thread."""

    def __init__(self, mapper: Mapper, warn: Callable[[str], None]) -> None:
        self.problem = ""
        self.failures = 0
        self.seconds = {"learning": 0.0, "swap": 0.0}  # real ones, of the latest lesson
        self._mapper, self._warn = mapper, warn
        self._process: subprocess.Popen | None = None
        self._courier = ThreadPoolExecutor(1, "learning")  # it only waits on the pipes
        self._running: tuple[Future, int, float] | None = None
        mapper.defer_learning()

    @property
    def is_fitting(self) -> bool:
        return self._running is not None

    def step(self) -> None:
        """Take up a finished lesson, and start the next. A failure leaves the running model."""
        try:
            if self._running and self._running[0].done():
                self._finish()
            if not self._running:
                self._start()
        except Exception as error:
            self._running, self.failures = None, self.failures + 1
            self.problem = f"learning failed, so the running model stays: {error}"
            self._warn(self.problem)

    def close(self) -> None:
        if self._process:
            self._process.kill()
        self._courier.shutdown()
        self._bury()

    def _start(self) -> None:
        if (lesson := self._mapper.estimator.lesson()) is None:
            return
        if not self._process or self._process.poll() is not None:
            self._bury()
            self._process = _started()
        answer = self._courier.submit(_ask, self._process, lesson)
        self._running = (answer, self._mapper.resets, time.monotonic())

    def _finish(self) -> None:
        assert self._running
        (answer, resets, started), self._running = self._running, None
        result, finished = answer.result(), time.monotonic()
        if resets == self._mapper.resets:
            self._mapper.estimator.adopt(result)
            self.seconds = {"learning": finished - started, "swap": time.monotonic() - finished}
        self.problem = ""
        if result.failure:
            raise RuntimeError(result.failure)

    def _bury(self) -> None:
        if self._process:
            with suppress(BrokenPipeError), self._process:
                self._process = None


def _started() -> subprocess.Popen:
    # Ctrl-C reaches a whole group of processes, and is the node's to handle. A mask is inherited.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
    try:
        return subprocess.Popen(
            [*ending_with_parent("KILL"), sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _ask(process: subprocess.Popen, lesson: Callable[[], Any]) -> Any:
    assert process.stdin
    assert process.stdout
    question = pickle.dumps(lesson)
    try:
        # Wrapped twice, so that a lesson that cannot be unpickled leaves the pipe in step.
        pickle.dump(question, process.stdin)
        process.stdin.flush()
        result, error = pickle.loads(pickle.load(process.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        raise RuntimeError(f"its process ended with status {process.wait()}") from None
    if error:
        raise RuntimeError(error)
    return result


def _serve() -> None:
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a user's policy may print
    os.nice(_NICENESS)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), pipe:
        while question := pickle.load(sys.stdin.buffer):
            try:
                answer = pickle.dumps((pickle.loads(question)(), ""))
            except Exception as error:
                answer = pickle.dumps((None, repr(error)))
            pickle.dump(answer, pipe)
            pipe.flush()


if __name__ == "__main__":
    _serve()
