"""From the loads on the simulated humanoid to the forces on the person.

Lengths and gravity are scaled alike onto the humanoid, so a force is the same share of its weight as of the person's.
Within this module forces are in weights. Their sum comes from the person's own centre of mass, and the simulation says
which foot bears it, where and in what direction.
"""

from itertools import pairwise
from numbers import Real

import jax
import numpy as np
from jaxtyping import Float
from scipy.ndimage import correlate1d

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import ANKLES
from egomjx.control import centre_of_mass
from egomjx.control.centre_of_mass import GRAVITY, TOUCH
from egomjx.control.perform import Performance
from egomjx.errors import InputError
from egomjx.motion.dynamics import Dynamics
from egomjx.physics.loads import Loads

MASS = float(skeleton.MASSES.sum())
"""The humanoid's, in kilograms."""

SMOOTHING = 1.0  # Frames: the deviation of the Gaussian that the simulator's loads are smoothed with.

_LIGHTEST, _HEAVIEST = 5, 500  # kg
_MIDDLE = 3 / 8  # Frames from a pose to the middle of the four substeps that start from it.
_BLOCK = 2000  # Frames whose kinematics are held at once.
_TINY = 1e-9  # Weights, so that no load divides by zero.


def _carried() -> np.ndarray:
    """(69, 24): 1 for each body that a hinge moves."""
    below = np.eye(len(skeleton.BODIES))
    for body in range(len(below) - 1, 0, -1):
        below[skeleton.PARENTS[body]] += below[body]
    return below[_HINGE_BODIES]


_HINGE_ORDER = np.argsort(skeleton.BODY_HINGES.ravel())
_HINGE_BODIES = 1 + _HINGE_ORDER // 3
_CARRIED = _carried()


def check_mass(mass: float | None) -> None:
    if mass is not None and not (isinstance(mass, Real) and _LIGHTEST <= mass <= _HEAVIEST):
        raise InputError(f"--mass {mass}", "it is out of range", f"Give kilograms, from {_LIGHTEST} to {_HEAVIEST}.")


def dynamics_of(
    done: Performance, measured: Float[np.ndarray, " time"], mass: float | None = None, delay: float = 0.0
) -> Dynamics:
    """The forces on a person of the motion's size. Without `mass`, they have the humanoid's build.

    `measured` is the height of what the body followed, at the humanoid's size: the head, or a reference's centre of
    mass. The person moves their weight from foot to foot `delay` frames after the body does.
    """
    assert done.loads is not None
    motion, stretches = done.motion, []
    mass = MASS * motion.scale**3 if mass is None else float(mass)
    # No filter crosses a reset, at which the body jumps.
    for frames in (slice(*ends) for ends in pairwise(sorted({0, *done.reset_frames, len(motion)}))):
        loads = Loads(*(values[frames] / (MASS * GRAVITY / motion.scale) for values in done.loads))
        stretches.append(_stretch(motion.qpos[frames], motion.scale, loads, measured[frames], delay))
    force, pressure, torque, centre, assist = jax.tree.map(lambda *pieces: np.concatenate(pieces), *stretches)
    for in_weights in (force, torque, assist):
        in_weights *= mass * GRAVITY
    contact = force[:, :2, 2] > 0
    pressure[~contact] = np.nan
    return Dynamics(force[:, :2], pressure, contact, torque, centre, assist, force[:, 2], mass)


def remarks(dynamics: Dynamics) -> list[str]:
    """For a report's notes, so that nobody takes the feet's forces for the whole weight."""
    share = dynamics.other.any(axis=1).mean()
    note = f"In {share:.0%} of the frames more than the feet touch something, so the feet's forces are not the whole."
    return [note] if share >= 0.01 else []


def _stretch(qpos: np.ndarray, scale: float, loads: Loads, measured: np.ndarray, delay: float) -> list[np.ndarray]:
    blocks = [slice(first, first + _BLOCK) for first in range(0, len(qpos), _BLOCK)]
    simulated = np.concatenate([kinematics.centre_of_mass(kinematics.forward(qpos[block])) for block in blocks])
    assist = _smoothed(loads.assist) * np.repeat([1, scale], 3)
    force, centre = _balanced(scale * simulated, scale * measured, _smoothed(loads.force, delay), assist)

    below_pelvis, load = qpos[:, None, :3] * [1, 1, 0], loads.force[:, :2, 2:].clip(0) + _TINY
    pressure = _smoothed(loads.lever + below_pelvis * load, delay) / _smoothed(load, delay)

    torque, own = _smoothed(loads.torque), _smoothed(loads.force)
    felt_gravity = (force - own).sum(axis=1)
    for block in blocks:
        torque[block] += _further_torque(qpos[block], felt_gravity[block], (force - own)[block, :2], pressure[block])
    return [force, scale * pressure, scale * torque, centre, assist]


