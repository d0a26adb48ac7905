"""Sockets: where to listen and send, and the thread that notes when each packet arrives."""

import re
import socket
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from egomjx.errors import InputError
from egomjx.live.osc import MalformedError
from egomjx.live.poses import Packet

LOOPBACK = "127.0.0.1"

_ADDRESS = re.compile(r"(?:(?:\[(?P<bracketed>[^\]]+)\]|(?P<host>[\w.-]*)):)?(?P<port>[0-9]{1,5})")
_LARGEST_PACKET = 2**16  # Bytes.
_SYSTEM_BUFFER = 2**21  # Bytes asked for, so that a burst does not push poses out.
_MOST_WAITING = 4096  # Packets: ten seconds of three devices that each have their own.
_PATIENCE = 0.1  # s between looks at whether to stop.


class Address(NamedTuple):
    host: str
    """In numbers."""

    port: int

    @classmethod
    def parse(cls, text: str, flag: str) -> "Address":
        """From HOST:PORT, or from PORT alone on this machine."""
        found = _ADDRESS.fullmatch(text)
        if not found or int(found["port"]) >= 2**16:
            raise InputError(flag, f"{text!r} is no address", f"Write it as in {LOOPBACK}:39539, or give a port alone.")
        host = found["bracketed"] or found["host"] or LOOPBACK
        try:
            choices = socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise InputError(flag, f"no host is known as {host!r}", "Check it, or give its IP address.") from None
        # VMC's and VRChat's programs listen on IPv4, and "localhost" has both kinds of address.
        return cls(str(min(choices, key=lambda choice: choice[0] != socket.AF_INET)[4][0]), int(found["port"]))

    def open(self) -> socket.socket:
        return socket.socket(socket.AF_INET6 if ":" in self.host else socket.AF_INET, socket.SOCK_DGRAM)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Receiver:
    """Listens on a thread of its own, so that a packet's time of arrival does not depend on the simulation."""

    finished = False

    def __init__(self, address: Address, read: Callable[[bytes, float], Packet], clock: Callable[[], float]) -> None:
        self.received = self.malformed = 0

        self.fault = ""
        """What was wrong with the last malformed packet."""

        self._read, self._clock = read, clock
        self._waiting: deque[Packet] = deque(maxlen=_MOST_WAITING)
        self._socket = _bound(address)
        self.address = Address(*self._socket.getsockname()[:2])
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="egomjx live", daemon=True)
        self._thread.start()

    def take(self, now: float) -> list[Packet]:
        """The packets with poses that have come since the last call."""
        if not self._thread.is_alive():
            raise RuntimeError(f"Listening on {self.address} has failed.")
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._socket.close()

    def _listen(self) -> None:
        while not self._closing.is_set():
            try:
                packet = self._read(self._socket.recv(_LARGEST_PACKET), self._clock())
                if packet.head or packet.controllers or packet.trackers:
                    self._waiting.append(packet)
            except TimeoutError:
                continue
            except MalformedError as error:
                self.fault = str(error)
                self.malformed += 1
            self.received += 1


class Sender:
    """It never waits, and never fails: a network that is down may come back."""

    def __init__(self, address: Address) -> None:
        if not address.port:
            raise InputError("--send", "nothing listens on port 0", "Give the receiver's port.")
        self.address, self.unsent, self.fault = address, 0, ""
        try:
            self._socket = address.open()
        except OSError as error:
            raise InputError("--send", f"{address} is out of reach ({error.strerror})", "Give another.") from None
        self._socket.setblocking(False)

    def send(self, datagrams: Iterable[bytes]) -> None:
        for datagram in datagrams:
            try:
                self._socket.sendto(datagram, self.address)
            except OSError as error:
                self.unsent, self.fault = self.unsent + 1, error.strerror or str(error)

    def close(self) -> None:
        self._socket.close()


def _bound(address: Address) -> socket.socket:
    listener = None
    try:
        listener = address.open()
        listener.bind(address)
    except OSError as error:
        if listener:
            listener.close()
        remedy = "Close the program that has the port, or give another port or an address of this machine."
        raise InputError("--listen", f"{address} cannot be listened on ({error.strerror})", remedy) from None
    with suppress(OSError):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SYSTEM_BUFFER)
    listener.settimeout(_PATIENCE)
    return listener
