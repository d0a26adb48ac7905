"""From stretches of video to one path of a head, in metres, with Z up and no drift in height."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.spatial.transform import Rotation

from egomjx.body import rotations
from egomjx.recordings.poses import Poses
from egomjx.recordings.repairs.clock import LONG_GAP
from egomjx.recordings.video.scale import find_scale
from egomjx.vision.lens import Lens
from egomjx.vision.odometry import gravity, odometry
from egomjx.vision.odometry.footage import View

_LONGEST_PIECE = 4000  # Frames.
_JITTER = 0.025  # s over which positions are averaged. It takes 4% off a walk's bob.
_MOMENT = 0.2  # s at each side of a gap that say how the head was moving, and for which a turn is taken to go on.
_WALKING = 0.6  # m/s
_SINK_PER_METRE, _SINK_PER_SECOND = 0.03, 0.004  # m by which the odometry's height wanders in a metre and a second.
_SOUND = 0.06  # The doubt about the scale up to which that holds. More is a sign of poor parallax.
_UPRIGHT = 0.04  # m by which the height of an upright head varies.
_BOB = 0.1  # m under upright, from where a head counts as stooping.
_MOST_CAUTION = 0.25


class HeadPath(NamedTuple):
    poses: Poses
    """Of the head's axes at the camera, at the frames' own times. It starts over the origin, heading along +x."""

    scale_doubt: float
    """The mean standard error of the logarithm of its lengths."""


def head_path(
    stretches: Sequence[Sequence[View]],
    lens: Lens,
    camera_from_head: Float[np.ndarray, "3 3"],
    height: float,
    lift: float = 0.0,
    advance: Callable[[int], None] = lambda frames: None,
) -> HeadPath:
    """An upright head is at z = 0.

    `height` is the wearer's, `lift` is the camera's above the eyes, and `advance` is told of progress.
    """
    parts: list[Poses] = []
    doubts = []
    for views in (piece for stretch in stretches for piece in _pieces(stretch)):
        path = odometry.trace(views, lens, advance)
        time, position, world_from_camera = cameras = gravity.levelled(path, views, lens, camera_from_head)
        scale = find_scale(cameras, path.surveys, height, lift)
        position = np.cumsum(np.diff(position, axis=0, prepend=position[:1]) * scale.metres[:, None], axis=0)
        world_from_head = Rotation.from_matrix(world_from_camera @ camera_from_head).as_quat(scalar_first=True)
        parts.append(_following(parts[-1] if parts else None, Poses(time, _steadied(time, position), world_from_head)))
        doubts.append(scale.doubt)
    poses = Poses(*map(np.concatenate, zip(*(part[:3] for part in parts), strict=True)))
    doubt = np.concatenate(doubts)
    poses.position[:, 2] -= upright_level(poses, doubt)
    poses.position[:, 2] = cautious(poses.position[:, 2], doubt)
    return HeadPath(poses, float(doubt.mean()))


def upright_level(poses: Poses, scale_doubt: Float[np.ndarray, "pose"]) -> Float[np.ndarray, "pose"]:
    """The height that the head would have if upright, which drifts with the odometry and climbs with stairs.

    It wanders with the distance covered, so a crouch on the spot is kept however long it lasts, while a walk is level.
    """
    time, position = poses.time, poses.position
    steps, rate = np.diff(time), 1 / np.median(np.diff(time))
    course = gaussian_filter1d(position, 0.3 * rate, axis=0, mode="nearest")
    covered = np.linalg.norm(np.diff(course[:, :2], axis=0), axis=1)
    wander = (_SINK_PER_METRE**2 * covered + _SINK_PER_SECOND**2 * steps) * np.maximum(scale_doubt[1:] / _SOUND, 1) ** 2
    wander += 0.1 * (steps > LONG_GAP)
    walking = np.append(covered > _WALKING * steps, False)
    level = maximum_filter1d(course[:, 2], round(6 * rate) + 1)
    for tolerance in (8 * _UPRIGHT, 4 * _UPRIGHT, *[2 * _UPRIGHT] * 3):
        stoop = np.maximum(level - course[:, 2], 0) / tolerance
        weight = np.maximum(1 / (1 + stoop**2) ** 3, 0.3 * walking) / (_UPRIGHT**2 * rate) + 1e-9
        diagonal = weight + np.append(1 / wander, 0) + np.append(0, 1 / wander)
        level = solveh_banded(np.stack([np.append(0, -1 / wander), diagonal]), weight * course[:, 2])
    return level


def cautious(level: Float[np.ndarray, "pose"], scale_doubt: Float[np.ndarray, "pose"]) -> Float[np.ndarray, "pose"]:
    """Stoops are taken a standard error shallower. One too shallow costs centimetres, and one too deep is a fall."""
    return level + np.maximum(-level - _BOB, 0) * (1 - np.exp(-np.minimum(scale_doubt, _MOST_CAUTION)))


def _pieces(views: Sequence[View]) -> list[Sequence[View]]:
    """The odometry's unit drifts by factors, so over an hour it could outrun a float's digits."""
    cuts = np.linspace(0, len(views), -(-len(views) // _LONGEST_PIECE) + 1).astype(int)
    return [views[start:end] for start, end in pairwise(cuts)]


def _steadied(time: Float[np.ndarray, "pose"], position: Float[np.ndarray, "pose 3"]) -> Float[np.ndarray, "pose 3"]:
    """Smoothed about a straight line from end to end, so that the speed at the ends is kept."""
    line = position[0] + np.outer((time - time[0]) / np.ptp(time), position[-1] - position[0])
    padded = np.pad(position - line, ((4, 4), (0, 0)), "reflect", reflect_type="odd")
    return line + gaussian_filter1d(padded, _JITTER / np.median(np.diff(time)), axis=0)[4:-4]


def _following(last: Poses | None, poses: Poses) -> Poses:
    """Turned and moved to carry on from the last stretch, as the head was going at both sides of the gap."""
    heading, place, gap = 0.0, np.zeros(3), 0.0
    if last is not None:
        gap = poses.time[0] - last.time[-1]
        before, after = (
            last.take(last.time >= last.time[-3] - _MOMENT),
            poses.take(poses.time <= poses.time[2] + _MOMENT),
        )
        turn = (_rate_of_turn(before) + _rate_of_turn(after)) / 2 * min(gap, 2 * _MOMENT)
        heading, place = rotations.heading(last.world_from_device[-1]) + turn, last.position[-1]
    onward = rotations.about(rotations.Z, heading - rotations.heading(poses.world_from_device[0]))
    if last is not None and gap <= LONG_GAP:
        place = place + gap * (_velocity(before) + rotations.rotate(onward, _velocity(after))) / 2 * [1, 1, 0]
    position = place + rotations.rotate(onward, poses.position - poses.position[0])
    return Poses(poses.time, position, rotations.multiply(onward, poses.world_from_device))


def _velocity(poses: Poses) -> Float[np.ndarray, "3"]:
    return (poses.position[-1] - poses.position[0]) / np.ptp(poses.time)


def _rate_of_turn(poses: Poses) -> float:
    return rotations.difference(poses.world_from_device[-1], poses.world_from_device[0])[2] / np.ptp(poses.time)
