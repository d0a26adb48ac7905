"""Acclaim skeleton files (ASF), which give meaning to the numbers of an AMC file."""

import re
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.formats.channels import EXPORT_AGAIN, numbers
from egomjx.motion.capture import MAX_JOINTS, from_euler

_CHANNELS = ("tx", "ty", "tz", "rx", "ry", "rz", "l")


@dataclass(frozen=True, eq=False)
class Bone:
    """One bone. Its joint is at its parent's tip."""

    name: str

    parent: int
    """An index into the skeleton's bones; -1 for the root."""

    tip: Float[np.ndarray, "3"]
    """From its joint to its end, at rest, in the file's axes."""

    file_from_axes: Float[np.ndarray, "4"]
    """The axes that its angles turn about, at rest."""

    channels: tuple[str, ...]
    """What an AMC line gives for it, in order: "rx", "tz" and so on."""


@dataclass(frozen=True)
class Skeleton:
    bones: tuple[Bone, ...]
    """The root first, and each bone after its parent."""

    radians_per_unit: float


def _fields(block: str) -> dict[str, list[str]]:
    return {words[0]: words[1:] for line in block.split("\n") if (words := line.split())}


def _triple(fields: dict[str, list[str]], key: str, name: str, source: str) -> np.ndarray:
    if len(fields.get(key, ())) < 3:
        raise InputError(source, f"the bone {name!r} has no {key} of three numbers", EXPORT_AGAIN)
    return numbers(fields[key][:3], source, f"in the {key} of {name!r}")


def _bone(name: str, parent: int, fields: dict[str, list[str]], radians_per_unit: float, source: str) -> Bone:
    if parent < 0:
        tip, channels = np.zeros(3), fields.get("order", [])
        angles, order = _triple({"orientation": ["0"] * 3} | fields, "orientation", name, source), fields.get("axis")
    else:
        if not fields.get("length"):
            raise InputError(source, f"the bone {name!r} has no length", EXPORT_AGAIN)
        tip = _triple(fields, "direction", name, source) * numbers(fields["length"][:1], source, f"in {name!r}")
        angles, order, channels = _triple(fields, "axis", name, source), fields["axis"][3:], fields.get("dof", [])
    axes = order[0] if order else "xyz"
    if sorted(axes) != ["x", "y", "z"] or not set(channels) <= set(_CHANNELS):
        raise InputError(source, f"the bone {name!r} has an unknown axis order or degree of freedom", EXPORT_AGAIN)
    # Acclaim lists turns in the order in which they are applied to a point: the child's side first.
    return Bone(name, parent, tip, from_euler(axes[::-1], angles[::-1] * radians_per_unit), tuple(channels))


def parse(text: str, source: str) -> Skeleton:
    """Names come out in lower case."""
    parts = re.split(r"^[ \t]*:(\w+)", re.sub(r"#.*", "", text.lower()), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    for needed in ("root", "bonedata", "hierarchy"):
        if needed not in sections:
            raise InputError(source, f"it has no :{needed} section, so it is cut short or not ASF", EXPORT_AGAIN)
    if sections["hierarchy"].split()[-1:] != ["end"]:
        raise InputError(source, "it is cut short in its :hierarchy", EXPORT_AGAIN)
    in_radians = "".join(_fields(sections.get("units", "")).get("angle", [])).startswith("rad")
    radians_per_unit = 1.0 if in_radians else np.pi / 180
    blocks = map(_fields, re.split(r"\bbegin\b", sections["bonedata"]))
    unplaced = {fields["name"][0]: fields for fields in blocks if fields.get("name")}
    if len(unplaced) > MAX_JOINTS:
        raise InputError(source, f"it has more than {MAX_JOINTS} bones", "Export the body's skeleton alone.")
    children: dict[str, list[str]] = {}
    for words in filter(None, map(str.split, sections["hierarchy"].split("\n"))):
        children.setdefault(words[0], []).extend(words[1:])

    bones = [_bone("root", -1, _fields(sections["root"]), radians_per_unit, source)]
    for index, bone in enumerate(bones):  # The list grows as it is walked.
        for name in children.get(bone.name, []):
            if name not in unplaced:
                raise InputError(source, f"its hierarchy has {name!r} twice, or with no bone data", EXPORT_AGAIN)
            bones.append(_bone(name, index, unplaced.pop(name), radians_per_unit, source))
    return Skeleton(tuple(bones), radians_per_unit)
