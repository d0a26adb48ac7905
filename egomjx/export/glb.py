"""Binary glTF 2.0: the body as one skinned mesh on SMPL's joints, with its animation and the scene's objects."""

from typing import Any

import numpy as np
from jaxtyping import Float

from egomjx.body import appearance, kinematics, skeleton
from egomjx.export import gltf
from egomjx.motion.motion import FPS, Motion
from egomjx.viewer.props import Prop, props

MESH_STEPS = 5  # To a quarter turn.
PROP_STEPS = 1  # A bevel needs no more.

_VERTICES, _INDICES = 34962, 34963


def encode(motion: Motion, fps: float = FPS) -> bytes:
    """In metres at the person's size, Y up. At rest the body stands in a T-pose and faces +Z."""
    buffer = gltf.Buffer()
    rest = kinematics.forward(kinematics.REST_QPOS).joints * motion.scale
    joints = []
    for body, name in enumerate(skeleton.BODIES):
        joint = {"name": name, "translation": (skeleton.OFFSETS[body, gltf.AXES] * motion.scale).tolist()}
        children = np.flatnonzero(body == skeleton.PARENTS).tolist()
        joints.append(joint | ({"children": children} if children else {}))
    joint_from_mesh = np.tile(np.eye(4), (len(joints), 1, 1))
    joint_from_mesh[:, 3, :3] = -rest[:, gltf.AXES]  # Matrices are stored column by column.
    colours = list(dict.fromkeys(part.colour for part in appearance.PARTS))
    primitives = [_primitive(buffer, colour, rest, motion.scale) | {"material": i} for i, colour in enumerate(colours)]
    document: dict[str, Any] = {
        "asset": {"version": "2.0", "generator": "egomjx"},
        "scene": 0,
        "scenes": [{"nodes": [0, len(joints)]}],
        "nodes": [*joints, {"name": "body", "mesh": 0, "skin": 0}],
        "meshes": [{"name": "body", "primitives": primitives}],
        "materials": [_material(colour) for colour in colours],
        "skins": [{"joints": list(range(len(joints))), "inverseBindMatrices": buffer.add(joint_from_mesh)}],
        "animations": [_animation(buffer, motion, fps)],
    }
    for prop in props(motion.scene, motion.scale):
        _add_prop(document, buffer, prop, len(motion), fps)
    return gltf.pack(document, buffer)


def _primitive(
    buffer: gltf.Buffer, colour: appearance.Colour, rest: Float[np.ndarray, "24 3"], scale: float
) -> dict[str, Any]:
    """All parts of one colour, each vertex bound wholly to its body."""
    positions, normals, triangles = [], [], []
    bodies: list[int] = []
    for part in appearance.PARTS:
        if part.colour == colour:
            part_positions, part_normals, part_triangles = appearance.mesh(part.scaled(scale), MESH_STEPS)
            positions.append(part_positions + rest[part.body])
            normals.append(part_normals)
            triangles.append(part_triangles + len(bodies))
            bodies += [part.body] * len(part_positions)
    first_only = np.tile([1, 0, 0, 0], (len(bodies), 1))
    attributes = {
        "POSITION": buffer.add(np.vstack(positions)[:, gltf.AXES], target=_VERTICES, bounds=True),
        "NORMAL": buffer.add(np.vstack(normals)[:, gltf.AXES], target=_VERTICES),
        "JOINTS_0": buffer.add(first_only * np.array(bodies)[:, None], "u1", target=_VERTICES),
        "WEIGHTS_0": buffer.add(first_only, target=_VERTICES),
    }
    return {"attributes": attributes, "indices": buffer.add(np.vstack(triangles).ravel(), "<u2", target=_INDICES)}


def _add_prop(document: dict[str, Any], buffer: gltf.Buffer, prop: Prop, frames: int, fps: float) -> None:
    """A node with a mesh of its own. If it moves, or comes and goes, it joins the body's animation."""
    positions, normals, triangles = zip(*(appearance.mesh(part, PROP_STEPS) for part in prop.parts), strict=True)
    firsts = np.cumsum([0, *map(len, positions[:-1])])
    indices = np.vstack([each + first for each, first in zip(triangles, firsts, strict=True)])
    attributes = {
        "POSITION": buffer.add(np.vstack(positions)[:, gltf.AXES], target=_VERTICES, bounds=True),
        "NORMAL": buffer.add(np.vstack(normals)[:, gltf.AXES], target=_VERTICES),
    }
    primitive = {"attributes": attributes, "indices": buffer.add(indices.ravel(), "<u2", target=_INDICES)}
    tracks = {"translation": prop.centre[:, gltf.AXES], "rotation": gltf.xyzw(prop.world_from_object)}
    node, rest = len(document["nodes"]), {path: values[0].tolist() for path, values in tracks.items()}
    document["scenes"][0]["nodes"].append(node)
    document["nodes"].append({"name": prop.kind, "mesh": len(document["meshes"]), **rest})
    document["meshes"].append({"name": prop.kind, "primitives": [primitive | {"material": len(document["materials"])}]})
    document["materials"].append(_material(prop.parts[0].colour, prop.opacity))
    animation = document["animations"][0]
    if not prop.stays:  # Core glTF cannot hide a node, so it shrinks to nothing.
        changes = np.unique([0, prop.start, prop.start + len(prop.centre)])
        changes = changes[changes < frames]
        sizes = np.outer(changes == prop.start, np.ones(3))
        document["nodes"][node]["scale"] = sizes[0].tolist()
        animation["channels"].append({"sampler": len(animation["samplers"]), "target": {"node": node, "path": "scale"}})
        times = buffer.add(np.maximum(changes - 0.5, 0) / fps, bounds=True)
        animation["samplers"].append({"input": times, "output": buffer.add(sizes), "interpolation": "STEP"})
    if len(prop.centre) > 1:
        times = buffer.add((prop.start + np.arange(len(prop.centre))) / fps, bounds=True)
        for path, values in tracks.items():
            animation["channels"].append(
                {"sampler": len(animation["samplers"]), "target": {"node": node, "path": path}}
            )
            animation["samplers"].append({"input": times, "output": buffer.add(values)})


def _material(colour: appearance.Colour, opacity: float = 1.0) -> dict[str, Any]:
    srgb = np.array(colour) / 255
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    surface = {"baseColorFactor": [*linear.tolist(), opacity], "metallicFactor": 0, "roughnessFactor": 0.6}
    return {"pbrMetallicRoughness": surface, "alphaMode": "BLEND" if opacity < 1 else "OPAQUE"}


def _animation(buffer: gltf.Buffer, motion: Motion, fps: float) -> dict[str, Any]:
    xyzw = gltf.xyzw(kinematics.local_rotations(motion.qpos))
    tracks = [gltf.Track(0, "translation", motion.qpos[:, gltf.AXES] * motion.scale)]
    tracks += [gltf.Track(body, "rotation", xyzw[:, body]) for body in range(len(skeleton.BODIES))]
    return gltf.animation(buffer, motion.name, tracks, fps)
