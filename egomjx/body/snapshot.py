"""A moving body at one instant, with the quantities that balance depends on."""

from typing import NamedTuple

from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import Array, namespace

ANKLES = skeleton.bodies("left_ankle", "right_ankle")

_MOMENT = 0.004  # s. Short enough to differentiate over, long enough for single precision.


class Snapshot(NamedTuple):
    """The same for a simulated body and for a frame of its reference. All in the world frame."""

    qpos: Float[Array, "... 76"]
    qvel: Float[Array, "... 75"]
    joints: Float[Array, "... 24 3"]

    centre: Float[Array, "... 3"]
    """Of mass."""

    centre_velocity: Float[Array, "... 3"]
    ankle_velocity: Float[Array, "... 2 3"]
    world_from_ankle: Float[Array, "... 2 4"]

    foot_clearance: Float[Array, "... 4"]
    """The heights of the left and right soles, then of the left and right toes."""

    @classmethod
    def of(cls, qpos: Float[Array, "... 76"], qvel: Float[Array, "... 75"]) -> "Snapshot":
        xp = namespace(qpos, qvel)
        root, change = qpos[..., :3], qvel * _MOMENT
        turned = rotations.multiply(qpos[..., 3:7], rotations.from_rotvec(change[..., 3:6]))
        # Now and a moment later, both from the root's present place, so that walking far loses no digits.
        now = xp.concatenate([xp.zeros_like(root), qpos[..., 3:]], axis=-1)
        later = xp.concatenate([change[..., :3], turned, qpos[..., 7:] + change[..., 6:]], axis=-1)
        poses = kinematics.forward(xp.stack([now, later]))
        centres, ankles = kinematics.centre_of_mass(poses), poses.joints[..., ANKLES, :]
        pose = kinematics.Pose(poses.joints[0] + root[..., None, :], poses.world_from_body[0])
        return cls(
            qpos=qpos,
            qvel=qvel,
            joints=pose.joints,
            centre=centres[0] + root,
            centre_velocity=(centres[1] - centres[0]) / _MOMENT,
            ankle_velocity=(ankles[1] - ankles[0]) / _MOMENT,
            world_from_ankle=pose.world_from_body[..., ANKLES, :],
            foot_clearance=kinematics.clearance(pose)[..., skeleton.FEET],
        )
