"""Judges the sharing: one status for the fleet, and one for each peer."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

from kfgp_ros.intake.health import Health, Status, joined
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.sharing.batch import Fault
from kfgp_ros.intake.sharing.exchange import IDLE_PERIOD, Exchange
from kfgp_ros.intake.sharing.peers import UNKNOWN, Peer

# In real seconds.
_WARN_FOR = 5.0
_SILENT_AFTER = 2.5 * IDLE_PERIOD
_BEHIND_AFTER = 15.0

# A batch that is this old on arrival, by the node's clock, is a missed one or has a wrong stamp.
_STALE = 30.0


def fleet_statuses(exchange: Exchange, pipeline: LiveMap, problem: str) -> list[Status]:
    doubts: defaultdict[Peer | None, str] = defaultdict(str)
    for source, doubt in Health(pipeline).doubts().items():
        owner = exchange.peers.owner_of(source)
        doubts[owner] = joined(doubts[owner], doubt)
    peers, now = exchange.peers.by_name.values(), pipeline.clock.now.real
    values = {"peers": len(peers), "samples_sent": exchange.samples_sent, **_counts(peers)}
    alone = "" if peers else f"{pipeline.parameters['fleet.topic']}: no peer has been heard"
    behind = f"shared samples have waited {exchange.backlog:.0f} s for the filter"
    warning = joined(problem, alone, behind * (exchange.backlog > _BEHIND_AFTER))
    return [
        Status("fleet", values, warning),
        *(_peer_status(peer, now, peer.name == exchange.name, doubts[peer]) for peer in peers),
    ]


def _peer_status(peer: Peer, now: float, is_own_past: bool, doubt: str) -> Status:
    silence = now - peer.heard_at
    recent = [kind for kind, when in peer.troubled_at.items() if when > now - _WARN_FOR]
    troubles = [f"samples not used: {', '.join(recent)}" if recent else "", doubt]
    if peer.name != UNKNOWN and not is_own_past:
        if silence > _SILENT_AFTER:
            troubles.append(f"not heard for {silence:.0f} s")
        elif peer.lag > _STALE:
            troubles.append(f"its batches come {peer.lag:.0f} s old; check the link and its clock")
    values = {"last_heard_s": max(silence, 0.0), **_counts([peer])}
    return Status(f"peer {peer.name.lstrip('/')}", values, joined(*troubles))


def _counts(peers: Collection[Peer]) -> dict[str, Any]:
    rejected = sum((peer.rejected for peer in peers), Counter[Fault]())
    totals = ("received", "used", "waiting", "lost")
    return {
        **{f"samples_{name}": sum(getattr(peer, name) for peer in peers) for name in totals},
        "samples_rejected": sum(rejected.values()),
        **{f"samples_rejected.{fault.label}": count for fault, count in rejected.items()},
    }
