"""The node's checks of its sources, run over a whole log."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kfgp_ros.intake.checks.positions import PositionCheck
from kfgp_ros.intake.checks.watch import Watch
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.logs.log import Log

_BLOCK = 200  # of each source's readings; a check judges them after it has seen them all
_SKIPPED = {
    Cause.NOT_READY: "the sensor was not ready",
    Cause.REPEATED: "the sensor repeats an earlier reading",
    Cause.NULL_POSE: "the position jumps to exactly 0",
}


def checked(log: Log, leaves_out: bool = True, posed: Collection[str] = ()) -> Log:
    """With a warning for each finding. The sources in `posed` have had their poses checked."""
    if not log.duration:
        return log
    origin = None if log.datum else (0.0,) * log.dimension
    watch = Watch(lambda source: None if source in posed else PositionCheck(origin))
    causes = np.full(len(log), None, object)
    order = np.argsort(log.sources, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(log.sources[order])) + 1):
        for rows in np.array_split(own, -(-len(own) // _BLOCK)):
            for row, cause in watch.faults(log.named(rows)).items():
                causes[rows[row]] = cause
    warnings = [
        f"{source!r}: {finding.text}; {finding.advice}"
        for source, findings in watch.findings().items()
        for finding in findings.values()
    ]
    for cause, text in _SKIPPED.items() if leaves_out else ():
        log, causes = log.without(causes == cause, text), causes[causes != cause]
    return replace(log, warnings=(*log.warnings, *warnings))
