"""The room in which the body is simulated: the source's world, without its glides, snap turns and teleports."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import skeleton
from egomjx.live.glides import Glides
from egomjx.live.poses import FEET, Frame
from egomjx.live.resampler import GAP
from egomjx.motion.motion import FPS
from egomjx.recordings.mounts import Devices

_SNAP = 0.2  # rad in a frame, beyond the turn in the one before. The smallest snap turn is of 15°.
_FLICK = 4.0  # A head's own flick builds up over several frames, none of which surprises this much more than the last.
_LEVEL = 0.1  # m. A head that leaps up or down by more is over another floor.
_TILT = 0.3  # rad. A game or a tracker keeps gravity as it moves the world, so a leap in tilt is something else.


class Placement(NamedTuple):
    """A turn about the vertical, and then a shift along the floor as x + iy."""

    yaw: float = 0.0
    shift: complex = 0j

    def inverse(self) -> "Placement":
        return Placement(-self.yaw, -self.shift * cmath.rect(1, -self.yaw))

    def points(self, position: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 3"]:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return position @ turn + np.array([self.shift.real, self.shift.imag, 0])

    def turns(self, quaternion: Float[np.ndarray, "... 4"]) -> Float[np.ndarray, "... 4"]:
        w, z = math.cos(self.yaw / 2), math.sin(self.yaw / 2)
        return quaternion @ np.array([[w, 0, 0, z], [0, w, z, 0], [0, -z, w, 0], [-z, 0, 0, w]])

    def frame(self, frame: Frame) -> Frame:
        if not any(self):
            return frame
        devices = Devices(self.points(frame.devices.position), self.turns(frame.devices.world_from_device))
        position, turn = self.points(frame.position), self.turns(frame.world_from_head)
        return frame._replace(position=position, world_from_head=turn, devices=devices)

    def qpos(self, qpos: Float[np.ndarray, "76"], scale: float) -> Float[np.ndarray, "76"]:
        """`scale` is the wearer's size over the humanoid's."""
        if not any(self):
            return qpos
        return np.concatenate([self.points(qpos[:3] * scale) / scale, self.turns(qpos[3:7]), qpos[7:]])


class _Head(NamedTuple):
    """A frame as plain numbers, with places along the floor as x + iy."""

    time: float
    eyes: complex
    level: float
    neck: complex
    feet: list[complex]
    turn: list[float]

    @classmethod
    def of(cls, frame: Frame) -> "_Head":
        (x, y, level), (w, i, j, k) = frame.position.tolist(), frame.world_from_head.tolist()
        ahead = complex(1 - 2 * (j * j + k * k), 2 * (i * j + w * k))
        above = complex(2 * (i * k + w * j), 2 * (j * k - w * i))
        neck = complex(x, y) - ahead * float(skeleton.EYES[0]) - above * float(skeleton.EYES[2])
        feet = [complex(*foot[:2]) for foot in frame.devices.position[FEET].tolist()]
        return cls(frame.time, complex(x, y), level, neck, feet, [w, i, j, k])

    def turn_since(self, before: "_Head") -> tuple[float, float]:
        """About the vertical, and the tilt that is left."""
        (a, b, c, d), (w, x, y, z) = self.turn, before.turn
        twist = complex(a * w + b * x + c * y + d * z, d * w - a * z + c * x - b * y)
        return cmath.phase(twist * twist), 2 * math.acos(min(abs(twist), 1))


class Room:
    """What it takes out of the frames is kept in `world_from_room`, which puts a body back under the headset."""

    def __init__(self, glides: bool = True) -> None:
        self.world_from_room = Placement()
        self._finds_glides, self._glides = glides, Glides()
        self._last: _Head | None = None
        self._step = 0j  # The eyes' last move in the room.
        self._yaws = deque([0.0] * 2, maxlen=2)  # The head's last turns in the world.

    @property
    def carried(self) -> bool:
        return self._glides.carried

    def add(self, frame: Frame) -> Frame:
        """Takes each frame in turn, and gives it in the room. It stays `fresh` only if it cannot be joined on."""
        head, last = _Head.of(frame), self._last
        self._last = head
        yaw, tilt = head.turn_since(last or head)
        if last is None or (frame.fresh and not _joins(last, head, tilt)):
            self.world_from_room, self._glides, self._step = Placement(), Glides(), 0j
            self._yaws.extend([0.0, 0.0])
            return frame
        earlier, usual = self._yaws
        if frame.fresh or abs(yaw - usual) > max(_SNAP, _FLICK * abs(usual - earlier), 5 * tilt):
            self._close_jump(last, head, yaw - usual)
            # The turn may have been the wearer's own after all, and then the next one must not surprise.
            self._yaws.extend([usual, usual] if frame.fresh else [yaw, usual])
        else:
            self._take_out_glide(last, head)
            self._yaws.append(yaw)
        return self.world_from_room.inverse().frame(frame._replace(fresh=False))

    def _close_jump(self, last: _Head, head: _Head, turn: float) -> None:
        """The head goes on in the room as it was going."""
        yaw, shift = self.world_from_room
        in_room = (last.eyes - shift) * cmath.rect(1, -yaw) + self._step
        self.world_from_room = Placement(yaw + turn, head.eyes - in_room * cmath.rect(1, yaw + turn))

    def _take_out_glide(self, last: _Head, head: _Head) -> None:
        yaw, shift = self.world_from_room
        rate = cmath.rect(FPS, -yaw)  # From a move in the world to a velocity in the room.
        along, ride = (head.eyes - last.eyes) * rate, 0j
        if self._finds_glides:
            feet = [(now - then) * rate for now, then in zip(head.feet, last.feet, strict=True)]
            up, neck = (head.level - last.level) * FPS, (head.neck - last.neck) * rate
            ride = self._glides.add(along, up, neck, list(filter(cmath.isfinite, feet)))
        self.world_from_room, self._step = Placement(yaw, shift + ride / rate), (along - ride) / FPS


def _joins(last: _Head, head: _Head, tilt: float) -> bool:
    return head.time - last.time <= GAP and abs(head.level - last.level) < _LEVEL and tilt < _TILT