def _smoothed(values: np.ndarray, delay: float = 0.0) -> np.ndarray:
    """Means over the steps between frames, as they were `delay` frames before each frame."""
    taps = np.exp(-0.5 * ((np.arange(-4, 5) + _MIDDLE + delay) / SMOOTHING) ** 2)
    return correlate1d(values, taps / taps.sum(), axis=0, output=float, mode="nearest")


def _balanced(
    simulated: np.ndarray, measured: np.ndarray, loads: np.ndarray, assist: np.ndarray
) -> tuple[Float[np.ndarray, "time 3 3"], Float[np.ndarray, "time 3"]]:
    """The forces on each foot and on the rest, and the centre of mass that they and the assist move."""
    centre, bearing = np.empty_like(simulated), loads[..., 2].clip(0)
    centre[:, 2], support = centre_of_mass.vertical(simulated[:, 2], measured, assist[:, 2], bearing.sum(1) < TOUCH)
    shares = _shares(bearing)
    shares = _shares(shares * ((shares * support[:, None] >= TOUCH) | (shares == shares.max(axis=1, keepdims=True))))
    shares[support == 0] = 0

    # A foot's force keeps its slant. A hand's may be all sideways, so the rest keeps its size.
    force = loads * (shares * support[:, None] / (bearing + _TINY))[..., None]
    touching = (np.linalg.norm(loads[:, 2], axis=-1) >= TOUCH) & (support > 0)
    force[:, 2] = loads[:, 2] * touching[:, None]
    force[..., 2] = shares * support[:, None]
    for axis in (0, 1):
        wanted = force[..., axis].sum(axis=1)
        centre[:, axis], friction = centre_of_mass.horizontal(simulated[:, axis], wanted, assist[:, axis], support)
        force[..., axis] += shares * (friction - wanted)[:, None]
    return force, centre


def _shares(loads: np.ndarray) -> np.ndarray:
    return loads / np.maximum(loads.sum(axis=1, keepdims=True), _TINY)


def _further_torque(
    qpos: Float[np.ndarray, "time 76"],
    gravity: Float[np.ndarray, "time 3"],
    on_feet: Float[np.ndarray, "time 2 3"],
    pressure: Float[np.ndarray, "time 2 3"],
) -> Float[np.ndarray, "time 69"]:
    """What the hinges must add to hold each body against this much more `gravity`, and this much more on each foot."""
    pose = kinematics.forward(qpos)
    centres = pose.joints + rotations.rotate(pose.world_from_body, skeleton.MASS_CENTRES)
    force = gravity[:, None] * skeleton.MASSES[:, None] / MASS
    moment = np.cross(centres, force)
    force[:, ANKLES] -= on_feet
    moment[:, ANKLES] -= np.cross(pressure, on_feet)
    about_hinges = _CARRIED @ moment - np.cross(pose.joints[:, _HINGE_BODIES], _CARRIED @ force)
    return np.sum(_hinge_axes(qpos, pose) * about_hinges, axis=-1)


def _hinge_axes(qpos: Float[np.ndarray, "time 76"], pose: kinematics.Pose) -> Float[np.ndarray, "time 69 3"]:
    """In the world. A body's first is fixed in its parent, its last in itself, and the first turns the middle one."""
    first, middle, last = skeleton.HINGE_AXES[skeleton.BODY_HINGES.T]
    parents, bodies = pose.world_from_body[:, skeleton.PARENTS[1:]], pose.world_from_body[:, 1:]
    turned = rotations.rotate(rotations.about(first, qpos[:, 7 + skeleton.BODY_HINGES[:, 0]]), middle)
    axes = [rotations.rotate(parents, first), rotations.rotate(parents, turned), rotations.rotate(bodies, last)]
    return np.stack(axes, axis=2).reshape(len(qpos), -1, 3)[:, _HINGE_ORDER]
