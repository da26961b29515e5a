"""The other estimators: when each was heard, and what became of its samples."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.sharing.batch import MAX_NAME, Batch, Fault, Refusal
from kfgp_ros.intake.sharing.counting import Numbers
from kfgp_ros.parameters.limits import MAX_SOURCES

MAX_PEERS = 1024
UNKNOWN = "unknown"

_MAX_SESSIONS = 4 * MAX_PEERS


@dataclass(eq=False)
class Peer:
    """Of its samples, received = used + waiting + rejected. Times here are real ones."""

    name: str
    heard_at: float = -math.inf
    lag: float = 0.0  # of its latest batch's stamp behind the node's clock
    received: int = 0
    used: int = 0
    lost: int = 0  # sent, and never received
    rejected: Counter[Fault] = field(default_factory=Counter)
    troubled_at: dict[str, float] = field(default_factory=dict)  # the latest of each kind

    @property
    def waiting(self) -> int:
        return self.received - self.used - sum(self.rejected.values())


@dataclass
class _Session:
    """The numbers of the samples that have arrived, and of those that the map has taken."""

    heard: Numbers = field(default_factory=Numbers)
    taken: Numbers = field(default_factory=Numbers)
    sent: int = 0
    lost: int = 0
    newest: float = -math.inf  # the time of the latest sample taken in this run


def session_name(sender: str, number: int) -> str:
    """With the sender, since two programs of a user's may well both leave the number at 0."""
    return f"{sender} {number}"


class Peers:
    """`taken` is what a checkpoint stored. `warn` gets a peer's name, a kind and a text."""

    def __init__(
        self, own_name: str, taken: Mapping[str, Any], warn: Callable[[str, str, str], None]
    ) -> None:
        self.by_name: dict[str, Peer] = {}
        self._namespace, self._warn = own_name.rpartition("/")[0], warn
        self._owners: dict[str, Peer] = {}
        try:
            self._sessions = {
                name: _Session(Numbers(ranges), Numbers(ranges)) for name, ranges in taken.items()
            }
        except (AttributeError, TypeError, ValueError) as error:
            raise ValueError(f"the checkpoint's shared samples are damaged: {error}") from None

    @property
    def taken(self) -> dict[str, list[tuple[int, int]]]:
        return {name: session.taken.ranges for name, session in self._sessions.items()}

    def named(self, sender: str) -> Peer:
        name = sender[:MAX_NAME] or UNKNOWN
        if name not in self.by_name and len(self.by_name) >= MAX_PEERS:
            name = UNKNOWN
        return self.by_name.setdefault(name, Peer(name))

    def hear(self, peer: Peer, batch: Batch, now: float) -> None:
        """A gap in the numbers is a loss, for DDS delivers in order what it still has."""
        session = self._session(batch)
        session.heard.add(batch.first, batch.stop)
        session.sent = max(session.sent, batch.stop, *(stop for _, stop in session.heard.ranges))
        before, session.lost = session.lost, session.sent - len(session.heard)
        peer.lost += session.lost - before
        if (count := session.lost - before) > 0:
            peer.troubled_at["lost"] = now
            self._warn(peer.name, "lost", f"{count} samples were lost: it keeps only fleet.depth")

    def take(self, batch: Batch) -> None:
        """Note that the map has the batch; or a Refusal, if it has those numbers already."""
        session, time = self._session(batch), float(batch.samples.times.max())
        if session.taken.overlaps(batch.first, batch.stop):
            if -math.inf < session.newest < time:
                raise Refusal(Fault.MALFORMED, "new samples have old numbers; count `first` up")
            raise Refusal(Fault.DUPLICATE)
        session.taken.add(batch.first, batch.stop)
        session.newest = max(session.newest, time)

    def reject(self, peer: Peer, fault: Fault, count: int, now: float, detail: str = "") -> None:
        if count:
            peer.rejected[fault] += count
        if fault not in (Fault.DUPLICATE, Fault.OUT_OF_REACH, Fault.ON_GROUND):
            peer.troubled_at[fault.label] = now
            found = f" ({detail})" if detail else ""
            text = f"rejected shared samples as {fault.label}{found}: {fault.value}"
            self._warn(peer.name, fault.label, text)

    def labelled(self, peer: Peer, samples: Samples) -> Samples:
        """With names that no other peer's sources have: every drone may call its own `uav`."""
        names, rows = np.unique(samples.sources, return_inverse=True)
        labels = [self.label(peer, name) for name in names.tolist()]
        if len(self._owners) + sum(label not in self._owners for label in labels) > MAX_SOURCES:
            raise Refusal(Fault.TOO_MANY_SOURCES)
        self._owners.update(dict.fromkeys(labels, peer))
        return replace(samples, sources=np.array(labels)[rows])

    def owner_of(self, label: str) -> Peer | None:
        return self._owners.get(label)

    def owners(self, samples: Samples) -> Counter[Peer]:
        """How many of these labelled samples are each peer's."""
        return Counter(self._owners[label] for label in samples.labels)

    def label(self, peer: Peer, source: str) -> str:
        namespace = peer.name.rpartition("/")[0]
        is_plain = namespace == self._namespace or namespace.endswith("/" + source.lstrip("/"))
        label = source if is_plain or source.startswith("/") else f"{namespace}/{source}"
        return label if self._owners.get(label, peer) is peer else f"{peer.name}/{source}"

    def _session(self, batch: Batch) -> _Session:
        """The least recently heard are forgotten first."""
        name = session_name(batch.sender, batch.session)
        session = self._sessions[name] = self._sessions.pop(name, _Session())
        if len(self._sessions) > _MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        return session
