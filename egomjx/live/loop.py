"""Runs a session against the clock, until its source ends or it is told to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter, sleep
from typing import Protocol

from egomjx.live.poses import Packet
from egomjx.live.resampler import WAIT
from egomjx.live.session import Session
from egomjx.live.status import StatusLine
from egomjx.live.udp import Sender
from egomjx.motion.motion import FPS

_NAP = 0.003  # s between looks for something to do.


class Source(Protocol):
    """A `Receiver`, a `Poller` or a `Playback`."""

    malformed: int
    fault: str

    @property
    def finished(self) -> bool: ...
    def take(self, now: float) -> list[Packet]: ...


def now() -> float:
    return perf_counter()


def run(session: Session, source: Source, sender: Sender, status: StatusLine, stop: threading.Event) -> None:
    while not (stop.is_set() or source.finished):
        time = now()
        busy = session.step(source.take(time), time)
        _warn(session, source, sender, status)
        status.update(session, source.malformed, time)
        if not busy:
            sleep(_NAP)
    if stop.is_set():
        session.receive(source.take(now()), now() + WAIT)  # For the recording.
        _warn(session, source, sender, status)
        return
    sleep(WAIT + _NAP)
    while session.step([], now()):
        pass
    owed = session.finish()
    while owed and not stop.is_set():
        sleep(1 / FPS)
        session.deliver(owed.popleft(), now())


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Ctrl-C or a request to terminate sets the event, and so ends the loop between two frames."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _warn(session: Session, source: Source, sender: Sender, status: StatusLine) -> None:
    if source.malformed:
        status.say_once("malformed", f"Dropped a malformed packet: {source.fault}. More are only counted.")
    if sender.unsent:
        status.say_once("unsent", f"A packet could not be sent to {sender.address} ({sender.fault}). Trying on.")
    if (level := session.resampler.stray_level) is not None:
        remedy = "Run the room setup, or give the floor's level with --floor."
        status.say_once("level", f"The headset is {level:.2f} m above the floor, so it is not followed. {remedy}")
