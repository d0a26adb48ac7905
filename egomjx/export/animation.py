"""A motion with its forces and flags, as it is moved into another world and onto another clock to be written."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from egomjx.body import rotations, skeleton
from egomjx.motion.dynamics import Dynamics
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene

# A ride moves the world about as much in one frame as in the next few. A teleport or a snap turn does not.
TELEPORT = 0.05  # m in a frame, beyond the frames about it.
SNAP_TURN = np.radians(5)  # Likewise. The smallest that games offer is 15°.
_NEIGHBOURS = 3  # Frames on either side.

_LEAP = 1.5 / FPS  # s. Frames that are further apart have a pause between them.
_ROUNDING = 1e-3  # Of a frame. Seconds since 1970 are exact to a few hundred nanoseconds.


@dataclass(frozen=True, eq=False)
class Animation:
    """All that a file of numbers holds, frame for frame."""

    motion: Motion
    """Its frames need not be 30 a second, nor its Z up."""

    dynamics: Dynamics | None

    time: Float[np.ndarray, " time"]
    """Seconds on the log's clock."""

    reset: Bool[np.ndarray, " time"]

    worn: Bool[np.ndarray, " time"]
    """False where the headset was off the head, or the log has a gap."""

    cut: Bool[np.ndarray, " time"]
    """The frames that do not continue from the one before."""

    fps: float = FPS

    anchor: Float[np.ndarray, "time 3"] | None = None
    """Once it is placed: the floor under its start, moved by each teleport and ride. Only the rest is on foot."""

    def arrays(self) -> dict[str, Any]:
        """What an .npz holds beside the motion."""
        forces = {} if self.dynamics is None else vars(self.dynamics) | {"hinge_names": skeleton.HINGES}
        return {"time": self.time, "reset": self.reset, "worn": self.worn, **forces}

    def placed(self, new_from_old: Float[np.ndarray, "time 3 3"], origin: Float[np.ndarray, "time 3"]) -> "Animation":
        """Each frame turned by its rotation and then moved by its `origin`, in metres. The objects go with it."""
        from scipy.spatial.transform import Rotation  # It takes longer to import than a page to write.

        turn, motion = Rotation.from_matrix(new_from_old).as_quat(scalar_first=True), self.motion
        qpos, shift = np.array(motion.qpos, float), origin / motion.scale
        pelvis = qpos[:, :3] * motion.scale
        carried = (
            rotations.rotate(turn[1:], pelvis[1:]) - rotations.rotate(turn[:-1], pelvis[1:]) + np.diff(origin, axis=0)
        )
        cut = self.cut | _jumps(turn, carried)
        anchor = np.cumsum(np.vstack([rotations.rotate(turn[0], pelvis[0] * [1, 1, 0]) + origin[0], carried]), axis=0)
        qpos[:, :3], qpos[:, 3:7] = rotations.rotate(turn, qpos[:, :3]) + shift, rotations.multiply(turn, qpos[:, 3:7])
        each = turn[:, None]
        scene = motion.scene and motion.scene._replace(
            centre=rotations.rotate(each, np.asarray(motion.scene.centre)) + shift[:, None],
            world_from_object=rotations.multiply(each, np.asarray(motion.scene.world_from_object)),
        )
        dynamics = self.dynamics and replace(
            self.dynamics,
            force=rotations.rotate(each, self.dynamics.force),
            other=rotations.rotate(turn, self.dynamics.other),
            centre_of_pressure=rotations.rotate(each, self.dynamics.centre_of_pressure) + origin[:, None],
            centre_of_mass=rotations.rotate(turn, self.dynamics.centre_of_mass) + origin,
            assist=rotations.rotate(each, self.dynamics.assist.reshape(-1, 2, 3)).reshape(-1, 6),
        )
        return replace(self, motion=replace(motion, qpos=qpos, scene=scene), dynamics=dynamics, cut=cut, anchor=anchor)

    def resampled(self, fps: float) -> "Animation":
        """At even steps of the log's clock from its first frame, so that a gap has its true length."""
        seconds = elapsed(self.time)
        wanted = np.arange(int(seconds[-1] * fps + _ROUNDING) + 1) / fps
        between = _Between.at(wanted, seconds, self.cut)
        qpos, nearest = np.array(self.motion.qpos, float), between.nearest
        qpos = np.hstack([between.linear(qpos[:, :3]), between.turns(qpos[:, 3:7]), between.angles(qpos[:, 7:])])
        dynamics = self.dynamics and replace(
            self.dynamics,
            contact=self.dynamics.contact[nearest],
            force=between.linear(self.dynamics.force),
            other=between.linear(self.dynamics.other),
            centre_of_pressure=between.linear(self.dynamics.centre_of_pressure),
            torque=between.linear(self.dynamics.torque),
            centre_of_mass=between.linear(self.dynamics.centre_of_mass),
            assist=between.linear(self.dynamics.assist),
        )
        return Animation(
            replace(self.motion, qpos=qpos, scene=self.motion.scene and between.scene(self.motion.scene)),
            dynamics,
            self.time[nearest] + (wanted - seconds[nearest]),
            between.events(self.reset),
            self.worn[nearest],
            between.events(self.cut),
            fps,
            None if self.anchor is None else between.linear(self.anchor),
        )


