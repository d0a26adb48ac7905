"""From packets of poses to an avatar: it starts the stream, keeps it in step with the clock, and holds the body."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from egomjx.body import skeleton
from egomjx.live.calibration import Calibration
from egomjx.live.height import HeightGauge
from egomjx.live.poses import Avatar, Frame, Packet
from egomjx.live.resampler import GAP, Resampler
from egomjx.live.room import Placement, Room
from egomjx.live.trackers import Echoes
from egomjx.live.wearing import MEMORY, Wearing
from egomjx.motion.head import TRACKED_JOINTS, Hands, Trackers
from egomjx.motion.motion import FPS

BACKLOG = 3  # Frames that may wait for the stream. That rides out a hiccup; with more, the oldest are dropped.

_LONGEST_SKIP = 1.0  # s. After dropping more, the stream starts afresh.
_LATE = 2 / FPS  # s with no new body, after which the last is sent again.


class Body(Protocol):
    @property
    def qpos(self) -> np.ndarray: ...
    @property
    def joints(self) -> np.ndarray: ...
    @property
    def assist(self) -> np.ndarray: ...
    @property
    def reset(self) -> bool: ...


class Stream(Protocol):
    """What is needed of `egomjx.Stream`."""

    def push(
        self, position: np.ndarray, world_from_head: np.ndarray, hands: Hands | None, trackers: Trackers | None
    ) -> Body | None: ...
    def finish(self) -> Sequence[Body]: ...
    def restart(self) -> None: ...


class Limbs(Protocol):
    """A `Calibration` or a `Playback`."""

    def limbs(self, frame: Frame, height: float) -> tuple[Hands | None, Trackers | None]: ...
    def learn(self) -> None: ...


@dataclass
class Tally:
    """A session so far."""

    bodies: int = 0

    resets: int = 0
    """The body fell, and was put back."""

    restarts: int = 0
    """The stream began afresh: after a gap, a leap to another floor, a long stall, a new height or a spell unworn."""

    dropped: int = 0
    """Frames that the stream had no time for."""

    delay: float = 0.0
    """Seconds from a pose to its body, summed over the bodies, as the next two are."""

    assist_force: float = 0.0
    assist_torque: float = 0.0


class Session:
    """It has no clock and no socket: `step` is told the time and what has come."""

    def __init__(
        self,
        open_stream: Callable[[float], Stream],
        show: Callable[[Avatar], None],
        say: Callable[[str], None],
        *,
        height: float | None = None,
        record: Callable[[Sequence[Frame]], None] | None = None,
        wearing: Wearing | None = None,
        room: Room | None = None,
        calibration: Limbs | None = None,
        trackers: bool = True,
    ) -> None:
        """`open_stream` takes a height. It is called here already, so that no pose waits for it to compile.

        Without a `room` the frames are followed as they come. `trackers` says whether the stream reads those.
        """
        self.tally, self.resampler, self.height = Tally(), Resampler(), height
        self.tracking, self.worn = False, True
        self.room, self.uses_trackers = room, trackers

        self.newest: Frame | None = None
        """The last frame that was made."""

        self._open_stream, self._show, self._say, self._record = open_stream, show, say, record
        self._stream, self._gauge = open_stream(height or skeleton.STATURE), None if height else HeightGauge()
        self._backlog: deque[tuple[Frame, Placement]] = deque()  # In the room, and where that was in the world.
        self._world_from_room = Placement()
        self._wearing, self._calibration, self._echoes = wearing, calibration or Calibration(), Echoes()
        self._shown: deque[tuple[float, Avatar]] = deque(maxlen=MEMORY)  # With the times of their frames.
        self._in_stream: deque[float] = deque()  # The times of the frames whose bodies are owed.
        self._pushed: float | None = None  # The last frame's time, unless the stream is new.
        self._fresh, self._recentrings, self._echoed = False, 0, False
        self._avatar: Avatar | None = None
        self._start, self._repeat_at = math.nan, math.inf

    def step(self, packets: Iterable[Packet], now: float) -> bool:
        """Takes the packets in, and simulates at most one frame. True if it did, when there may be more to do."""
        self._start = now if math.isnan(self._start) else self._start
        self.receive(packets, now)
        if busy := bool(self._backlog):
            self._push(*self._backlog.popleft(), now)
        else:
            self._calibration.learn()
        if self._avatar and now >= self._repeat_at:  # Receivers let go of a sender that falls silent.
            self._show(self._avatar._replace(seconds=now - self._start, wearer=None))
            self._repeat_at = max(self._repeat_at + 1 / FPS, now)
        return busy

    def receive(self, packets: Iterable[Packet], now: float) -> None:
        """Makes and records the frames that are due."""
        frames = []
        for packet in packets:
            frames += self.resampler.frames(packet.arrival)
            self.resampler.add(self._echoes.without(packet))
        frames += self.resampler.frames(now)
        self._report(now)
        if frames and self._record:
            self._record(frames)
        for frame in frames:
            self.newest = frame
            in_room = self.room.add(frame) if self.room else frame
            if not self._is_worn(frame):
                continue
            self._measure(frame)
            if self.height:
                self._backlog.append((in_room, self.room.world_from_room if self.room else Placement()))
        while len(self._backlog) > BACKLOG:
            self._fresh |= self._backlog.popleft()[0].fresh
            self.tally.dropped += 1

    def finish(self) -> deque[Body]:
        """Ends the stream. `deliver` each of the bodies that it owed, in its turn."""
        return deque(self._stream.finish() if self._in_stream else ())

    def deliver(self, body: Body, now: float) -> None:
        tally, time = self.tally, self._in_stream.popleft()
        tally.bodies += 1
        tally.resets += body.reset
        tally.delay += now - time
        tally.assist_force += math.hypot(*body.assist[:3])
        tally.assist_torque += math.hypot(*body.assist[3:])
        scale = (self.height or skeleton.STATURE) / skeleton.STATURE
        # The room is where it is now, and not where it was at the body's frame. So a ride is not late, as the body is.
        qpos = self._world_from_room.qpos(body.qpos, scale)
        self._avatar, self._repeat_at = Avatar(now - self._start, qpos, scale, self.newest), now + _LATE
        self._shown.append((time, self._avatar))
        self._show(self._avatar)
        self._echoes.sent(self._world_from_room.points(body.joints[TRACKED_JOINTS]))

    def _push(self, frame: Frame, world_from_room: Placement, now: float) -> None:
        if self._pushed is not None and (self._fresh or frame.fresh or frame.time - self._pushed > _LONGEST_SKIP):
            self._stream.restart()
            self._in_stream.clear()
            self.tally.restarts += 1
        self._fresh, self._pushed, self._world_from_room = False, frame.time, world_from_room
        self._in_stream.append(frame.time)
        hands, trackers = self._calibration.limbs(frame, self.height or skeleton.STATURE)
        if (body := self._stream.push(frame.position, frame.world_from_head, hands, trackers)) is not None:
            self.deliver(body, now)

    def _is_worn(self, frame: Frame) -> bool:
        """The body has followed the headset to where it lies, so it is put back as it was before that."""
        if self._wearing is None:
            return True
        self._wearing.add(frame)
        since = self._wearing.off_since
        if since is not None and self.worn:
            self._say("The headset lies still, so it has been taken off. The body is held until it moves.")
            while self._shown and self._shown[-1][0] > since:
                self._shown.pop()
            self._avatar = self._shown[-1][1] if self._shown else self._avatar
            self._backlog.clear()
            self._in_stream.clear()
            self._fresh = True
        elif since is None and not self.worn:
            self._say("The headset has been picked up.")
        self.worn = since is None
        return self.worn

    def _measure(self, frame: Frame) -> None:
        if self._gauge is None:
            return
        self._gauge.add(frame)
        if (height := self._gauge.height) is None or height == self.height:
            return
        why = "from the level of the eyes" if self._gauge.measured else "until seen standing"
        self._say(f"The wearer is taken to be {height:.2f} m tall, {why} (--height).")
        self.tally.restarts += self._pushed is not None
        self.height, self._stream, self._pushed = height, self._open_stream(height), None
        self._in_stream.clear()

    def _report(self, now: float) -> None:
        tracking = self.resampler.is_tracking(now)
        if self.tracking and not tracking:
            self._say(f"Tracking has stopped, with no new pose of the headset for {GAP:g} s. The body is held.")
        elif tracking and not self.tracking:
            advice = "" if self.height else " Stand upright for two seconds, to be measured."
            self._say(f"Tracking has {'returned' if self.newest else 'begun'}.{advice}")
        if self.resampler.recentrings and not self._recentrings:  # A game may do it every few seconds.
            self._say("The headset has been recentred, turned or teleported. The body goes on from each new place.")
        self.tracking, self._recentrings = tracking, self.resampler.recentrings
        for name in self._echoes.names:
            self.resampler.forget(name)
        if self._echoes.names and not self._echoed:
            self._say("A tracker only repeats the body that is sent, so it is left out.")
            self._echoed = True
