"""One address, kept open: messages in and out, and a count of what was dropped."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.intake.clock import Moment
from kfgp_ros.mavlink.addresses import Address
from kfgp_ros.mavlink.packets import Message, Packets
from kfgp_ros.mavlink.ports import Port, open_port

# We speak as part of each vehicle. As a ground station we would hide the loss of the real one.
COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER

_RETRY = 0.5  # real seconds
_MOST_READS = 1000  # at a time, so that a flood cannot starve the other links
_MOST_SENDERS = 256


class Link:
    """A TCP connection that is silent for `patience` seconds is made anew."""

    def __init__(self, address: Address, patience: float) -> None:
        self.address, self._patience = address, patience
        self.problem = "it is being opened"  # empty while it is open
        self.dropped = Counter({"damaged": 0, "foreign": 0})
        self.traffic = Counter({"packets_received": 0, "bytes_received": 0, "bytes_sent": 0})
        self._opener = ThreadPoolExecutor(1)
        self._opening: Future[Port] | None = None
        self._port: Port | None = None
        self._tried_at = self._heard_at = -math.inf
        self._streams: dict[Hashable, Packets] = defaultdict(lambda: Packets(self.dropped))
        self._encoders: dict[int, mavlink.MAVLink] = {}

    def receive(self, now: Moment) -> Iterator[tuple[Message, Hashable]]:
        """Each message that has come, with its sender."""
        if not self._port:
            self._open(now)
        for _ in range(_MOST_READS):
            data, sender = self._read()
            if not data:
                break
            self._heard_at = now.clock
            self.traffic["bytes_received"] += len(data)
            if len(self._streams) > _MOST_SENDERS:
                self._streams.clear()
            for message in self._streams[sender].found_in(data):
                self.traffic["packets_received"] += 1
                yield message, sender
        if self.address.kind.startswith("tcp") and now.clock - self._heard_at > self._patience:
            self._drop("it has fallen silent")

    def send(self, message: Message, system: int, sender: Hashable) -> None:
        """`sender` is where that system was last heard."""
        if not self._port:
            return
        if system not in self._encoders:
            self._encoders[system] = mavlink.MAVLink(None, system, COMPONENT)
        encoder = self._encoders[system]
        data = message.pack(encoder)
        encoder.seq = (encoder.seq + 1) % 256
        try:
            self._port.write(data, sender)
            self.traffic["bytes_sent"] += len(data)
        except OSError as error:
            self._drop(_reason(error))

    def close(self) -> None:
        self._drop("it is closed")
        self._opener.shutdown()
        if self._opening and not self._opening.exception():
            self._opening.result().close()

    def _open(self, now: Moment) -> None:
        if not self._opening:
            if now.real - self._tried_at >= _RETRY:
                self._opening = self._opener.submit(open_port, self.address)
                self._tried_at = now.real
        elif self._opening.done():
            opened, self._opening = self._opening, None
            try:
                self._port, self.problem, self._heard_at = opened.result(), "", now.clock
            except (OSError, ValueError) as error:  # the latter for a baud rate or a host's name
                self.problem = _reason(error)

    def _read(self) -> tuple[bytes, Hashable]:
        try:
            return self._port.read() if self._port else (b"", None)
        except OSError as error:
            self._drop(_reason(error))
            return b"", None

    def _drop(self, reason: str) -> None:
        if self._port:
            self._port.close()
            self._port, self.problem = None, reason
            self._streams.clear()


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
