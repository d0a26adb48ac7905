"""Takes a ride out of a track: by thumbstick, dash, wheelchair or vehicle. What is left is the wearer's own movement.

Poses are only shifted, and keep their `row`, so the ride stays in the track's way back to the log.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import distance_transform_edt, gaussian_filter1d, maximum_filter1d, median_filter, uniform_filter1d

from egomjx.motion.motion import FPS
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs.glides import LEAST_BOB, Gait, find_glides
from egomjx.recordings.spells import runs, when

Velocity = Float[np.ndarray, "move 3"]

_LONGEST_STEP = 0.14  # s between poses. With fewer than four to a step, a walk has no bob either.
_STEADY = 3 * FPS + 1  # Frames. A lean, a lunge or a sit is over within half of this, and a ride is not.
_SWAY, _BRISK = 0.25, 1.5  # m/s: how fast a wearer moves about during a ride with no bob, and with any.
_LUNGE = 8.0  # How much faster a head may go along than down, in a lean or a sit.
_MARGIN = FPS // 3  # Frames, over which a ride fades in and out.
_SLOPE, _DEEPEST_SQUAT = 0.05, 1.0  # m/s, m. A head that steadily rises or sinks by more rides on a slope.


class Ride(NamedTuple):
    """Where the wearer is carried."""

    carried: Bool[np.ndarray, "move"]
    """For each move from one frame to the next."""

    shift: Float[np.ndarray, "frame 3"]
    """How far, since the first frame."""


def without_glides(poses: Poses, findings: Findings) -> Poses:
    """Z must be up."""
    frames = poses.resampled()
    ride = find_ride(frames.position, seen_moves(poses, frames))
    findings.facts["carried_seconds"] = round(float(ride.carried.sum() / FPS), 2)
    if not ride.carried.any():
        return poses
    trips, way = runs(ride.carried), np.linalg.norm(np.diff(ride.shift, axis=0), axis=1).sum()
    findings.notes.append(
        f"The wearer is carried {when(trips[0].start, len(trips))}, for {way:,.1f} m in all, as by a thumbstick, a "
        "wheelchair or a vehicle. The ride is taken out, and --frame source puts it back. "
        "Give --seated for a wearer who sits, or --on-foot to have the body walk it."
    )
    # A game moves its player on a clock of its own, so whatever is finer than a frame is the ride's as well.
    columns = np.column_stack([frames.position, ride.shift, np.append(ride.carried, ride.carried[-1])])
    at_poses = np.stack([np.interp(poses.time, frames.time, column) for column in columns.T], axis=1)
    coarse, shift, carried = np.split(at_poses, [3, 6], axis=1)
    return poses._replace(position=poses.position - shift - (poses.position - coarse) * carried * [1, 1, 0])


def seen_moves(poses: Poses, frames: Poses) -> Bool[np.ndarray, "move"]:
    """Which moves between the `frames` have poses that are close enough to show steps."""
    after = np.searchsorted(poses.time, (frames.time[1:] + frames.time[:-1]) / 2).clip(1, len(poses.time) - 1)
    return np.asarray(poses.time[after] - poses.time[after - 1] <= _LONGEST_STEP)


def find_ride(position: Float[np.ndarray, "frame 3"], seen: Bool[np.ndarray, "move"]) -> Ride:
    """For a path in metres with Z up, at 30 frames a second."""
    gait = Gait.of(position, seen) if seen.sum() >= FPS else None
    if gait is None or not (carried := find_glides(gait)).any():
        return Ride(np.zeros_like(seen), np.zeros_like(position))
    # A median keeps the sudden starts and stops, and passes over the wearer's comings and goings.
    steady = _median(gait.velocity, _STEADY)
    dips = uniform_filter1d(np.abs(gait.velocity - steady)[:, 2], FPS)
    leeway = np.minimum(np.maximum(gait.bob / (2 * LEAST_BOB), _LUNGE * dips), _BRISK)
    own = (gait.velocity - _straightened(steady, gait.velocity, carried, leeway))[:, :2]
    # It passes over a dash or a sharp bend too, which are then too fast for the steps that go with them.
    haste = maximum_filter1d(np.linalg.norm(own, axis=1), 5) / np.maximum(leeway, _SWAY)
    own = gaussian_filter1d(own * _within(haste), 1, axis=0)
    share = uniform_filter1d(maximum_filter1d(carried, 2 * _MARGIN + 1).astype(float), _MARGIN + 1)
    velocity = np.column_stack([gait.velocity[:, :2] - own, _climb(gait, steady[:, 2], carried)]) * share[:, None]
    return Ride(carried, np.cumsum(np.vstack([np.zeros(3), velocity]), axis=0) / FPS)


def _straightened(
    steady: Velocity, velocity: Velocity, carried: Bool[np.ndarray, "move"], leeway: np.ndarray
) -> Velocity:
    """A ride is taken to cruise or to stand wherever the wearer's own steps can account for the difference."""
    speed, cruise = np.linalg.norm(steady, axis=1), np.zeros_like(velocity)
    under_way = carried & (speed >= 0.6 * maximum_filter1d(speed, FPS))
    for trip in runs(under_way):
        # Each window lies wholly within the trip, or what the wearer does at an end would count twice.
        moves = trip.stop - trip.start
        half = min(3 * _STEADY, moves - 1) // 2
        cruise[trip] = _median(velocity[trip], 2 * half + 1)[np.arange(moves).clip(half, moves - 1 - half)]
    cruise = cruise[distance_transform_edt(~under_way, return_distances=False, return_indices=True)[0]]
    leeway = np.minimum(leeway, 0.4 * np.linalg.norm(cruise, axis=1)) + 1e-6
    cruising, standing = (_within(np.linalg.norm(off[:, :2], axis=1) / leeway) for off in (steady - cruise, steady))
    return cruising * cruise + (1 - cruising) * (1 - standing) * steady


def _climb(gait: Gait, rise: Float[np.ndarray, "move"], carried: Bool[np.ndarray, "move"]) -> Float[np.ndarray, "move"]:
    """The part of a steady vertical speed that is the ground's, and no slow squat's."""
    climb = np.zeros(len(rise))
    for slope in runs(carried & (rise > _SLOPE)) + runs(carried & (rise < -_SLOPE)):
        metres, real = rise[slope].sum() / FPS, gait.velocity[slope, 2].sum() / FPS
        if abs(metres) > _DEEPEST_SQUAT and abs(real / metres - 1) < 0.2:
            climb[slope] = rise[slope] * real / metres
    return climb


def _median(velocity: Velocity, frames: int) -> Velocity:
    return np.stack([median_filter(axis, frames, mode="nearest") for axis in velocity.T], axis=1)


def _within(ratio: Float[np.ndarray, "move"]) -> Float[np.ndarray, "move 1"]:
    """Falls smoothly from 1 to 0 as the ratio passes 1."""
    return 1 / (1 + ratio[:, None] ** 6)
