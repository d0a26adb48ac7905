"""A character's tree of nodes, and the part of the mesh that each one moves."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial.transform import Rotation

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.export.avatar.asset import Asset, Damage
from egomjx.export.gltf import AXES, Document

MAX_NODES = 20_000  # A full Rigify rig has under a thousand.
MAX_DEPTH = 200  # A fingertip is about 20 nodes deep.
MAX_VERTICES = 3_000_000  # Beyond these the mesh is not looked at, as a file may use one mesh any number of times.
MAX_VALUE = 1e12  # Of a place or a scale. Products of a few are still far from overflowing.
LEAST_WEIGHT = 0.02  # A joint with less of every vertex is not seen to move the mesh.

WORLD_FROM_SCENE = np.eye(4)[:, [*AXES, 3]]


class Transform(NamedTuple):
    """A node in its parent's frame."""

    translation: Float[np.ndarray, "3"]
    rotation: Float[np.ndarray, "4"]
    scale: Float[np.ndarray, "3"]


@dataclass(frozen=True, eq=False)
class Nodes:
    """Arrays are over all of the file's nodes."""

    names: list[str]

    parents: Int[np.ndarray, " node"]
    """-1 for a root."""

    order: list[int]
    """The nodes of the scene that is shown, depth first."""

    world_from_node: Float[np.ndarray, "node 4 4"]
    """As the file stands with no animation, in our axes and its own unit of length."""

    joints: set[int]
    """The nodes that a skin lists."""

    mesh_from_joint: dict[int, Float[np.ndarray, "4 4"]]
    """The bind pose of the largest skin."""

    vertices: dict[int, Float[np.ndarray, "vertex 3"]]
    """For each node that moves some of the mesh: those that follow it most, in its frame. Empty if compressed."""

    @property
    def places(self) -> Float[np.ndarray, "node 3"]:
        return self.world_from_node[:, :3, 3]

    @cached_property
    def children(self) -> dict[int, list[int]]:
        children = defaultdict(list)
        for node in self.order:
            children[int(self.parents[node])].append(node)
        return children

    def lineage(self, node: int) -> list[int]:
        """The nodes from its root down to this one."""
        chain = [node]
        while (node := int(self.parents[node])) >= 0:
            chain.append(node)
        return chain[::-1]

    def fork(self, *nodes: int) -> int | None:
        """The last node that all descend from."""
        shared = [level[0] for level in zip(*map(self.lineage, nodes), strict=False) if len(set(level)) == 1]
        return shared[-1] if shared else None

    def label(self, node: int) -> str:
        """For a message."""
        return repr(self.names[node][:60]) if self.names[node] else f"node {node}"


def turn_of(matrices: Float[np.ndarray, "... n n"]) -> Float[np.ndarray, "... 4"]:
    """The rotation in a transform. A mirror counts as a scale of -1, which no rotation is changed by."""
    left, _, right = np.linalg.svd(matrices[..., :3, :3])
    turn = left @ right
    return Rotation.from_matrix(turn * np.linalg.det(turn)[..., None, None]).as_quat(scalar_first=True)


def transform(node: Document) -> Transform:
    if "matrix" in node:
        matrix = _local(node)
        rotation = turn_of(matrix)
        return Transform(matrix[:3, 3], rotation, np.diag(rotations.to_matrix(rotation).T @ matrix[:3, :3]))
    translation, xyzw, scale = (
        np.array(node.get(key, default), float).reshape(len(default))
        for key, default in (("translation", [0, 0, 0]), ("rotation", [0, 0, 0, 1]), ("scale", [1, 1, 1]))
    )
    return Transform(translation, rotations.normalize(np.roll(xyzw, 1)) if xyzw.any() else rotations.IDENTITY, scale)


def _local(node: Document) -> Float[np.ndarray, "4 4"]:
    matrix = np.eye(4)
    if "matrix" in node:
        matrix[:3] = np.array(node["matrix"], float).reshape(4, 4).T[:3]  # It is stored column by column.
    else:
        translation, rotation, scale = transform(node)
        matrix[:3, :3], matrix[:3, 3] = rotations.to_matrix(rotation) * scale, translation
    return matrix


