"""Stopping our own programs on Ctrl-C, SIGTERM or a closed terminal. A program that only imports us is left alone.

Python raises KeyboardInterrupt wherever it happens to be, and some places lose it: JAX's callback in the garbage
collector, a library's bare `except`, a call from compiled code. So the request is remembered, and raised until it acts.
"""

import _thread
import atexit
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

GRACE_SECONDS = 10.0  # For tidying up. A process that is stuck in it is then ended.
_REPEAT_SECONDS = 0.1

_orderly = False
_received: int | None = None


def listen() -> None:
    """From now on a signal ends the process: at once, or within `orderly` by an exception. Call it before imports."""
    if threading.current_thread() is not threading.main_thread():
        return
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        # One that is ignored, as under nohup, stays so. Windows has no SIGHUP.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _handle)
    sys.unraisablehook = _report_unraisable


@contextmanager
def orderly() -> Iterator[None]:
    """For work that has something to tidy up. Once stopped, it exits as a shell expects, whatever else was raised."""
    global _orderly
    before, _orderly = _orderly, True
    try:
        yield
    finally:
        _orderly = before
        if _received:
            raise SystemExit(128 + _received) from None


def check() -> None:
    """Raises a request to stop that was lost. Code that is handling an exception may be tidying up, and goes on."""
    if _received and sys.exception() is None:
        raise KeyboardInterrupt


def _handle(number: int, _frame: Any) -> None:
    global _received
    if not _received:
        if not _orderly:
            os._exit(128 + number)
        _received = number
        atexit.register(_leave, number)
        _thread.start_new_thread(_insist, (number,))  # `threading` takes locks, which the interrupted code may hold.
    if _orderly:
        check()


def _insist(number: int) -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(_REPEAT_SECONDS)
        _thread.interrupt_main(signal.Signals(number))
    os._exit(128 + number)


def _leave(number: int) -> None:
    """Skips the rest of Python's shutdown. XLA may still be compiling, which that would wait for and then crash in."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):  # It may be full, closed or missing.
            stream.flush()
    os._exit(128 + number)


def _report_unraisable(lost: Any) -> None:
    if not _received:
        sys.__unraisablehook__(lost)
