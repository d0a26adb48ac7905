"""What bones are called: by VRM, by the usual tools, and in a mapping file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from egomjx.errors import InputError
from egomjx.export.avatar.asset import Asset
from egomjx.export.avatar.nodes import Nodes
from egomjx.export.vrma import BONES
from egomjx.retarget.names import side

# A name's last words decide, and each node is taken once. So Mixamo's "LeftLeg" is a shin, as "LeftUpLeg" has been
# taken for the thigh, and a "shoulder" is the upper arm only where nothing else is.
_PATTERNS = (
    ("knee", "shin|calf|knee|(lower|low|lo)leg|leglower"),
    ("hip", "thigh|(upper|up)leg|legupper"),
    ("hip", "hip"),
    ("hip", "leg"),
    ("knee", "leg"),
    ("ankle", "ankle"),
    ("ankle", "foot"),
    ("foot", "toes?|toebase|ball"),
    ("foot", "foot"),
    ("elbow", "(fore|lower|low|lo)arm|armlower|elbow"),
    ("shoulder", "(upper|up)arm|armupper|shldr"),
    ("shoulder", "arm"),
    ("shoulder", "shoulder"),
    ("collar", "clavicle|collar|shoulder"),
    ("wrist", "wrist"),
    ("wrist", "hand"),
)
_MIDDLE_PATTERNS = (("pelvis", "hips?|pelvis"), ("head", "head"))
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_FILLERS = {"l", "r", "left", "right", "joint", "jnt", "bone", "bind", "bend"}
_CONTROLS = {"ik", "fk", "mch", "org", "ctrl", "control", "pole", "target", "tweak", "twist"}
_LONGEST = 200  # Characters of a name that are read.


def words(name: str) -> list[str]:
    """Without a prefix such as "mixamorig:", the side or any number."""
    found = (word.lower() for word in _WORD.findall(name[-_LONGEST:].rpartition(":")[2]))
    return [re.sub("^(left|right)", "", word) for word in found if word not in _FILLERS]


def side_of(name: str) -> int:
    """1 for left, -1 for right, and 0 if the name does not say."""
    return side(name[-_LONGEST:])


def by_name(nodes: Nodes, candidates: Sequence[int]) -> dict[str, int]:
    """The bodies that the usual names give. Of several that fit, the first is taken."""
    endings: dict[int, dict[int, list[str]]] = {1: {}, -1: {}, 0: {}}
    for node in candidates:
        if _CONTROLS.isdisjoint(parts := words(nodes.names[node])):
            endings[side_of(nodes.names[node])][node] = ["".join(parts[-count:]) for count in (1, 2)]
    found: dict[str, int] = {}
    for sign, prefix, patterns in ((1, "left_", _PATTERNS), (-1, "right_", _PATTERNS), (0, "", _MIDDLE_PATTERNS)):
        for part, pattern in patterns:
            fitting = (node for node, ends in endings[sign].items() if any(re.fullmatch(pattern, end) for end in ends))
            if prefix + part not in found and (first := next(fitting, None)) is not None:
                found[prefix + part] = first
                del endings[sign][first]
    return found


def vrm_table(asset: Asset) -> dict[str, int]:
    """The bodies that a VRM 1.0 or 0.x file lists. Call it within `asset.reading`."""
    extensions = asset.document.get("extensions", {})
    if "VRMC_vrm" in extensions:
        bones = extensions["VRMC_vrm"].get("humanoid", {}).get("humanBones", {})
    else:
        bones = {bone.get("bone"): bone for bone in extensions.get("VRM", {}).get("humanoid", {}).get("humanBones", [])}
    listed = {body: (bones.get(name) or {}).get("node", -1) for body, name in BONES.items()}
    found = {body: node for body, node in listed.items() if node != -1}  # Early exporters list absent bones so.
    for node in found.values():
        asset.entry("nodes", node)
    return found


def from_mapping(mapping: Mapping[str, Any], source: str | Path, nodes: Nodes) -> dict[str, int]:
    """Its keys are the humanoid's names or VRM's. Its values are nodes' names, or their numbers."""
    bodies, found = {name: body for body, name in BONES.items()} | {body: body for body in BONES}, {}
    for key, value in mapping.items():
        if key not in bodies:
            raise InputError(source, f"{key!r} is not a joint that can be mapped", f"Use {', '.join(BONES)}.")
        fitting = [node for node in nodes.order if value == (node if type(value) is int else nodes.names[node])]
        fitting = [node for node in fitting if node in nodes.joints] or fitting
        if not fitting:
            known = [node for node in nodes.order if node in nodes.joints] or nodes.order
            remedy = f"Its bones are {', '.join(map(nodes.label, known[:100]))}{' and more' * (len(known) > 100)}."
            raise InputError(source, f"the avatar has no node {value!r:.100}", remedy)
        if len(fitting) > 1:
            remedy = f"Give the number of one: {', '.join(map(str, fitting[:20]))}."
            raise InputError(source, f"the avatar has {len(fitting)} nodes named {value!r:.100}", remedy)
        found[bodies[key]] = fitting[0]
    return found
