"""The forces within a simulated frame, read by taking its substeps again on a model that has sensors.

The simulators keep nothing but the next state, so that training pays for no sensor. The replay is on native MuJoCo
whichever of them ran. It repeats a native frame exactly, and one of MJX or Warp to the tolerance of their solvers.
"""

import functools
from typing import NamedTuple

import jax
import mujoco
import numpy as np
from jaxtyping import Float

from egomjx.body import skeleton
from egomjx.physics import objects
from egomjx.physics.engine import with_box
from egomjx.physics.model import PELVIS, furnished_spec, humanoid_spec
from egomjx.physics.native import Batches
from egomjx.physics.objects import Slots
from egomjx.physics.quiet import quiet_log
from egomjx.physics.state import SPEED_LIMIT, Action, State

_SOLES = ("left_ankle", "left_foot", "right_ankle", "right_foot")
_FORCE_AND_POSITION = 0b10010  # The bits of `mjtConDataField` that a contact sensor is to give.
_NET_FORCE = 3  # A contact sensor's `reduce`: the sum in the world frame, at the contacts' force-weighted centroid.
_BODIES = slice(PELVIS, PELVIS + len(skeleton.BODIES))
_HINGES = slice(6, 6 + len(skeleton.HINGES))  # Among the degrees of freedom.
_RECORDED = ("sensordata", "qvel", "cdof", "cfrc_int", "cfrc_ext")


class Replay(NamedTuple):
    """All that a frame's substeps depend on."""

    state: State
    """Without its objects, which are in `slots`."""

    action: Action
    slots: Slots | None

    @classmethod
    def of(cls, state: State, action: Action) -> "Replay":
        """For one humanoid."""
        if state.objects is None:
            return cls(state, action, None)
        slots, _ = objects.fill(state.objects, state.qpos[:3])
        return cls(with_box(state, slots), action, slots)


class Loads(NamedTuple):
    """On the humanoid at its own size, mass and gravity: means over a frame's substeps, along the world's axes."""

    force: Float[np.ndarray, "... 3 3"]
    """Of the floor and the objects, on the left foot, the right foot and the rest of the body."""

    lever: Float[np.ndarray, "... 2 3"]
    """From below the pelvis at the frame's start to where each foot's force acts, times that force's vertical part.

    Unlike the point itself, this can be averaged.
    """

    torque: Float[np.ndarray, "... 69"]
    """All that each hinge passes on: its motor's torque, and its stop's at the end of its range."""

    assist: Float[np.ndarray, "... 6"]


def measure(replay: Replay, substeps: int) -> Loads:
    """For NumPy arrays with any leading axes. A frame in which the simulation diverged has no loads."""
    axes, batches = replay.state.qpos.shape[:-1], _batches(substeps)
    with batches.lock, quiet_log:
        batch = batches.loaded(*jax.tree.map(lambda x: x.reshape(-1, *x.shape[len(axes) :]), replay))
        seen, model = batch.rollout(substeps, record=_RECORDED), batch.model
        sound = ~batch.warning.reshape(batch.nsim, -1).any(axis=1) & (abs(seen["qvel"]) < SPEED_LIMIT).all(axis=(1, 2))
    assist = np.array(replay.action.assist).reshape(-1, 1, 6)
    sensed = seen["sensordata"][..., 3:].reshape(batch.nsim, substeps, 2, 2, 2, 3)  # Side, shape, force or position.
    soles, position = -sensed[..., 0, :], sensed[..., 1, :]  # A sensor gives the force that its shape exerts.
    below_pelvis = replay.state.qpos[..., :3].reshape(-1, 1, 1, 1, 3) * [1, 1, 0]
    # One leg's push on the other cancels in the sum over the bodies.
    rest = seen["cfrc_ext"][:, :, _BODIES, 3:].sum(axis=2) - assist[..., :3] - soles.sum(axis=(2, 3))
    passed_on = seen["cfrc_int"][:, :, model.dof_bodyid[_HINGES]]
    loads = Loads(
        force=np.concatenate([soles.sum(axis=3), rest[:, :, None]], axis=2),
        lever=((position - below_pelvis) * soles[..., 2:].clip(0)).sum(axis=3),
        torque=np.einsum("...i,...i", seen["cdof"][:, :, _HINGES], passed_on),
        assist=assist,
    )
    for values in loads:
        values[~sound] = 0
    return Loads(*(values.mean(axis=1).astype(np.float32).reshape(*axes, *values.shape[2:]) for values in loads))


@functools.cache
def _batches(substeps: int) -> Batches:
    return Batches(functools.partial(_sensing_model, substeps))


def _sensing_model(substeps: int, furnished: bool) -> mujoco.MjModel:
    spec = (furnished_spec if furnished else humanoid_spec)(substeps)
    # Its reading is not used. Without such a sensor, MuJoCo would not compute `cfrc_int` and `cfrc_ext`.
    spec.add_sensor(type=mujoco.mjtSensor.mjSENS_TORQUE, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="eyes")
    for name in _SOLES:
        spec.add_sensor(
            type=mujoco.mjtSensor.mjSENS_CONTACT,
            objtype=mujoco.mjtObj.mjOBJ_GEOM,
            objname=name,
            intprm=[_FORCE_AND_POSITION, _NET_FORCE, 1],
        )
    return spec.compile()
