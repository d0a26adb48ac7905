"""Which of a character's nodes follow which of the humanoid's bodies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.export.avatar import names
from egomjx.export.avatar.nodes import Nodes
from egomjx.export.avatar.shape import by_shape
from egomjx.retarget.geometry import length
from egomjx.retarget.matching import ARM, LEG, SIDES

LIMBS = [[f"{side}_{part}" for part in parts] for parts in (LEG, ARM) for side in SIDES]
REQUIRED = [body for limb in LIMBS for body in limb[:2]]
SPINE = ("spine1", "spine2", "spine3")
MOST_UNEVEN = 4.0  # Between the two bones of a limb, and between a limb and its twin.

REMEDY = 'If it is one, name its bones in a file for --mapping, as in {"left_knee": "Bone.012"}.'


@dataclass(frozen=True)
class Bones:
    roles: dict[str, int]
    """The node for each of the humanoid's bodies that the character has, apart from the spine and the neck."""

    spine: list[int]
    """Upwards from the pelvis, which is not among them. The last carries the arms."""

    neck: list[int]

    guessed: bool
    """Whether only the tree's shape told the limbs."""

    def mirrored(self) -> "Bones":
        other = {"left": "right", "right": "left"}
        swapped = {"_".join(other.get(word, word) for word in body.split("_")): n for body, n in self.roles.items()}
        return replace(self, roles=swapped)


def find(path: Path, nodes: Nodes, table: Mapping[str, int], mapped: Mapping[str, int]) -> Bones:
    """What is `mapped` holds, then VRM's `table`, then the names and at last the shape of the tree."""
    joints = [node for node in nodes.order if node in nodes.joints]
    # Rigify's file has each bone several times over, and only this copy moves the mesh.
    deforming = [node for node in joints if nodes.names[node].startswith("DEF-")]
    candidates = deforming or [*joints, *(node for node in nodes.order if node not in nodes.joints)]
    named = dict(table) or names.by_name(nodes, candidates)
    roles = _with(named, mapped)
    fault, guessed = _fault(nodes, roles), False
    # Control bones move no vertex, and come in pairs as limbs do.
    for pool in ([node for node in joints if node in nodes.vertices], joints or nodes.order):
        if fault and not table and (limbs := by_shape(nodes, pool)):
            middle = {body: node for body, node in named.items() if "_" not in body}
            if not _fault(nodes, guess := _with(middle | limbs, mapped)):
                roles, fault, guessed = guess, None, True
    if fault and mapped:
        raise InputError(path, f"with this mapping, {fault}", "Correct the mapping, or add to it.")
    if fault and not joints and len(nodes.order) < len(REQUIRED):
        raise InputError(path, "it has no skeleton, so it is no humanoid character", "Give one that is rigged.")
    if fault:
        raise InputError(path, f"it is not a humanoid with two legs and two arms: {fault}", REMEDY)
    if not table:
        _add_limb_ends(nodes, roles)
    spine, neck = _trunk(path, nodes, roles, set(deforming or nodes.order), listed=bool(table))
    return Bones({body: node for body, node in roles.items() if body not in (*SPINE, "neck")}, spine, neck, guessed)


def _with(found: Mapping[str, int], mapped: Mapping[str, int]) -> dict[str, int]:
    return {body: node for body, node in found.items() if node not in mapped.values()} | dict(mapped)


def _fault(nodes: Nodes, roles: Mapping[str, int]) -> str | None:
    """Why these are not the limbs of a humanoid."""
    if missing := [body for body in REQUIRED if body not in roles]:
        return f"no bone was found for {', '.join(missing)}"
    for body, node in roles.items():
        if (first := next(other for other in roles if roles[other] == node)) != body:
            return f"{nodes.label(node)} is both {first} and {body}"
    lengths = []
    for limb in LIMBS:
        joints = [roles[body] for body in limb if body in roles]
        lengths.append(bones := length(np.diff(nodes.places[joints], axis=0)))
        backwards = any(lower in nodes.lineage(upper) for upper, lower in pairwise(joints))
        if backwards or not bones.max() < MOST_UNEVEN * bones.min():
            return f"{', '.join(map(nodes.label, joints))} do not form a limb"
    for left, right in (lengths[:2], lengths[2:]):
        if not 1 / MOST_UNEVEN < left[0] / right[0] < MOST_UNEVEN:
            return "its left and right limbs are unlike"
    return None


