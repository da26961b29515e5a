"""Sockets and serial ports that never block once open, and raise an OSError when they break.

pymavlink's own hide a closed connection, and do not say who sent a datagram.
"""

import socket
import struct
from collections.abc import Hashable
from contextlib import ExitStack, suppress
from typing import Protocol

from kfgp_ros.mavlink.addresses import Address

_CHUNK = 65_535  # bytes; the largest datagram
_CONNECTING = 2.0  # seconds


class Port(Protocol):
    def read(self) -> tuple[bytes, Hashable]:
        """What has come, if anything, and from whom."""

    def write(self, data: bytes, sender: Hashable) -> None:
        """To one whom `read` has named; with None, to the address, if that can be dialled."""

    def close(self) -> None: ...


def open_port(address: Address) -> Port:
    """This may take seconds."""
    if address.kind == "serial":
        return _Serial(address)
    place = address.place, address.port
    if address.kind == "tcp":
        return _Stream(socket.create_connection(place, _CONNECTING))
    if address.kind == "tcpin":
        with socket.create_server(place) as server:
            server.settimeout(_CONNECTING)
            return _Stream(server.accept()[0])
    return _Datagrams(place, listens=address.kind == "udpin")


class _Datagrams:
    def __init__(self, place: tuple[str, int], listens: bool) -> None:
        self._listens = listens
        with ExitStack() as undo:
            self._socket = undo.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            # Without SO_REUSEADDR: sharing a port would take the packets from a ground station.
            (self._socket.bind if listens else self._socket.connect)(place)
            self._socket.setblocking(False)
            undo.pop_all()

    def read(self) -> tuple[bytes, Hashable]:
        with suppress(BlockingIOError, ConnectionError):
            return self._socket.recvfrom(_CHUNK)
        return b"", None

    def write(self, data: bytes, sender: Hashable) -> None:
        # A datagram may always be lost, and one vehicle out of reach must not cut off the others.
        with suppress(OSError):
            if not self._listens:
                self._socket.send(data)
            elif isinstance(sender, tuple):
                self._socket.sendto(data, sender)

    def close(self) -> None:
        self._socket.close()


class _Stream:
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Closing discards what is unsent, or old goals would arrive when the link came back.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def read(self) -> tuple[bytes, Hashable]:
        try:
            data = self._socket.recv(_CHUNK)
        except BlockingIOError:
            return b"", None
        if not data:
            raise ConnectionError("the other end has closed it")
        return data, None

    def write(self, data: bytes, sender: Hashable) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class _Serial:
    def __init__(self, address: Address) -> None:
        import serial

        # With a write timeout of 0, pyserial spins for as long as the port is full.
        self._port = serial.Serial(
            address.place, address.baud, timeout=0, write_timeout=0.05, exclusive=True
        )

    def read(self) -> tuple[bytes, Hashable]:
        return self._port.read(_CHUNK), None

    def write(self, data: bytes, sender: Hashable) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()