def read(asset: Asset) -> Nodes:
    """Call it within `asset.reading`."""
    entries = asset.document.get("nodes", [])
    if len(entries) > MAX_NODES:
        raise InputError(asset.path, f"it has more than {MAX_NODES:,} nodes", "Export the character alone.")
    parents = np.full(len(entries), -1)
    for parent, entry in enumerate(entries):
        for child in entry.get("children", []):
            asset.entry("nodes", child)
            if parents[child] >= 0:
                raise Damage(f"node {child} has two parents")
            parents[child] = parent
    world_from_node, roots = np.empty((len(entries), 4, 4)), {}
    pending = [(root, root, 0) for root in reversed(np.flatnonzero(parents < 0).tolist())]
    while pending:
        node, root, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise InputError(asset.path, f"its nodes are more than {MAX_DEPTH} deep", "Export the character alone.")
        roots[node] = root
        world_from_node[node] = (world_from_node[parents[node]] if depth else WORLD_FROM_SCENE) @ _local(entries[node])
        pending += [(child, root, depth + 1) for child in reversed(entries[node].get("children", []))]
    if len(roots) < len(entries):
        raise Damage("a node is its own ancestor")
    if not (np.abs(world_from_node) < MAX_VALUE).all():
        raise Damage("a node's place or scale is out of range")
    order = _shown(asset, roots)
    skinned = [entries[node]["skin"] for node in order if "skin" in entries[node]]
    skins = {
        index: _skin(asset, index) for index in dict.fromkeys(skinned or range(len(asset.document.get("skins", []))))
    }
    joints, joint_from_mesh = max(skins.values(), key=lambda skin: len(skin[0]), default=([], np.empty((0, 4, 4))))
    invertible = np.abs(np.linalg.det(joint_from_mesh)) > 1e-30
    bound = dict(zip(np.array(joints)[invertible].tolist(), np.linalg.inv(joint_from_mesh[invertible]), strict=True))
    names = [str(entry.get("name") or "") for entry in entries]
    listed = {joint for joints, _ in skins.values() for joint in joints}
    return Nodes(names, parents, order, world_from_node, listed, bound, _vertices(asset, order, skins))


def _shown(asset: Asset, roots: dict[int, int]) -> list[int]:
    if not asset.document.get("scenes"):
        return list(roots)
    shown = {roots[node] for node in asset.entry("scenes", asset.document.get("scene", 0)).get("nodes", [])}
    return [node for node, root in roots.items() if root in shown]


_Skin = tuple[list[int], Float[np.ndarray, "joint 4 4"]]


def _skin(asset: Asset, index: int) -> _Skin:
    """Its joints and their inverse bind matrices, which are zero if they cannot be read."""
    skin = asset.entry("skins", index)
    joints = skin["joints"]
    for joint in joints:
        asset.entry("nodes", joint)
    if "inverseBindMatrices" not in skin:
        return joints, np.broadcast_to(np.eye(4), (len(joints), 4, 4))
    if (rows := asset.floats(skin["inverseBindMatrices"])) is None:
        return joints, np.broadcast_to(0.0, (len(joints), 4, 4))
    if len(rows) < len(joints) or not (np.abs(rows[: len(joints)]) < MAX_VALUE).all():
        raise Damage(f"skin {index} lacks a bind matrix for some of its joints")
    return joints, rows[: len(joints)].astype(float).reshape(-1, 4, 4).swapaxes(1, 2)


def _vertices(asset: Asset, order: list[int], skins: dict[int, _Skin]) -> dict[int, np.ndarray]:
    parts, seen, budget = defaultdict(list), set(), MAX_VERTICES
    for node in order:
        entry = asset.entry("nodes", node)
        for primitive in asset.entry("meshes", entry["mesh"])["primitives"] if "mesh" in entry else []:
            for table, key in (("accessors", "indices"), ("materials", "material")):
                if key in primitive:
                    asset.entry(table, primitive[key])
            attributes = primitive["attributes"]
            keys = (
                ("POSITION", "JOINTS_0", "WEIGHTS_0") if "skin" in entry and "JOINTS_0" in attributes else ("POSITION",)
            )
            use = (entry.get("skin", -1 - node), *(attributes.get(key) for key in keys))
            budget -= 100  # So that countless empty primitives end too.
            if budget < 0:
                return {}
            if use in seen or "POSITION" not in attributes:
                continue  # Primitives often share their vertices.
            seen.add(use)
            arrays = [each for key in keys if (each := asset.floats(attributes[key])) is not None]
            if len(arrays) < len(keys) or (budget := budget - len(arrays[0])) < 0:
                return {}
            if not np.isfinite(arrays[0]).all():
                raise Damage("a vertex of its mesh is not finite")
            moved = {node: arrays[0].reshape(-1, 3)} if len(keys) == 1 else _by_joint(skins[entry["skin"]], *arrays)
            for owner, points in moved.items():
                parts[owner].append(points)
    return {node: np.vstack(points, dtype=float) for node, points in parts.items()}


def _by_joint(skin: _Skin, positions: np.ndarray, slots: np.ndarray, weights: np.ndarray) -> dict[int, np.ndarray]:
    joints, joint_from_mesh = skin
    used = np.unique(slots[weights > LEAST_WEIGHT])
    if len(used) and used[-1] >= len(joints):
        raise Damage("its mesh is bound to a joint that its skin does not have")
    strongest = slots[np.arange(len(slots)), weights.argmax(axis=1)]
    ranked = np.argsort(strongest, kind="stable")
    starts, ends = (np.searchsorted(strongest[ranked], used, side) for side in ("left", "right"))
    return {
        joints[slot]: positions[ranked[start:end]] @ joint_from_mesh[slot, :3, :3].T + joint_from_mesh[slot, :3, 3]
        for slot, start, end in zip(used, starts, ends, strict=True)
    }
