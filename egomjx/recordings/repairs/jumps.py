"""Where a tracker lost itself or found itself again, and the head seems to leap."""

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import median_filter

from egomjx.body import rotations
from egomjx.recordings.poses import Findings, Poses, counted
from egomjx.recordings.repairs.clock import LONG_GAP
from egomjx.recordings.spells import durations

# A step is a jump when it departs from the steps around it by more than a fixed part plus a rate times its duration.
_LEAP, _LEAP_RATE = 0.06, 2.0  # m, m/s
_TWIST, _TWIST_RATE = 0.2, 5.0  # rad, rad/s
_GLITCH = 0.5  # s. A stretch this short between two jumps, or between a jump and an end, is wrong in itself.
_SNAP, _SNAP_RATE = 0.1, 3.0  # rad, rad/s: the same for a turn about the vertical alone, which may be of only 15°.

_LEAST_RISE = 0.02  # m. A jump's vertical part is otherwise noise, which would add up over an evening's teleports.
_CUT_TILT = 0.05  # rad. A tracker that relocalises keeps gravity, so the head's tilt leaps only at a cut.
_SAME_LEVEL = 0.06  # m, within which one wearer's upright eyes return.
_EASING = 0.5  # m/s, at which the head is brought to its new height after a cut.


def tracked(poses: Poses, findings: Findings) -> Poses:
    """Leaves out the placeholders that trackers write while they are lost."""
    sane = (np.abs(poses.position) < 1e12).all(axis=1) & (np.abs(poses.time) < 1e20)
    keep = sane & (np.abs(np.einsum("ij,ij->i", poses.world_from_device, poses.world_from_device) - 1) < 0.2)
    at_origin = ~poses.position.any(axis=1)
    if at_origin.any() and len(elsewhere := poses.position[keep & ~at_origin]) > 1:
        # A path that really begins at the origin leaves it in ordinary steps.
        usual_step = np.quantile(np.abs(np.diff(elsewhere, axis=0)).max(axis=1), 0.95)
        if np.abs(elsewhere).max(axis=1).min() > 5 * usual_step:
            keep &= ~at_origin
        else:
            keep &= ~at_origin | np.logical_and.accumulate(at_origin) | (np.count_nonzero(at_origin) == 1)
    if not keep.all():
        findings.notes.append(f"Left out {counted(np.sum(~keep), 'pose')} where tracking was lost.")
        poses = poses.take(keep)
    flips = np.count_nonzero(np.einsum("ij,ij->i", poses.world_from_device[1:], poses.world_from_device[:-1]) < -0.5)
    if flips:
        findings.notes.append(f"Undid {counted(flips, 'quaternion sign flip')}.")
    return poses


def without_jumps(poses: Poses, findings: Findings) -> Poses:
    """Drops brief glitches, and moves what follows a lasting jump to continue what came before. Z must be up."""
    leap, twist, jumps = _surprises(poses)
    if np.mean(jumps) > 0.2 and jumps.sum() > 4:
        cause = f"the pose leaps at {jumps.sum():,} of its {len(jumps):,} steps, so it is not one continuous path"
        raise findings.error(cause, "Keep the rows of one device only, and check --length-unit and --time-unit.")
    brief = durations(poses.time, np.append(True, jumps)) < _GLITCH
    glitch = brief & ~brief.all() & ~_between_moves(leap, twist, jumps)
    whole = poses.take(~glitch)
    if glitch.any():
        first = poses.time[glitch][0]
        findings.notes.append(f"Left out {counted(glitch.sum(), 'pose')} in tracking jumps, first at {first:.1f} s.")
    return _stitched(whole, findings)


def unexpected(change: Float[np.ndarray, "step 3"], seconds: np.ndarray, size: int) -> Float[np.ndarray, "step 3"]:
    """What is left of each step's change after the median rate of the `size` steps about it."""
    rates = [median_filter(axis / seconds, size=size, mode="mirror") for axis in change.T]
    return change - np.stack(rates, axis=1) * seconds[:, None]


def _between_moves(leap: np.ndarray, twist: np.ndarray, jumps: np.ndarray) -> Bool[np.ndarray, "pose"]:
    """The poses between snap turns or teleports, which keep the head level and, unlike a glitch, do not come back."""
    leap, twist = leap[jumps], twist[jumps]
    turned, far = _is_yaw(twist), np.linalg.norm(leap, axis=1)
    level = (np.abs(leap[:, 2]) < _LEAP) & (np.linalg.norm(twist[:, :2], axis=1) < _TWIST / 2)
    onward = np.linalg.norm(leap[1:] + leap[:-1], axis=1) > np.maximum(far[1:], far[:-1]) / 2
    sound = level[1:] & level[:-1] & (onward | turned[1:] | turned[:-1])
    ends = np.append(turned & level, False)  # The False serves a track with no jump.
    stretch = np.cumsum(np.append(False, jumps))
    return (np.concatenate([ends[:1], sound, ends[-2:-1]]) & (np.bincount(stretch) > 2))[stretch]


