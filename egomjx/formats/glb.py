"""Binary glTF 2.0: the body as one skinned mesh on SMPL's joints, with its animation and the scene's objects."""

import json
import struct
from typing import Any

import numpy as np
from jaxtyping import Float

from egomjx.body import appearance, kinematics, rotations, skeleton
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.props import Prop, props

GLTF_AXES = [1, 2, 0]  # glTF's X, Y and Z point left, up and forward, which are our Y, Z and X.
MESH_STEPS = 5  # To a quarter turn.
PROP_STEPS = 1  # A bevel needs no more.

_COMPONENTS = {"uint8": 5121, "uint16": 5123, "float32": 5126}
_TYPES = {(): "SCALAR", (3,): "VEC3", (4,): "VEC4", (4, 4): "MAT4"}
_VERTICES, _INDICES = 34962, 34963


class _Buffer:
    """The file's binary chunk, with the tables that describe it."""

    def __init__(self) -> None:
        self.content = bytearray()
        self.views: list[dict[str, Any]] = []
        self.accessors: list[dict[str, Any]] = []

    def add(self, values: np.ndarray, dtype: str = "<f4", *, target: int | None = None, bounds: bool = False) -> int:
        """Appends an array, and returns its accessor's index."""
        values = values.astype(dtype)
        view = {"buffer": 0, "byteOffset": len(self.content), "byteLength": values.nbytes}
        accessor = {
            "bufferView": len(self.views),
            "componentType": _COMPONENTS[values.dtype.name],
            "type": _TYPES[values.shape[1:]],
            "count": len(values),
        }
        if bounds:
            rows = values.reshape(len(values), -1)
            accessor |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        self.views.append(view | ({"target": target} if target else {}))
        self.accessors.append(accessor)
        self.content += values.tobytes() + bytes(-values.nbytes % 4)
        return len(self.accessors) - 1


def encode(motion: Motion) -> bytes:
    """In metres at the person's size, Y up. At rest the body stands in a T-pose and faces +Z."""
    buffer = _Buffer()
    rest = kinematics.forward(kinematics.REST_QPOS).joints * motion.scale
    joints = []
    for body, name in enumerate(skeleton.BODIES):
        joint = {"name": name, "translation": (skeleton.OFFSETS[body, GLTF_AXES] * motion.scale).tolist()}
        children = np.flatnonzero(body == skeleton.PARENTS).tolist()
        joints.append(joint | ({"children": children} if children else {}))
    joint_from_mesh = np.tile(np.eye(4), (len(joints), 1, 1))
    joint_from_mesh[:, 3, :3] = -rest[:, GLTF_AXES]  # Matrices are stored column by column.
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
        "animations": [_animation(buffer, motion)],
        "accessors": buffer.accessors,
        "bufferViews": buffer.views,
    }
    for prop in props(motion.scene, motion.scale):
        _add_prop(document, buffer, prop)
    document["buffers"] = [{"byteLength": len(buffer.content)}]
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(buffer.content), b"BIN\0") + buffer.content
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def _primitive(
    buffer: _Buffer, colour: appearance.Colour, rest: Float[np.ndarray, "24 3"], scale: float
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
        "POSITION": buffer.add(np.vstack(positions)[:, GLTF_AXES], target=_VERTICES, bounds=True),
        "NORMAL": buffer.add(np.vstack(normals)[:, GLTF_AXES], target=_VERTICES),
        "JOINTS_0": buffer.add(first_only * np.array(bodies)[:, None], "u1", target=_VERTICES),
        "WEIGHTS_0": buffer.add(first_only, target=_VERTICES),
    }
    return {"attributes": attributes, "indices": buffer.add(np.vstack(triangles).ravel(), "<u2", target=_INDICES)}


def _add_prop(document: dict[str, Any], buffer: _Buffer, prop: Prop) -> None:
    """A node with a mesh of its own. If it moves, it joins the body's animation."""
    positions, normals, triangles = zip(*(appearance.mesh(part, PROP_STEPS) for part in prop.parts), strict=True)
    firsts = np.cumsum([0, *map(len, positions[:-1])])
    indices = np.vstack([each + first for each, first in zip(triangles, firsts, strict=True)])
    attributes = {
        "POSITION": buffer.add(np.vstack(positions)[:, GLTF_AXES], target=_VERTICES, bounds=True),
        "NORMAL": buffer.add(np.vstack(normals)[:, GLTF_AXES], target=_VERTICES),
    }
    primitive = {"attributes": attributes, "indices": buffer.add(indices.ravel(), "<u2", target=_INDICES)}
    tracks = {"translation": prop.centre[:, GLTF_AXES], "rotation": _xyzw(prop.world_from_object)}
    node, rest = len(document["nodes"]), {path: values[0].tolist() for path, values in tracks.items()}
    document["scenes"][0]["nodes"].append(node)
    document["nodes"].append({"name": prop.kind, "mesh": len(document["meshes"]), **rest})
    document["meshes"].append({"name": prop.kind, "primitives": [primitive | {"material": len(document["materials"])}]})
    document["materials"].append(_material(prop.parts[0].colour, prop.opacity))
    if len(prop.centre) > 1:
        animation = document["animations"][0]
        times = buffer.add((prop.start + np.arange(len(prop.centre))) / FPS, bounds=True)
        for path, values in tracks.items():
            animation["channels"].append(
                {"sampler": len(animation["samplers"]), "target": {"node": node, "path": path}}
            )
            animation["samplers"].append({"input": times, "output": buffer.add(values)})


def _xyzw(turns: Float[np.ndarray, "time ... 4"]) -> Float[np.ndarray, "time ... 4"]:
    return rotations.continuous(rotations.normalize(turns))[..., [*(1 + axis for axis in GLTF_AXES), 0]]


def _material(colour: appearance.Colour, opacity: float = 1.0) -> dict[str, Any]:
    srgb = np.array(colour) / 255
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    surface = {"baseColorFactor": [*linear.tolist(), opacity], "metallicFactor": 0, "roughnessFactor": 0.6}
    return {"pbrMetallicRoughness": surface, "alphaMode": "BLEND" if opacity < 1 else "OPAQUE"}


def _animation(buffer: _Buffer, motion: Motion) -> dict[str, Any]:
    times = buffer.add(np.arange(len(motion)) / FPS, bounds=True)
    xyzw = _xyzw(kinematics.local_rotations(motion.qpos))
    tracks = [(0, "translation", motion.qpos[:, GLTF_AXES] * motion.scale)]
    tracks += [(body, "rotation", xyzw[:, body]) for body in range(len(skeleton.BODIES))]
    return {
        # A file's name may hold bytes that are not text, and glTF's JSON may not.
        "name": motion.name.encode(errors="replace").decode() or "motion",
        "samplers": [{"input": times, "output": buffer.add(values)} for _, _, values in tracks],
        "channels": [
            {"sampler": index, "target": {"node": body, "path": path}} for index, (body, path, _) in enumerate(tracks)
        ],
    }
