"""The supervised loss of both algorithms: the paper's Equation 2, for one humanoid's frames in a row."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from egomjx.body import kinematics, rotations
from egomjx.control.features import turned
from egomjx.learn.rewards import weighted
from egomjx.learn.supervised import Loss
from egomjx.methods.kinpoly.config import LOSS_WEIGHTS, LossKind
from egomjx.methods.kinpoly.observation import Cue

ROUNDING = 5e-4  # m or rad. A length is rounded off under this, where its gradient would have no direction.


def _objects(qpos: Float[Array, "76"], cue: Cue) -> tuple[Float[Array, "kinds 2"], Float[Array, "kinds 2"]]:
    """The nearest objects in the agent's frame: their centres, and where a direction that is fixed in each points."""
    heading, objects = rotations.heading(qpos[3:7]), cue.objects_from(qpos[:3])
    return turned(objects.centre, -heading), objects.presence[:, None] * turned(rotations.X[:2], -heading)


def _errors(qpos: Array, truth: Array, true_joints: Array, cue: Cue) -> dict[str, Float[Array, "parts axes"]]:
    """In one frame. The root's and the objects' rotations differ as unit quaternions do, by half of the angle."""
    (centres, facings), (true_centres, true_facings) = _objects(qpos, cue), _objects(truth, cue)
    return {
        "root_rotation": rotations.difference(qpos[3:7], truth[3:7])[None] / 2,
        "root_position": (qpos - truth)[None, :3],
        "object_rotation": (facings - true_facings) / 2,
        "object_position": centres - true_centres,
        "joint_rotation": (qpos - truth)[7:, None],
        "joint_position": kinematics.forward(qpos).joints - true_joints,
    }


def _change(errors: Float[Array, "time 24 3"], follows: Bool[Array, " time"]) -> Float[Array, "time 24 3"]:
    return jnp.diff(errors, axis=0, prepend=errors[:1]) * follows[:, None, None]


def frame_losses(
    kind: LossKind,
    qpos: Float[Array, "time 76"],
    truth: Float[Array, "time 76"],
    true_joints: Float[Array, "time 24 3"],
    cues: Cue,
    follows: Bool[Array, " time"],
) -> Loss:
    """Each frame's. `follows` is false where a frame is the first of its episode, or of these."""
    errors = jax.vmap(_errors)(qpos, truth, true_joints, cues)
    errors["joint_velocity"] = _change(errors["joint_position"], follows)
    errors["joint_acceleration"] = _change(errors["joint_velocity"], follows & jnp.roll(follows, 1))
    squares = {name: jnp.sum(errors[name] ** 2, axis=-1) for name in LOSS_WEIGHTS[kind]}
    lengths = {name: jnp.sqrt(each + ROUNDING**2).mean(axis=-1) for name, each in squares.items()}
    terms = {name: each.sum(axis=-1) for name, each in squares.items()} if kind == "paper" else lengths
    metrics = {f"loss/{name}": term for name, term in terms.items()}
    return Loss(weighted(terms, LOSS_WEIGHTS[kind]), metrics | {"target_error_mm": 1000 * lengths["joint_position"]})