def _add_limb_ends(nodes: Nodes, roles: dict[str, int]) -> None:
    """Ankles, wrists, toes and collars that no name gave, from their places in the tree."""

    def add(body: str, candidates: Sequence[int], start: int, least: float) -> None:
        free = [
            node for node in candidates if node not in roles.values() and (node in nodes.joints or not nodes.joints)
        ]
        if body not in roles and free and (reach := length(nodes.places[free] - nodes.places[start])).max() > least:
            roles[body] = free[reach.argmax()]

    for base, middle, end in LIMBS:
        upper = length(nodes.places[roles[middle]] - nodes.places[roles[base]])
        add(end, nodes.children[roles[middle]], roles[middle], upper / MOST_UNEVEN)
        side, _, part = end.partition("_")
        if part == "ankle" and end in roles:
            add(f"{side}_foot", nodes.children[roles[end]], roles[end], 0.1 * upper)
    shoulders = [roles[f"{side}_shoulder"] for side in SIDES]
    chest = nodes.fork(*shoulders)
    for side, shoulder in zip(SIDES, shoulders, strict=True):
        lineage = nodes.lineage(shoulder)
        add(f"{side}_collar", lineage[lineage.index(chest) + 1 : -1] if chest in lineage else [], shoulder, 0)


def _trunk(
    path: Path, nodes: Nodes, roles: dict[str, int], usable: set[int], listed: bool
) -> tuple[list[int], list[int]]:
    """The spine and the neck. It adds the pelvis and the head to `roles`."""
    hips, shoulders = ([roles[f"{side}_{part}"] for side in SIDES] for part in ("hip", "shoulder"))
    bottom, top = nodes.places[hips].mean(axis=0), nodes.places[shoulders].mean(axis=0)
    heights = (nodes.places - top) @ rotations.normalize(top - bottom)
    limbs = {node for body, node in roles.items() if "_" in body}
    if "pelvis" not in roles:
        spines = [node for node in nodes.order if node in usable and "spine" in names.words(nodes.names[node])]
        pelvis = fork if (fork := nodes.fork(*hips, *shoulders)) in usable and fork in nodes.joints else None
        if (pelvis := next((each for each in (pelvis, *spines[:1], fork) if each is not None), None)) is None:
            raise InputError(path, "it is not a humanoid: no bone joins its legs and arms", REMEDY)
        roles["pelvis"] = pelvis
    pelvis, chest = roles["pelvis"], nodes.fork(*shoulders)
    if pelvis in limbs or not limbs.isdisjoint(nodes.lineage(pelvis)):
        raise InputError(path, f"its pelvis, {nodes.label(pelvis)}, is part of a limb", "Name another for --mapping.")
    chest = chest if chest in usable and chest not in nodes.lineage(pelvis) else None
    if "head" not in roles:
        above = _upwards(nodes, pelvis if chest is None else chest, usable - limbs, heights)
        spines = list(takewhile(lambda node: "spine" in names.words(nodes.names[node]), above))
        above = [node for node in above if heights[node] > 0]
        if above:  # Rigify's neck and head are the last bones of its spine.
            roles["head"] = spines[-1] if spines and spines[-1] in above else above[:2][-1]
    end = roles.get("head", chest)
    column = [] if end is None else [node for node in nodes.lineage(end) if node not in nodes.lineage(pelvis)]
    column = [node for node in column if node in usable and node != roles.get("head") and node not in limbs]
    if chest in column:
        neck = [node for node in column if column.index(node) > column.index(chest) or _is_neck(nodes, node)]
    else:
        neck = [node for node in column if heights[node] > 0 or _is_neck(nodes, node)]
    given = [roles[body] for body in SPINE if body in roles]
    neck = [roles["neck"]] if "neck" in roles else [] if listed else [node for node in neck if node not in given]
    spine = given if listed else [node for node in dict.fromkeys([*column, *given]) if node not in neck]
    return spine, neck


def _is_neck(nodes: Nodes, node: int) -> bool:
    """In 3ds Max's Biped, the arms hang from the neck."""
    return "neck" in names.words(nodes.names[node])


def _upwards(nodes: Nodes, start: int, usable: set[int], heights: np.ndarray) -> list[int]:
    """The path from a node that climbs highest, through joints whose names have no side."""

    def climb(node: int) -> list[int]:
        children = [
            child for child in nodes.children[node] if child in usable and not names.side_of(nodes.names[child])
        ]
        paths = [[child, *climb(child)] for child in children if child in nodes.joints or not nodes.joints]
        return max(paths, key=lambda path: heights[path].max(), default=[])

    return climb(start)
