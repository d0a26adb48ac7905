"""Reads a character, and writes it again with a motion as its first animation."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.export import gltf, vrma
from egomjx.export.avatar import asset, bones, names, nodes, posing, rig
from egomjx.formats import text
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget.geometry import length

BoneMapping = Mapping[str, str | int]


@dataclass(frozen=True, eq=False)
class Character:
    asset: asset.Asset
    nodes: nodes.Nodes
    rig: rig.Rig

    vrm_bones: dict[str, int]
    """The node for each of the humanoid's bodies, if it is a VRM."""

    notes: tuple[str, ...]
    """What was guessed or left out, a sentence each."""


def read(path: Path, mapping: Path | BoneMapping | None = None) -> Character:
    """A .glb, .vrm or self-contained .gltf file. `mapping` names nodes for any of the humanoid's joints."""
    with asset.reading(path):
        file = asset.read(path)
        tree = nodes.read(file)
        table = names.vrm_table(file)
    source = mapping if isinstance(mapping, Path) else "mapping"
    mapped = names.from_mapping(read_mapping(mapping) if isinstance(mapping, Path) else mapping or {}, source, tree)
    found = bones.find(path, tree, table, mapped)
    built = rig.build(path, tree, found, trusted=bool(table))
    links = {body: built.links[at].node for body, at in built.index.items()}
    for body in set(bones.REQUIRED) & set(mapped):
        if links[body] != mapped[body]:
            cause = f"the mapping's {body}, {tree.label(mapped[body])}, is on the other side, going by the toes"
            raise InputError(path, cause, "Exchange left and right: they are the character's own.")
    notes = []
    if found.guessed:
        limbs = ", ".join(f"{body} is {tree.label(links[body] or 0)}" for body in (*bones.LIMBS[0], *bones.LIMBS[2]))
        notes.append(f"The avatar's bones were told by its shape: {limbs}. If that is wrong, give --mapping.")
    if lacking := [part for part, has in (("spine", found.spine), ("head", "head" in found.roles)) if not has]:
        notes.append(f"No {' or '.join(lacking)} was found in the avatar. If it has one, name it with --mapping.")
    if still := _left_behind(tree, built):
        notes.append(
            f"The avatar's joint {tree.label(still[0])} is not of the same skeleton, and its mesh stays still."
        )
    return Character(file, tree, built, table and table | mapped, tuple(notes))


def is_named_in(mapping: Path, path: Path) -> bool:
    """Whether half or more of a mapping file's values are a character's nodes. Any two skeletons may share a "Head"."""
    with asset.reading(path):
        known = [node.get("name") for node in asset.read(path).document.get("nodes", [])]
    named = [isinstance(value, int) or value in known for value in read_mapping(mapping).values()]
    return 2 * sum(named) >= len(named)


def read_mapping(path: Path) -> dict[str, Any]:
    remedy = 'Write it as {"left_knee": "Bone.012", "right_knee": "Bone.017"}.'
    try:
        mapping = json.loads(text.read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(path, f"it is not JSON ({error})", remedy) from None
    if not isinstance(mapping, dict):
        raise InputError(path, "it is not a table of joint names", remedy)
    return mapping


def _left_behind(tree: nodes.Nodes, built: rig.Rig) -> list[int]:
    linked = {link.node for link in built.links}
    return [node for node in tree.vertices if node in tree.joints and linked.isdisjoint(tree.lineage(node))]


def encode(
    character: Character, motion: Motion, fps: float = FPS, anchor: Float[np.ndarray, "time 3"] | None = None
) -> bytes:
    """A .glb in the same world as the humanoid's. All that the file held is kept. See `posing.pose` for `anchor`."""
    document = character.asset.document
    tracks = _tracks(character, posing.pose(character.rig, motion, fps, anchor))
    entries = list(document["nodes"])
    for node in {track.node for track in tracks if "matrix" in entries[track.node]}:  # It may not be animated.
        translation, rotation, scale = nodes.transform(entries[node])
        parts = {
            "translation": translation.tolist(),
            "rotation": np.roll(rotation, -1).tolist(),
            "scale": scale.tolist(),
        }
        entries[node] = {key: value for key, value in entries[node].items() if key != "matrix"} | parts
    buffer = gltf.Buffer(character.asset.binary, document["bufferViews"], document.get("accessors", []))
    others, name = document.get("animations", []), motion.name or "motion"
    while any(other.get("name") == name for other in others):
        name += " (egomjx)"
    animations = [gltf.animation(buffer, name, tracks, fps), *others]
    return gltf.pack(document | {"nodes": entries, "animations": animations}, buffer)


def encode_vrma(
    character: Character, motion: Motion, fps: float = FPS, anchor: Float[np.ndarray, "time 3"] | None = None
) -> bytes:
    """A .vrma with a VRM's own bones and rest pose, so that a player has nothing to adapt and the feet stay planted."""
    built = character.rig
    pose, bodies = posing.pose(built, motion, fps, anchor), {node: body for body, node in character.vrm_bones.items()}
    linked = {link.node: at for at, link in enumerate(built.links) if link.node is not None and link.node in bodies}
    rest = built.world_from_node[list(linked), :3, 3]
    body_from_rest = np.array([built.links[at].body_from_rest for at in linked.values()])
    from_rest = rotations.multiply(pose.world_from_link[:, list(linked.values())], body_from_rest)
    return vrma.encode_skeleton(
        [bodies[node] for node in linked],
        rotations.rotate(rotations.inverse(built.world_from_body), rest),
        pose.places[:, 0],
        rotations.multiply(from_rest, built.world_from_body),
        motion.name,
        fps,
    )


def _tracks(character: Character, pose: posing.Pose) -> list[gltf.Track]:
    """Each link's node in the frame of its real parent, which moves with the nearest link above it or not at all."""
    tree, links, rest = character.nodes, character.rig.links, character.rig.world_from_node
    linked = {link.node: at for at, link in enumerate(links) if link.node is not None}
    from_rest = {
        node: rotations.multiply(pose.world_from_link[:, at], links[at].body_from_rest) for node, at in linked.items()
    }
    size, tracks = max(length(link.offset) for link in links), []
    for node, at in linked.items():
        turn, place = from_rest[node], pose.places[:, at]
        carrier = next((above for above in tree.lineage(node)[-2::-1] if above in linked), None)
        if carrier is not None:
            back = rotations.inverse(from_rest[carrier])
            turn = rotations.multiply(back, turn)
            place = rest[carrier, :3, 3] + rotations.rotate(back, place - pose.places[:, linked[carrier]])
        parent = int(tree.parents[node])
        world_from_parent = rest[parent] if parent >= 0 else nodes.WORLD_FROM_SCENE
        frame, own = nodes.turn_of(world_from_parent), nodes.transform(character.asset.entry("nodes", node)).rotation
        local = rotations.multiply(rotations.multiply(rotations.inverse(frame), turn), rotations.multiply(frame, own))
        if at == 0 or np.abs(place - rest[node, :3, 3]).max() > 1e-6 * size:
            translation = (place - world_from_parent[:3, 3]) @ np.linalg.pinv(world_from_parent[:3, :3]).T
            tracks.append(gltf.Track(node, "translation", translation))
        tracks.append(gltf.Track(node, "rotation", gltf.xyzw(local, axes=(0, 1, 2))))
    return tracks