def elapsed(time: Float[np.ndarray, " time"]) -> Float[np.ndarray, " time"]:
    """Seconds since the first frame. Where the log's clock was set back, one frame's time passes."""
    steps = np.diff(time)
    return time - time[0] + np.append(0, np.cumsum(np.where(steps > 0, 0, 1 / FPS - steps)))


@dataclass(frozen=True)
class _Between:
    """For each new frame, the two old ones that it lies between. Across a cut, both are the nearer one."""

    before: Int[np.ndarray, " new"]
    after: Int[np.ndarray, " new"]
    nearest: Int[np.ndarray, " new"]
    fraction: Float[np.ndarray, " new"]

    @classmethod
    def at(cls, wanted: np.ndarray, seconds: np.ndarray, cut: Bool[np.ndarray, " time"]) -> "_Between":
        """Where the clock leaps, the frame before is held until the next is due."""
        place = np.interp(wanted, seconds, np.arange(len(seconds)))
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        nearest = np.where(seconds[after] - wanted < 0.5 / FPS, after, before)
        apart = cut[after] | (seconds[after] - seconds[before] > _LEAP)
        return cls(np.where(apart, nearest, before), np.where(apart, nearest, after), nearest, place % 1)

    def linear(self, values: np.ndarray) -> np.ndarray:
        """Beside a NaN, such as the centre of pressure of a foot in the air, it is the nearer frame's value."""
        blend = self._blend(values, lambda step: step)
        return np.where(np.isnan(blend), values[self.nearest], blend)

    def angles(self, values: np.ndarray) -> np.ndarray:
        return self._blend(values, lambda step: (step + np.pi) % (2 * np.pi) - np.pi)

    def turns(self, values: np.ndarray) -> np.ndarray:
        return rotations.slerp(values[self.before], values[self.after], self._fraction(values.ndim - 1))

    def scene(self, scene: Scene) -> Scene:
        """An object that comes or goes does not glide to its place."""
        scene = Scene(*map(np.asarray, scene))
        held, stays = scene.at(self.nearest), (scene.kind[self.before] == scene.kind[self.after])[..., None]
        return held._replace(
            centre=np.where(stays, self.linear(scene.centre), held.centre),
            world_from_object=np.where(stays, self.turns(scene.world_from_object), held.world_from_object),
        )

    def events(self, flags: Bool[np.ndarray, " time"]) -> Bool[np.ndarray, " new"]:
        """Each is at the first new frame that shows it, so none is lost or repeated."""
        return np.diff(np.cumsum(flags)[self.nearest], prepend=0) > 0

    def _blend(self, values: np.ndarray, shortest: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return values[self.before] + self._fraction(values.ndim) * shortest(values[self.after] - values[self.before])

    def _fraction(self, axes: int) -> np.ndarray:
        return np.expand_dims(self.fraction, tuple(range(1, axes)))


def _jumps(turn: Float[np.ndarray, "time 4"], carried: Float[np.ndarray, "time-1 3"]) -> Bool[np.ndarray, " time"]:
    """The frames at which a placing teleports or snap-turns the body, which it moves by `carried`."""
    jumps = np.zeros(len(turn), bool)
    for change, least in ((carried, TELEPORT), (rotations.difference(turn[1:], turn[:-1]), SNAP_TURN)):
        steps = np.append(0, np.linalg.norm(change, axis=-1))
        about = np.lib.stride_tricks.sliding_window_view(np.pad(steps, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
        jumps |= steps > 2 * np.median(about, axis=1) + least
    return jumps
