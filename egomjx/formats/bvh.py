"""Biovision hierarchy files (BVH): a tree of joints, then a row of channel values for each frame."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from egomjx.body import skeleton
from egomjx.errors import InputError
from egomjx.formats.channels import EXPORT_AGAIN, numbers
from egomjx.motion.capture import MAX_JOINTS, Capture, check_size, from_euler
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget import native

CENTIMETRES = 100  # To a metre. They are what animation tools assume.
USUAL_RATES = (24, 30, 60, 90, 120, 240)
MAX_DEPTH = 200  # Joints from the root to a tip. A fingertip is at about 15.

_ROOT = re.compile(r"^[ \t]*(?:hierarchy[ \t]+)?(?=root\b)", re.IGNORECASE | re.MULTILINE)
_MOTION = re.compile(r"\bmotion\s+frames\s*:?\s*(\S+)\s+frame\s*time\s*:?\s*(\S+)", re.IGNORECASE)
_CHANNEL = re.compile("[xyz](position|rotation|scale)")
_COMMENT = re.compile(r"^[ \t]*(#|//).*", re.MULTILINE)


@dataclass
class _Joint:
    name: str
    parent: int
    offset: np.ndarray = field(default_factory=lambda: np.zeros(3))
    channels: list[str] = field(default_factory=list)


def _hierarchy(text: str, source: str) -> list[_Joint]:
    words = re.findall(r"[{}]|[^\s{}]+", text)
    joints: list[_Joint] = []
    inside: list[int] = []
    at = 0
    while at < len(words):
        word, at = words[at].lower(), at + 1
        if word in (("joint", "end") if inside else ("root",)) and "{" in words[at : at + 10]:
            if joints and not inside:
                raise InputError(source, "it holds more than one skeleton", "Export one character to a file.")
            if len(joints) >= MAX_JOINTS or len(inside) >= MAX_DEPTH:
                cause = f"it has more than {MAX_JOINTS} joints, or nests them more than {MAX_DEPTH} deep"
                raise InputError(source, cause, "Export the body's skeleton alone.")
            brace = words.index("{", at)
            name = f"{joints[inside[-1]].name} end" if word == "end" else " ".join(words[at:brace])
            joints.append(_Joint(name, inside[-1] if inside else -1))
            inside.append(len(joints) - 1)
            at = brace + 1
        elif word == "}" and inside:
            inside.pop()
        elif word == "offset" and inside and at + 3 <= len(words):
            joint = joints[inside[-1]]
            joint.offset, at = numbers(words[at : at + 3], source, f"in the offset of {joint.name!r}"), at + 3
        elif word == "channels" and inside and at < len(words):
            joint, count, at = joints[inside[-1]], words[at], at + 1
            while at < len(words) and _CHANNEL.fullmatch(words[at].lower()):
                joint.channels.append(words[at].lower())
                at += 1
            if count != str(len(joint.channels)) or len(joint.channels) > 9:
                raise InputError(source, f"{joint.name!r} does not list {count[:9]} known channels", EXPORT_AGAIN)
        else:
            raise InputError(source, f"{words[at - 1][:40]!r} is out of place in its hierarchy", EXPORT_AGAIN)
    if inside or not joints:
        raise InputError(source, "the braces of its hierarchy do not close", EXPORT_AGAIN)
    return joints


def _table(text: str, frames: int, width: int, source: str) -> np.ndarray:
    """The channel values. They are counted as a whole, since some exporters wrap long rows."""
    if re.search(r"(\s[-+]?\.|[-+]|\d[eE])\Z", text[-3:]):  # Any other beginning of a number is a number.
        raise InputError(source, "it is cut short: it ends inside a number", EXPORT_AGAIN)
    lines = filter(None, map(str.split, text.split("\n")))
    rows = [numbers(words, source, f"in row {row} of its motion") for row, words in enumerate(lines, start=1)]
    values, ends = np.concatenate([np.empty(0), *rows]), np.cumsum([len(row) for row in rows])
    held, left_over = divmod(len(values), width)
    # Exporters count intervals, or never go back to write the count. Whole frames are motion all the same.
    whole = not left_over and np.count_nonzero(ends % width == 0) == held
    # But a file that stops without ending its line may have stopped inside a number.
    if held < frames and not (whole and held and (frames == held + 1 or text.rstrip(" \t").endswith("\n"))):
        raise InputError(source, f"it is cut short: it announces {frames} frames and holds {held}", EXPORT_AGAIN)
    if len(values) != frames * width and not whole:
        raise InputError(source, f"its rows do not have the {width} values that its joints need", EXPORT_AGAIN)
    return values.reshape(-1, width)


def parse(text: str, source: str, fps: float | None = None) -> Capture:
    """`fps` overrides the file's frame time. An End Site becomes a joint named "<its parent> end"."""
    text = _COMMENT.sub("", text) if "#" in text or "//" in text else text
    if not (root := _ROOT.search(text)):
        raise InputError(source, "it has no ROOT joint, so it is cut short or not BVH", EXPORT_AGAIN)
    if not (motion := _MOTION.search(text, root.end())):
        raise InputError(source, "it is cut short, or lacks MOTION with its Frames and Frame Time", EXPORT_AGAIN)
    joints = _hierarchy(text[root.end() : motion.start()], source)
    frames, seconds = numbers(motion.groups(), source, "after MOTION")
    if fps is None:
        fps = _frame_rate(seconds)
    check_size(source, max(int(frames), 1), len(joints), fps)
    if not (width := sum(len(joint.channels) for joint in joints)):
        raise InputError(source, "none of its joints has a channel", "Export it again with its animation.")
    table = _table(text[motion.end() :], int(frames), width, source)
    check_size(source, len(table), len(joints), fps)

    turns, translations, start = np.empty((len(table), len(joints), 4)), {}, 0
    for index, joint in enumerate(joints):
        spins = [(start + at, name[0]) for at, name in enumerate(joint.channels) if name.endswith("rotation")]
        slides = [(start + at, name[0]) for at, name in enumerate(joint.channels) if name.endswith("position")]
        angles = np.radians(table[:, [column for column, _ in spins]])
        turns[:, index] = from_euler("".join(axis for _, axis in spins), angles)
        # Position channels replace the offset. Exporters that mean them to add to it leave them at zero.
        if index == 0 or table[:, [column for column, _ in slides]].any():
            translations[index] = np.tile(joint.offset, (len(table), 1))
            for column, axis in slides:
                translations[index][:, "xyz".index(axis)] = table[:, column]
        start += len(joint.channels)
    names, parents = tuple(joint.name for joint in joints), np.array([joint.parent for joint in joints])
    doubt = ", so it may be cut short" if frames > len(table) + 1 else ""
    notes = (f"It announces {frames:.0f} frames and holds {len(table)}{doubt}. All are read.",) * (
        int(frames) != len(table)
    )
    offsets = np.array([joint.offset for joint in joints])
    return Capture(source, names, parents, offsets, turns, translations, fps, notes=notes)


