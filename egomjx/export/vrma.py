"""VRM Animation 1.0: a skeleton in a T-pose and its motion, which a player puts on any VRM character."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.export import gltf
from egomjx.motion.motion import FPS, Motion

_TRUNK = {
    "pelvis": "hips",
    "spine1": "spine",
    "spine2": "chest",
    "spine3": "upperChest",
    "neck": "neck",
    "head": "head",
}
_LIMBS = {
    "hip": "UpperLeg", "knee": "LowerLeg", "ankle": "Foot", "foot": "Toes",
    "collar": "Shoulder", "shoulder": "UpperArm", "elbow": "LowerArm", "wrist": "Hand",
}  # fmt: skip

BONES = _TRUNK | {f"{side}_{part}": side + name for side in ("left", "right") for part, name in _LIMBS.items()}
"""VRM's name for each of the humanoid's bodies that has one. Parents come first."""


def encode(motion: Motion, fps: float = FPS) -> bytes:
    """On the humanoid's own bones, in metres at the person's size."""
    bodies = skeleton.bodies(*BONES)
    rest = kinematics.forward(kinematics.REST_QPOS).joints[bodies] * motion.scale
    turns = kinematics.forward(motion.qpos).world_from_body[:, bodies]
    return encode_skeleton(list(BONES), rest, motion.qpos[:, :3] * motion.scale, turns, motion.name, fps)


def encode_skeleton(
    bodies: Sequence[str],
    rest: Float[np.ndarray, "bone 3"],
    pelvis: Float[np.ndarray, "time 3"],
    world_from_bone: Float[np.ndarray, "time bone 4"],
    name: str,
    fps: float,
) -> bytes:
    """Any of `BONES`, the pelvis first. At `rest` they face +X in a T-pose, and none is rotated."""
    nodes: list[gltf.Document] = [{"name": BONES[body]} for body in bodies]
    tracks = [gltf.Track(0, "translation", pelvis[:, gltf.AXES])]
    for bone, body in enumerate(bodies):
        offset, turn = rest[bone], world_from_bone[:, bone]
        if bone:
            parent = parent_among(body, bodies)
            nodes[parent].setdefault("children", []).append(bone)
            offset, turn = (
                offset - rest[parent],
                rotations.multiply(rotations.inverse(world_from_bone[:, parent]), turn),
            )
        nodes[bone]["translation"] = offset[gltf.AXES].tolist()
        tracks.append(gltf.Track(bone, "rotation", gltf.xyzw(turn)))
    buffer, table = gltf.Buffer(), {BONES[body]: {"node": bone} for bone, body in enumerate(bodies)}
    document = {
        "asset": {"version": "2.0", "generator": "egomjx"},
        "extensionsUsed": ["VRMC_vrm_animation"],
        "extensions": {"VRMC_vrm_animation": {"specVersion": "1.0", "humanoid": {"humanBones": table}}},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "animations": [gltf.animation(buffer, name, tracks, fps)],
    }
    return gltf.pack(document, buffer)


def parent_among(body: str, bodies: Sequence[str]) -> int:
    """The nearest of `bodies` above it."""
    above = skeleton.BODIES[skeleton.PARENTS[skeleton.BODIES.index(body)]]
    return bodies.index(above) if above in bodies else parent_among(above, bodies)
