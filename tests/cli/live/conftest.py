"""`egomjx live` over real sockets on loopback. Its clock is the test's, and moves only while it sleeps."""

import json
import signal
import socket
import time
from collections import deque

import pytest

from egomjx.cli import live, shared
from egomjx.cli.main import main
from egomjx.live import loop
from tests.live import oscdump
from tests.live.headset import StandIn
from tests.processes import PATIENCE


class World:
    """Sends each packet when its time has come, and presses Ctrl-C after the last."""

    def __init__(self, monkeypatch, capsys, sender):
        self.now, self.sent, self.waiting, self.receiver = 0.0, 0, deque(), None
        self.on_sleep = lambda: None
        self._capsys, self._sender, world = capsys, sender, self

        class Receiver(live.Receiver):
            def __init__(self, *arguments):
                super().__init__(*arguments)
                world.receiver = self

        monkeypatch.setattr(loop, "perf_counter", lambda: self.now)
        monkeypatch.setattr(loop, "sleep", self._sleep)
        monkeypatch.setattr(live, "Receiver", Receiver)
        monkeypatch.setattr(shared, "keep_compiled_programs", lambda _: None)

    def run(self, *arguments, packets=()):
        """The report and the remarks."""
        self.now, self.sent, self.waiting, self.receiver = 0.0, 0, deque(packets), None
        main(["live", *map(str, arguments), "--json"])
        output, remarks = self._capsys.readouterr()
        return json.loads(output), remarks

    def _sleep(self, seconds):
        self.on_sleep()
        end = self.now + seconds
        while self.waiting and self.waiting[0][0] <= end:
            self.now = max(self.now, self.waiting[0][0])
            while self.waiting and self.waiting[0][0] <= self.now:
                self._sender.sendto(self.waiting.popleft()[1], self.receiver.address)
                self.sent += 1
            deadline = time.monotonic() + PATIENCE
            while self.receiver.received < self.sent:
                assert time.monotonic() < deadline
                time.sleep(1e-4)
        self.now = end
        if self.receiver and not self.waiting:
            signal.raise_signal(signal.SIGINT)


@pytest.fixture
def sink():
    """A socket of the test's own, for the output to go to."""
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(PATIENCE)
        yield opened


@pytest.fixture
def world(monkeypatch, capsys):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        yield World(monkeypatch, capsys, sender)


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(live, "_streams", lambda options: (StandIn, True))


@pytest.fixture
def dump(world):
    with oscdump.listening() as listening:
        frames = iter(range(10**9))
        world.on_sleep = lambda: next(frames) % 10 or listening.catch_up()
        yield listening