def _is_yaw(twist: Float[np.ndarray, "step 3"]) -> Bool[np.ndarray, "step"]:
    return np.asarray(np.abs(twist[:, 2]) > np.maximum(_SNAP, 5 * np.linalg.norm(twist[:, :2], axis=1)))


def _stitched(poses: Poses, findings: Findings) -> Poses:
    leap, twist, jumps = _surprises(poses)
    if not jumps.any():
        return poses
    time, far = poses.time[1:], np.linalg.norm(leap, axis=1)
    snaps = jumps & _is_yaw(twist) & (far < _LEAP)
    if snaps.any():
        findings.notes.append(
            f"Took out {counted(snaps.sum(), 'snap turn')} of up to {np.degrees(np.abs(twist[snaps, 2]).max()):.0f}°, "
            f"first at {time[snaps][0]:.1f} s."
        )
    if (leaps := jumps & ~snaps).any():
        findings.notes.append(
            f"Closed {counted(leaps.sum(), 'tracking jump')} of up to {far[leaps].max():.2f} m, "
            f"first at {time[leaps][0]:.1f} s, by moving the later poses to continue the earlier ones."
        )
    # Trackers keep gravity when they relocalise, so only the heading is turned back.
    yaw = np.where(jumps & (np.abs(twist[:, 2]) > _TWIST / 2), twist[:, 2], 0)
    correction = rotations.about(rotations.Z, -np.concatenate([[0], np.cumsum(yaw)]))
    steps = rotations.rotate(correction[:-1], np.diff(poses.position, axis=0) - leap * jumps[:, None])
    position = np.cumsum(np.vstack([poses.position[:1], steps]), axis=0)
    position[:, 2] = _on_one_floor(poses, leap[:, 2] * jumps, np.linalg.norm(twist[:, :2], axis=1))
    return Poses(poses.time, position, rotations.multiply(correction, poses.world_from_device), poses.row)


def _on_one_floor(poses: Poses, rise: Float[np.ndarray, "step"], tilt: Float[np.ndarray, "step"]) -> np.ndarray:
    """The head's height. A leap in it is a move of the floor, or a cut to another moment over the same floor.

    Closing a cut from a crouch to a stand would sink all that follows. The level that the head then keeps tells which.
    """
    starts = np.flatnonzero(np.abs(rise) > _LEAST_RISE) + 1
    height, ends = poses.position[:, 2].copy(), np.append(starts, len(poses.time))
    upright, floor = np.quantile(height[: ends[0]], 0.9), 0.0
    for start, end in zip(starts, ends[1:], strict=True):
        leap, top = rise[start - 1], np.quantile(height[start:end], 0.9) - floor
        astray = abs(top - upright)
        if astray < abs(top - leap - upright) and (tilt[start - 1] > _CUT_TILT or astray < _SAME_LEVEL):
            seconds = poses.time[start:end] - poses.time[start]
            height[start:end] -= leap * np.maximum(1 - seconds * _EASING / abs(leap), 0)
        else:
            floor, top = floor + leap, top - leap
        height[start:end] -= floor
        upright += (top - upright) * (end - start) / end
    return height


def _surprises(
    poses: Poses,
) -> tuple[Float[np.ndarray, "step 3"], Float[np.ndarray, "step 3"], Bool[np.ndarray, "step"]]:
    """How far each step's move and turn are from those of its neighbours, and which steps are jumps."""
    seconds = np.diff(poses.time)
    leap = unexpected(np.diff(poses.position, axis=0), seconds, 7)
    twist = unexpected(rotations.difference(poses.world_from_device[1:], poses.world_from_device[:-1]), seconds, 7)
    jumps = np.linalg.norm(leap, axis=1) > _LEAP + _LEAP_RATE * seconds
    jumps |= np.linalg.norm(twist, axis=1) > _TWIST + _TWIST_RATE * seconds
    # A head's own flick takes several steps, and a snap turn only one.
    yaw = np.pad(np.abs(twist[:, 2]), 1)
    jumps |= _is_yaw(twist) & (yaw[1:-1] > np.maximum(_SNAP + _SNAP_RATE * seconds, 4 * np.maximum(yaw[:-2], yaw[2:])))
    return leap, twist, jumps & (seconds <= LONG_GAP)
