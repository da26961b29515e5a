"""The system's health for a crew: one line, and otherwise what is wrong and what to do."""

import statistics
from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

_LEAST_PATIENCE = 5.0  # real seconds
_MISSED = 3  # maps or reports
_MOST_PROBLEMS = 2000
_LONGEST_TEXT = 1000


class Problem(NamedTuple):
    what: str
    cure: str = ""
    is_grave: bool = False


def verdict(state: str, headline: str, problems: Sequence[Problem] = ()) -> dict[str, Any]:
    """Problems that share a cure stand together, as a whole fleet's may."""
    by_cure = defaultdict(list)
    for problem in problems:
        by_cure[problem.cure[:_LONGEST_TEXT]].append(problem.what[:_LONGEST_TEXT])
    groups = [{"what": what, "cure": cure} for cure, what in by_cure.items()]
    return {"state": state, "headline": headline[:_LONGEST_TEXT], "problems": groups}


def verdict_on(problems: Sequence[Problem], all_well: str) -> dict[str, Any]:
    if not problems:
        return verdict("well", all_well)
    first, *others = problems = sorted(problems, key=lambda problem: not problem.is_grave)
    headline = f"{len(problems)} problems. {first.what}" if others else first.what
    return verdict("error" if first.is_grave else "warning", headline, problems)


class Health:
    """Times are real ones. The periods are those at which maps and reports should come."""

    def __init__(self, topic: str, map_period: float, report_period: float) -> None:
        self._topic, self._map_period = topic, map_period
        self._report_lasts = max(_LEAST_PATIENCE, _MISSED * report_period)
        self._mapped_at: deque[float] = deque(maxlen=6)
        self._problems: dict[str, tuple[Problem, float]] = {}

    def note_map(self, now: float) -> None:
        self._mapped_at.append(now)

    def note(self, subject: str, problem: Problem | None, now: float) -> None:
        """It stands until it is withdrawn, or no longer reported."""
        if problem is None:
            self._problems.pop(subject, None)
        elif subject in self._problems or len(self._problems) < _MOST_PROBLEMS:
            self._problems[subject] = problem, now

    def judged(self, vehicles: list[dict[str, Any]], now: float) -> dict[str, Any]:
        self._problems = {
            subject: (problem, when)
            for subject, (problem, when) in self._problems.items()
            if now - when < self._report_lasts
        }
        problems = [problem for problem, _ in self._problems.values()]
        if not self._mapped_at:
            cure = "start the estimator, in the viewer's namespace and ROS_DOMAIN_ID"
            none = Problem(f"no map has come on {self._topic}", cure)
            return verdict("waiting", "Waiting for the first map", [none, *problems])
        if (age := now - self._mapped_at[-1]) > self._patience:
            cure = "check that the estimator still runs, and the link to it"
            late = Problem(f"no map has come on {self._topic} for {age:.0f} s", cure)
            return verdict("stale", f"Stale map: none has come for {age:.0f} s", [late, *problems])
        problems += self._silences(vehicles)
        if not (vehicles or problems):
            return verdict("waiting", "Waiting for readings")
        sensors = f"{len(vehicles)} sensors are" if len(vehicles) > 1 else "the sensor is"
        return verdict_on(problems, f"All is well: {sensors} heard")

    @property
    def _patience(self) -> float:
        """An estimator under load sends fewer maps, which are no less fresh."""
        gaps = [later - earlier for earlier, later in pairwise(self._mapped_at)]
        usual = statistics.median_low(gaps) if len(gaps) > 1 else 0.0
        return max(_LEAST_PATIENCE, _MISSED * max(self._map_period, usual))

    def _silences(self, vehicles: list[dict[str, Any]]) -> list[Problem]:
        """The estimator reports a silent robot, but not a source that places its own readings."""
        reported = {subject.partition(": source ")[2] for subject in self._problems}
        return [
            Problem(f"{each['name']}: no reading for {each['silence']} s", "check it and its link")
            for each in vehicles
            if each["silence"] and each["name"] not in reported
        ]
