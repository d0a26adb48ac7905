"""Other people's skeletons, made from a generated walk, and writers for the files that they would come in."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.body import rotations, skeleton
from egomjx.motion.capture import Capture
from egomjx.motion.motion import Motion
from egomjx.retarget import native

_SIDED = {"hip": "UpLeg", "knee": "Leg", "ankle": "Foot", "foot": "ToeBase", "collar": "Shoulder", "shoulder": "Arm"}
_SIDED |= {"elbow": "ForeArm", "wrist": "Hand", "hand": "HandMiddle1"}
NAMES = {"pelvis": "Hips", "spine1": "Spine", "spine2": "Spine1", "spine3": "Spine2", "neck": "Neck", "head": "Head"}
NAMES |= {f"{side}_{ours}": side.title() + theirs for side in ("left", "right") for ours, theirs in _SIDED.items()}


@cache
def walk():
    """The three seconds of a generated walk in which it goes furthest."""
    qpos = generated.generate("walk", 0).qpos
    start = np.argmax(np.linalg.norm(qpos[90:, :2] - qpos[:-90, :2], axis=1))
    return Motion(qpos[start : start + 91], "walk")


def foreign(motion=None):
    """The motion on a Y-up rig in metres, with other names, a longer trunk and shorter arms."""
    capture = native.to_capture(motion or walk())
    offsets = capture.offsets.copy()
    offsets[skeleton.bodies("spine2", "neck")] *= 1.15
    offsets[skeleton.bodies("left_elbow", "right_elbow", "left_wrist", "right_wrist")] *= 0.92
    return replace(capture, names=tuple(NAMES.get(name, name) for name in capture.names), offsets=offsets)


def scaled(capture, factor):
    translations = {joint: path * factor for joint, path in capture.translations.items()}
    return replace(capture, offsets=capture.offsets * factor, translations=translations)


def turned(capture, turn, rest_too=True):
    """The same motion in a world with other axes."""
    translations = {0: rotations.rotate(turn, capture.translations[0])}
    turns = capture.parent_from_joint.copy()
    if not rest_too:
        turns[:, 0] = rotations.multiply(turn, turns[:, 0])
        return replace(capture, parent_from_joint=turns, translations=translations)
    turns[..., 1:] = rotations.rotate(turn, turns[..., 1:])
    offsets = rotations.rotate(turn, capture.offsets)
    return replace(capture, offsets=offsets, parent_from_joint=turns, translations=translations)


def retimed(capture, fps):
    old = np.arange(len(capture)) / capture.fps
    new = np.arange(int(old[-1] * fps + 1e-6) + 1) / fps
    turns = rotations.normalize(CubicSpline(old, rotations.continuous(capture.parent_from_joint))(new))
    return replace(
        capture, parent_from_joint=turns, translations={0: CubicSpline(old, capture.translations[0])(new)}, fps=fps
    )


def renamed(capture, rename):
    return replace(capture, names=tuple(rename(name) for name in capture.names))


def nameless(capture):
    return replace(capture, names=tuple(f"Bone.{index:03}" for index in range(len(capture.names))))


def inserted(capture, before, name, share):
    """With one more joint, which never turns, `share` of the way along the bone that leads to `before`."""
    at = capture.names.index(before)
    parents = np.where(capture.parents >= at, capture.parents + 1, capture.parents)
    parents = np.insert(parents, at, parents[at])
    parents[at + 1] = at
    offsets = np.insert(capture.offsets, at, share * capture.offsets[at], axis=0)
    offsets[at + 1] *= 1 - share
    turns = np.insert(capture.parent_from_joint, at, rotations.IDENTITY, axis=1)
    translations = {0: np.zeros((len(capture), 3))} | {j + (j >= at): path for j, path in capture.translations.items()}
    names = (*capture.names[:at], name, *capture.names[at:])
    return Capture(capture.source, names, parents, offsets, turns, translations, capture.fps)


def appended(capture, parent, name, offsets):
    """With a chain of joints that never turn."""
    count, first = len(offsets), len(capture.names)
    return replace(
        capture,
        names=(*capture.names, *(f"{name}{index}" for index in range(count))),
        parents=np.array([*capture.parents, capture.names.index(parent), *range(first, first + count - 1)]),
        offsets=np.vstack([capture.offsets, offsets]),
        parent_from_joint=np.hstack([capture.parent_from_joint, np.tile(rotations.IDENTITY, (len(capture), count, 1))]),
    )


def along_x(capture):
    """The same motion on a rig whose bones lie along their joints' X, so that its rest pose is no pose."""
    old_from_new = np.tile(rotations.IDENTITY, (len(capture.names), 1))
    for joint in range(len(capture.names)):
        if children := capture.children(joint):
            bone = max(capture.offsets[children], key=lambda bone: abs(bone[0]) < 1e-6)
            axis = np.eye(3)[np.argmax(np.abs(bone))] * np.sign(bone[np.argmax(np.abs(bone))])
            old_from_new[joint] = Rotation.align_vectors([axis], [rotations.X])[0].as_quat(scalar_first=True)
    new_from_old = rotations.inverse(old_from_new[capture.parents])
    new_from_old[0] = rotations.IDENTITY
    turns = rotations.multiply(new_from_old, rotations.multiply(capture.parent_from_joint, old_from_new))
    return replace(capture, offsets=rotations.rotate(new_from_old, capture.offsets), parent_from_joint=turns)