def _frame_rate(seconds: float) -> float:
    """Undoes the rounding of a frame time: 0.0333 means 30 a second, but 0.033367 means 29.97."""
    if seconds < 1e-9:
        return 0.0
    decimals = len(np.format_float_positional(seconds).partition(".")[2])
    for rate in (round(1 / seconds), *USUAL_RATES):
        if abs(rate * seconds - 1) < 1e-4:
            return float(rate)
    rounded = (rate for rate in USUAL_RATES if decimals >= 3 and abs(1 / rate - seconds) < 10.0**-decimals)
    return float(next(rounded, 1 / seconds))


def _smooth_euler(turns: np.ndarray) -> np.ndarray:
    """Z, X and Y angles in degrees that never jump, so that a tool can interpolate between frames."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of gimbal lock.
        angles = Rotation.from_quat(turns, scalar_first=True).as_euler("ZXY", degrees=True)
    twins = angles * [1, -1, 1] + 180  # The same rotations, from the far side of gimbal lock.
    stay, cross = (np.abs((after[1:] - angles[:-1] + 180) % 360 - 180).sum(axis=1) for after in (angles, twins))
    crossed = np.cumsum([0, *(cross < stay)]) % 2 == 1
    return np.unwrap(np.where(crossed[:, None], twins, angles), period=360, axis=0)


def encode(motion: Motion, fps: float = FPS, units: float = CENTIMETRES) -> bytes:
    """In `units` to a metre, at the person's size, Y up, with SMPL's joint names. At rest it is a T-pose facing +Z."""
    capture = native.to_capture(motion)
    finer = max(round(np.log10(CENTIMETRES / units)), 0)  # A larger unit needs more decimals.
    lines, columns = ["HIERARCHY"], [capture.translations[0] * units]

    def describe(joint: int, indent: str) -> None:
        is_tip = joint >= len(skeleton.BODIES)
        title = "End Site" if is_tip else f"{'JOINT' if joint else 'ROOT'} {capture.names[joint]}"
        offset = " ".join(f"{value:z.{6 + finer}f}" for value in capture.offsets[joint] * units)
        lines.extend([indent + title, indent + "{", f"{indent}\tOFFSET {offset}"])
        if not is_tip:
            channels = "3" if joint else "6 Xposition Yposition Zposition"
            lines.append(f"{indent}\tCHANNELS {channels} Zrotation Xrotation Yrotation")
            columns.append(_smooth_euler(capture.parent_from_joint[:, joint]))
        for child in capture.children(joint):
            describe(child, indent + "\t")
        lines.append(indent + "}")

    describe(0, "")
    lines += ["MOTION", f"Frames: {len(motion)}", f"Frame Time: {1 / fps:.8f}"]
    template = " ".join([f"{{:z.{4 + finer}f}}"] * 3 + ["{:z.4f}"] * 3 * len(skeleton.BODIES))
    lines += [template.format(*row) for row in np.hstack(columns).tolist()]
    return "\n".join([*lines, ""]).encode()
