"""How unlike a head a device's path is, under each pairing of the world's up with a way to wear the device.

A head stays level, keeps its height, bobs and nods as it walks, travels where it looks, pivots below and behind the
eyes, and has its hands below it. Each cue measures one of these, and is lower for the likelier pairing.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import uniform_filter1d

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.floor import HUMAN_EYES
from egomjx.recordings.poses import Poses

Cues = dict[str, Float[np.ndarray, "#up #mount"]]

# The log odds that each cue is worth, as benchmarks/cue_weights.py fits them on training and validation clips.
WEIGHTS = {
    "roll": 2.5, "pitch": 2.9, "lying": 2.6, "stoop": 0.2, "eyes": 5.3,
    "hinge": 6.6, "quick hinge": 6.4, "swivel": 0.8, "pivot": 0.5, "quick pivot": 0.5,
    "climb": 0.6, "bob": 3.4, "vault": 1.9, "travel": 2.0, "haste": 0.8, "along": 1.5, "dip": 1.2,
    "nod": 0.5, "stride": 0.4, "thrust": 0.3,
    "hands down": 2.5, "hands below": 3.0, "hands apart": 3.1,
    "hands raised": 0.7, "hands hanging": 1.0, "hands swinging": 0.3,
}  # fmt: skip

_MOST_FRAMES = 3000  # A longer track is sampled evenly.
_LYING = 0.55  # m above a floor at 0. A head this low need not be level.
_MOMENT = FPS // 2  # Frames, enough for a nod.
_NECK = (0.04, 0.25)  # m ahead of a pivot. Less is as likely a marker on the crown, and more is the legs or the back.


class Trial(NamedTuple):
    """A path under every pairing. Only `some` of its frames are judged."""

    some: slice
    position: Float[np.ndarray, "all 3"]
    world_from_device: Float[np.ndarray, "all 3 3"]
    up: Float[np.ndarray, "up 3"]
    device_from_head: Float[np.ndarray, "mount 3 3"]

    height: Float[np.ndarray, "up frame"]
    upright: Bool[np.ndarray, "up 1 frame"]

    over_floor: Bool[np.ndarray, "up"]
    """Whether the eyes are at a person's height over a floor at 0."""

    tilt: Float[np.ndarray, "3 up mount frame"]
    """How far the head's forward, left and crown each point upwards."""

    @classmethod
    def of(cls, frames: Poses, up: Float[np.ndarray, "up 3"], mounts: Float[np.ndarray, "mount 3 3"]) -> "Trial":
        """For a path in metres at 30 frames a second."""
        some = slice(None, None, len(frames.time) // _MOST_FRAMES + 1)
        world_from_device, height = rotations.to_matrix(frames.world_from_device), up @ frames.position[some].T
        over_floor = (height.min(axis=1) > 0.03) & (np.median(height, axis=1) < HUMAN_EYES[1])
        upright = ~(over_floor[:, None] & (height < _LYING))[:, None]
        high = np.quantile(height, 0.97, axis=1)
        over_floor &= (high > HUMAN_EYES[0]) & (high < HUMAN_EYES[1])
        tilt = np.einsum("ui,tij,mjk->kumt", up, world_from_device[some], mounts, optimize=True)
        return cls(
            some,
            frames.position,
            world_from_device,
            up,
            mounts,
            height,
            upright,
            over_floor,
            np.ascontiguousarray(tilt),
        )

    def floor_at_zero(self, headset: bool) -> Bool[np.ndarray, "up mount"]:
        """Whether the wearer stands on it or lies on it. A `headset` knows its floor, so any low head will do."""
        low = (self.height.min(axis=1) > 0.03) & (self.height.max(axis=1) < HUMAN_EYES[1])
        return self.over_floor[:, None] | (low[:, None] & (headset | (np.mean(self.tilt[2] < 0.7, axis=-1) > 0.5)))

    def on_head(self, vectors: Float[np.ndarray, "frame 3"]) -> Float[np.ndarray, "3 mount frame"]:
        """The forward, left and upward parts of vectors in the world."""
        on_device = np.einsum("ti,tij->jt", vectors, self.world_from_device[self.some])
        return self.device_from_head.transpose(2, 0, 1) @ on_device


def unlikeness(trial: Trial, hands: Float[np.ndarray, "all 2 3"] | None) -> Float[np.ndarray, "up mount"]:
    """The log odds against each pairing. `hands` are from the device, along the world's axes, and NaN if not seen."""
    cues = of_posture(trial) | of_movement(trial) | ({} if hands is None else of_hands(trial, hands))
    return np.asarray(sum(WEIGHTS[name] * cue for name, cue in cues.items()))


def of_posture(trial: Trial) -> Cues:
    (ahead, aside, above), upright, height = trial.tilt, trial.upright, trial.height
    pitch = np.arctan2(ahead, above) + 0.1  # People look a little down, and far down more often than far up.
    stoop = (height - height.mean(axis=1, keepdims=True))[:, None] * ahead * upright
    return {
        "roll": np.mean(np.log1p((aside / 0.15) ** 2) * upright, axis=-1),
        "pitch": np.mean(np.log1p((pitch / np.where(pitch < 0, 0.6, 0.3)) ** 2) * upright, axis=-1),
        "lying": np.mean((1 + aside**2 - 0.7 * above) * ~upright, axis=-1),
        "stoop": -np.tanh(stoop.mean(axis=-1) / 0.02),  # A head that is lowered looks down.
        "eyes": -1.0 * trial.over_floor[:, None],
    }


def of_movement(trial: Trial) -> Cues:
    some, up, turns = trial.some, trial.up, trial.world_from_device
    path = steady_path(trial.position)
    steps = np.gradient(path, axis=0) if len(path) > 1 else path
    velocities = FPS * uniform_filter1d(steps, FPS // 2, axis=0)
    speeds = np.linalg.norm(velocities, axis=1)
    velocity, speed = velocities[some], speeds[some]
    moving, walking, standing = speed > 0.3, (speed > 0.4) & (speed < 2.0), 1 / (1 + (speed / 0.4) ** 4)
    sway, wobble, jolt = (_quick_part(values)[some] for values in (path, turns, steps))
    rise, climb, surge = up @ sway.T, up @ velocity.T, np.sum(jolt * velocity, axis=1)
    travel = trial.on_head(velocity / np.maximum(speed, 0.8)[:, None])[0]

    def standard(signal: np.ndarray) -> np.ndarray:
        """With a mean square of 1 while the wearer moves, and 0 otherwise."""
        signal = signal * moving
        return signal / np.sqrt(np.sum(signal**2, axis=-1, keepdims=True) / max(moving.sum(), 1) + 1e-9)

    def lever(moves: np.ndarray, turns: np.ndarray, weights: np.ndarray, metres: float) -> np.ndarray:
        return np.tanh(_lever(moves, turns, weights) @ trial.device_from_head / metres)

    nod = np.einsum("ui,tij,mj->umt", up, wobble, trial.device_from_head[:, :, 0], optimize=True)
    thrust = standard(trial.on_head(jolt)[0])
    slow = lever(sway, wobble, standing, 0.1)
    quick = lever(_quick_part(path, 5)[some], _quick_part(turns, 5)[some], np.ones(len(speed)), 0.05)
    return _of_neck(trial, path, speeds) | {
        "climb": np.log1p((climb / 0.15) ** 2).mean(axis=-1)[:, None],
        "bob": -(np.sum(rise**2 * (speed > 0.6), axis=1) / (np.sum(sway**2) + 1e-9))[:, None],
        # A walker vaults over a straight leg, and so is slowest at the top.
        "vault": (rise @ (surge * walking) / np.sqrt(np.sum(sway**2) * np.sum(surge**2) + 1e-18))[:, None],
        # People walk backwards, and jog so, but seldom faster, and seldom go sideways.
        "travel": -np.mean(travel, axis=-1)[None],
        "haste": -np.mean(travel * np.clip((speed - 2.5) / 0.5, 0, 1), axis=-1)[None],
        "along": -np.abs(travel).mean(axis=-1)[None],
        # Sitting down and bending over both carry the head forwards.
        "dip": np.tanh((climb * (speed < 1)) @ travel.T / len(speed) / 0.02),
        "pivot": -(slow[:, 0] + slow[:, 2])[None],
        "quick pivot": -(quick[:, 0] + 0.6 * quick[:, 2])[None],
        # The next three hold whichever way a walker goes. The nod is against the bob, to hold the gaze.
        "nod": np.mean(standard(rise)[:, None] * standard(nod), axis=-1),
        "stride": lever(sway, wobble, 1 - standing, 0.1)[None, :, 0],
        "thrust": -np.clip(thrust**3, -8, 8).mean(axis=-1)[None] - standard(up @ jolt.T) @ thrust.T / len(speed),
    }


def of_hands(trial: Trial, hands: Float[np.ndarray, "all 2 3"]) -> Cues:
    """A hand that is not seen counts as at the eyes, where it says nothing."""
    left, right = np.nan_to_num(hands[trial.some]).swapaxes(0, 1)
    on_head = np.stack([trial.on_head(left), trial.on_head(right)], axis=1)
    forward, aside, above = on_head[:, :, None]
    height = np.stack([trial.up @ left.T, trial.up @ right.T])[:, :, None]
    ahead, _, crown = trial.tilt
    level = forward * crown - above * ahead  # Ahead of the eyes, whether or not they look down.
    central = np.exp(-((aside / 0.35) ** 2))
    raised, hanging = np.clip((height + 0.5) / 0.2, 0, 1), np.clip((-0.5 - height) / 0.15, 0, 1)
    swing = (level[0] - level[1]) * (height[0] - height[1])
    return {
        "hands down": np.tanh(height.mean(axis=(0, -1)) / 0.4),
        "hands below": np.tanh(above.mean(axis=(0, -1)) / 0.4),
        "hands apart": -np.abs(hand_side(trial, hands, smooth=True))[None],
        "hands raised": -np.tanh(np.mean(level * raised * central, axis=(0, -1)) / 0.03),  # In front of the chest.
        "hands hanging": np.tanh(np.mean(level * hanging * central, axis=(0, -1)) / 0.1),  # Behind the eyes.
        "hands swinging": -np.tanh(swing.mean(axis=-1) / 0.01),  # The one in front is the higher.
    }


def hand_side(trial: Trial, hands: Float[np.ndarray, "all 2 3"], smooth: bool = False) -> Float[np.ndarray, "mount"]:
    """From 1 if the left hand is always left of the right hand, read as right-handed, to -1 if it never is."""
    apart = (hands[:, 0] - hands[:, 1])[trial.some]
    side = trial.on_head(rotations.normalize(np.nan_to_num(apart)))[1]
    return side.mean(axis=-1) if smooth else np.sign(side).sum(axis=-1) / max(np.isfinite(apart[:, 0]).sum(), 1)


def steady_path(position: Float[np.ndarray, "frame 3"]) -> Float[np.ndarray, "frame 3"]:
    """The path without its tracking jumps, which are not repaired until up is known."""
    steps = np.diff(position, axis=0, prepend=position[:1])
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    return np.cumsum(np.where(lengths > 0.04 + 2 * np.quantile(lengths, 0.9), 0, steps), axis=0)


def _lever(
    sway: Float[np.ndarray, "frame 3"], wobble: Float[np.ndarray, "frame 3 3"], weights: Float[np.ndarray, "frame"]
) -> Float[np.ndarray, "3"]:
    """The device's offset from the point that it turns about, by ridge regression of quick moves on quick turns."""
    weighted = wobble * weights[:, None, None]
    ridge = (0.05 * np.sum(wobble**2) + 1e-6) * np.eye(3)
    return np.linalg.solve(np.einsum("tij,tik->jk", weighted, wobble) + ridge, np.einsum("tij,ti->j", weighted, sway))


def _of_neck(trial: Trial, path: Float[np.ndarray, "all 3"], speed: Float[np.ndarray, "all"]) -> Cues:
    """Eyes are ahead of the neck, so they rise as they look up and go left as they look left.

    Each moment has one vote, by how closely the two go together. In one regression over the whole track, a kick, a
    snap turn or the start of a ride would outweigh every nod.
    """
    starts = np.arange(0, len(path) - _MOMENT + 1, max(_MOMENT // 3, len(path) * _MOMENT // (3 * _MOST_FRAMES)))
    if len(starts) == 0:
        return {}
    moments, turns = starts[:, None] + np.arange(_MOMENT), trial.world_from_device
    forward, left, crown = trial.device_from_head.transpose(2, 1, 0)
    calm = 1 / (1 + (speed[starts + _MOMENT // 2, None] / 0.8) ** 4)  # A walker nods against the bob.

    def votes(towards: Float[np.ndarray, "3 mount"], frames: int) -> Float[np.ndarray, "moment mount"]:
        way = turns[moments] @ towards
        turn = np.sum(way * (_quick_part(turns, frames)[moments] @ forward), axis=2)
        move = np.sum(way * _quick_part(path, frames)[moments][..., None], axis=2)
        together, turned, moved = (np.sum(product, axis=1) for product in (turn * move, turn**2, move**2))
        lever = np.abs(together) / (turned + 1e-12)
        return together / np.sqrt(turned * moved + 1e-18) * np.minimum(lever / _NECK[0], 1) * (lever < _NECK[1])

    return {
        "hinge": -np.mean(votes(crown, FPS // 2) ** 3 * calm, axis=0)[None],
        "quick hinge": -np.mean(votes(crown, 5) ** 3 * calm, axis=0)[None],
        "swivel": -np.mean(votes(left, 5), axis=0)[None],
    }


def _quick_part(values: np.ndarray, frames: int = FPS // 2) -> np.ndarray:
    """What is left of a signal after its running mean. It is zero where that is not known."""
    quick = values - uniform_filter1d(values, frames, axis=0)
    quick[: frames // 2] = quick[-(frames // 2) :] = 0
    return quick