def _words(values):
    return " ".join(f"{value:.7g}" for value in values)


def _euler(turns, order):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of gimbal lock.
        return Rotation.from_quat(turns, scalar_first=True).as_euler(order, degrees=True)


def to_bvh(capture, order="ZYX", six_channels=False):
    lines, columns = ["HIERARCHY"], []

    def describe(joint):
        children = capture.children(joint)
        lines.append(f"{'JOINT' if joint else 'ROOT'} {capture.names[joint]}" if children else "End Site")
        lines.extend(["{", f"  OFFSET {_words(capture.offsets[joint])}"])
        if children:
            channels = [f"{axis}rotation" for axis in order]
            if six_channels or joint in capture.translations:
                channels = ["Xposition", "Yposition", "Zposition", *channels]
                columns.append(capture.translations.get(joint, np.tile(capture.offsets[joint], (len(capture), 1))))
            lines.append(f"  CHANNELS {len(channels)} {' '.join(channels)}")
            columns.append(_euler(capture.parent_from_joint[:, joint], order))
        for child in children:
            describe(child)
        lines.append("}")

    describe(0)
    lines += ["MOTION", f"Frames: {len(capture)}", f"Frame Time: {1 / capture.fps:.6f}"]
    return "\n".join([*lines, *map(_words, np.hstack(columns)), ""])


def to_acclaim(capture):
    """ASF and AMC text. Each joint becomes a bone of no length, with a fixed bone to each of its children."""
    names = ["root", *(name.replace(" ", "_") for name in capture.names[1:])]
    asf = [":version 1.10", ":units", "angle deg", ":root", "order TX TY TZ RX RY RZ", "axis XYZ", ":bonedata"]
    tree = []
    for name, parent, offset in zip(names[1:], capture.parents[1:], capture.offsets[1:], strict=True):
        size = np.linalg.norm(offset)
        asf += ["begin", f"name link_{names.index(name)}", f"direction {_words(offset / size)}", f"length {size:.7f}"]
        asf += ["axis 0 0 0 XYZ", "end", "begin", f"name {name}", "direction 0 1 0", "length 0", "axis 0 0 0 XYZ"]
        asf += ["dof rx ry rz", "end"]
        tree += [f"{names[parent]} link_{names.index(name)}", f"link_{names.index(name)} {name}"]
    angles = _euler(capture.parent_from_joint.reshape(-1, 4), "xyz").reshape(len(capture), -1, 3)
    amc = [":FULLY-SPECIFIED", ":DEGREES"]
    for frame, (place, row) in enumerate(zip(capture.translations[0], angles, strict=True), start=1):
        amc += [str(frame), f"root {_words(place)} {_words(row[0])}"]
        amc += [f"{name} {_words(values)}" for name, values in zip(names[1:], row[1:], strict=True)]
    return "\n".join([*asf, ":hierarchy", "begin", *tree, "end", ""]), "\n".join([*amc, ""])


def distance(one, other, relative=False):
    """The mean distance between two motions' joints, in millimetres, in the world or from the pelvis."""
    frames = min(len(one), len(other))
    assert frames >= max(len(one), len(other)) - 1
    gap = one.joints[:frames] - other.joints[:frames]
    return 1000 * np.linalg.norm(gap - relative * gap[:, :1], axis=-1).mean()
