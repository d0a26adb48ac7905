"""The humanoid's MuJoCo model."""

import mujoco

from egomjx.body import skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.motion.motion import FPS
from egomjx.motion.scene import BOX_MASS
from egomjx.physics.objects import FIXED_SLOTS, Slots

SUBSTEPS = 4
"""Physics steps in a frame, as in the MJCF: 120 Hz."""

PELVIS = 1
"""Its index among MuJoCo's bodies, after the world."""


# Of a hinge that is driven by torque, as shares of its PD controller's gains.
PASSIVE_STIFFNESS, PASSIVE_DAMPING = 0.02, 0.2

BOX_FRICTION = 0.3  # On the floor, as of cardboard or wood.

SEAT_FRICTION = 0.3
"""Of the pelvis and thighs on an object. A person shuffles and rolls into place on a seat, where rigid shapes stick."""

_SITTING = ("pelvis", "left_hip", "right_hip")
_TOUCHING = ("pelvis", "spine3", *(
    f"{side}_{part}" for side in ("left", "right") for part in ("hip", "knee", "ankle", "foot", "elbow", "wrist")
))  # fmt: skip


def load_model(substeps: int = SUBSTEPS, torques: float = False) -> mujoco.MjModel:
    """The humanoid on a floor, taking `substeps` physics steps to a frame.

    With `torques`, its controls are the hinges' torques in N·m, and each hinge has a weak spring and damper of its own.
    A number in place of True multiplies both.
    """
    return humanoid_spec(substeps, torques).compile()


def furnished_model(substeps: int = SUBSTEPS, torques: float = False) -> mujoco.MjModel:
    """With the slots of `egomjx.physics.objects` as its last bodies and geoms."""
    model = furnished_spec(substeps, torques).compile()
    # Warp skips pairs whose bounding boxes are apart, and a slot's would stay the size that it was compiled with.
    model.geom_aabb[-FIXED_SLOTS - 1 :, 3:] = 1000
    return model


def furnished_spec(substeps: int, torques: float = False) -> mujoco.MjSpec:
    spec = humanoid_spec(substeps, torques, contacts=32)
    names = [f"slot{index}" for index in range(FIXED_SLOTS + 1)]
    for name in names:
        body = spec.worldbody.add_body(name=name, pos=[0, 0, -10], mocap=name != names[-1])
        body.add_geom(name=name, type=mujoco.mjtGeom.mjGEOM_BOX, size=[0.3, 0.35, 0.4], mass=BOX_MASS)
        for part in _TOUCHING:
            pair = spec.add_pair(geomname1=part, geomname2=name)
            if part in _SITTING:
                pair.friction[:2] = SEAT_FRICTION
    body.add_freejoint()
    body.simple = False  # Or MuJoCo would keep the mass matrix that it was compiled with.
    for name in ("floor", *names[:-1]):
        spec.add_pair(geomname1=name, geomname2=names[-1]).friction[:2] = BOX_FRICTION
    return spec


def slot_fields(slots: Slots) -> dict[str, tuple[slice | int, Array]]:
    """The fields of the furnished model that differ from one humanoid to the next: which rows, and their values."""
    geoms = slice(-FIXED_SLOTS - 1, None)
    return {
        "geom_size": (geoms, slots.half_size),
        "geom_rbound": (geoms, namespace(slots.half_size).linalg.norm(slots.half_size, axis=-1)),
        "body_mass": (-1, slots.mass),
        "body_subtreemass": (-1, slots.mass),
        "body_inertia": (-1, slots.inertia),
    }


def humanoid_spec(substeps: int, torques: float = False, contacts: int = 16) -> mujoco.MjSpec:
    spec = mujoco.MjSpec.from_file(str(skeleton.MJCF))
    spec.option.timestep = 1 / (FPS * substeps)
    # MJX keeps the deepest, and would otherwise make rows for every contact that the pairs could have.
    spec.add_numeric(name="max_contact_points", data=[contacts], size=1)
    if torques:
        for name, stiffness, damping in zip(skeleton.HINGES, skeleton.STIFFNESS, skeleton.DAMPING, strict=True):
            spec.actuator(name).set_to_motor()
            spec.joint(name).stiffness[0] = torques * PASSIVE_STIFFNESS * stiffness
            spec.joint(name).damping[0] = torques * PASSIVE_DAMPING * damping
    # Stable PD (Tan, Liu and Turk, 2011) solves (M + dt kd) a = torque, and armature is what adds to M's diagonal.
    for name, damping in zip(skeleton.HINGES, skeleton.DAMPING, strict=True):
        spec.joint(name).armature = spec.option.timestep * damping * (torques * PASSIVE_DAMPING or 1)
    return spec
