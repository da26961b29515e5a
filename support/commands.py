"""Runs `kfgp` in the test's own process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from kfgp_ros.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def attempt(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(word) for word in words])
    return Outcome(status, out.getvalue(), err.getvalue())


def kfgp(*words):
    outcome = attempt(*words)
    assert outcome.status == 0, outcome.err
    return outcome


def refusal(*words):
    """The one line that says why."""
    outcome = attempt(*words)
    assert outcome.status == 1
    return outcome.err.splitlines()[-1]
