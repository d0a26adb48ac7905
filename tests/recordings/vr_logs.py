"""A head and two hands as VR programs log them, in Unity's axes, under whatever names are asked for."""

import struct
from functools import cache

import numpy as np

from tests.recordings.head_layouts import unity
from tests.recordings.head_logs import assert_same, poses

SWAP = np.array([[1, 0, 0], [0, 0, 1], [0, 1, 0]])  # Between our world and Unity's.


@cache
def wrists():
    """In our world, as (time, side, 3). They swing, so they are not fixed in the head's frame."""
    time, position, rotation = poses()
    swing = 0.1 * np.sin(3 * time)[:, None] * [1, 0, 0.5]
    return np.stack([position + rotation.apply([0.25, 0.2 * side, -0.45] + side * swing) for side in (1, -1)], axis=1)


@cache
def values():
    """Everything that a column may hold. The hands turn as the head does."""
    time, head, rotation = unity()
    left, right = wrists().swapaxes(0, 1) @ SWAP
    found = {"time": time, "ms": 1000 * time, "filetime": 134425099760000000 + np.round(time * 1e7).astype(int)}
    found |= {"head": head, "left": left, "right": right, "feet": head * [1, 0.05, 1], "other": head + 2}
    found["still"] = np.full_like(head, 2)
    found |= {f"d {part}": np.diff(found[part], axis=0, prepend=found[part][:1]) for part in ("head", "left", "right")}
    found |= {f"{side} offset": found[side] - head for side in ("left", "right")}
    found |= {f"{side} in head": rotation.inv().apply(found[side] - head) for side in ("left", "right")}
    found |= {name: rotation.apply(axis) for name, axis in zip(("across", "up", "forward"), np.eye(3), strict=True)}
    turn, before = rotation.as_quat(canonical=True), rotation[np.maximum(np.arange(len(time)) - 1, 0)]
    found |= {
        "turn": turn,
        "turn xyz": turn[:, :3],
        "turn w": turn[:, 3],
        "d turn": (rotation * before.inv()).as_quat(),
    }
    found["euler"] = rotation.as_euler("zxy", degrees=True)[:, [1, 2, 0]] % 360
    return found | {"one": np.ones(len(time), int), "zero": np.zeros(len(time), int)}


def table(columns, separator=",", cell="({})", inner=", ", source=None, rows=slice(None)):
    """`columns` is as in `"t=time; Pos{X}=head"`. A vector whose name has no `{X}` or `{x}` is in one `cell`."""
    header, cells = [], []
    for name, key in (column.strip().split("=") for column in columns.split(";")):
        numbers = (source or values())[key][rows]
        spelled = np.char.mod("%.6f" if numbers.dtype.kind == "f" else "%s", numbers.reshape(len(numbers), -1))
        if "{" in name:
            header += [name.format(X=axis.upper(), x=axis) for axis in "xyzw"[: spelled.shape[1]]]
            cells += spelled.T.tolist()
        else:
            header.append(name)
            cells.append([cell.format(inner.join(row)) if len(row) > 1 else row[0] for row in spelled])
    return "".join(separator.join(row) + "\n" for row in [header, *zip(*cells, strict=True)])


def replay(frames=None, name="nobody", modifiers="", practice=0.0, speed=1.0, count_characters=False):
    """A BSOR file, field by field from the format's description, with empty blocks of events."""

    def string(text):
        length = len(text.encode("utf-16-le")) // 2 if count_characters else len(text.encode())
        return struct.pack("<i", length) + text.encode()

    if frames is None:
        found = values()
        devices = [found[key] for part in ("head", "left", "right") for key in (part, "turn")]
        frames = np.column_stack([found["time"] * speed, *devices])
    strings = ["0.9", "1.37", "1700000000", "7", name, "steam", "OpenVR", "Index", "Knuckles", "AB", name, "", "Hard"]
    header = b"".join(map(string, strings)) + struct.pack("<i", 12345)
    header += b"".join(map(string, ("Standard", "Default", modifiers))) + struct.pack(
        "<f?4f", 18, 0, 1.7, 0, 0, practice
    )
    body = b"".join(struct.pack("<fi21f", frame[0], 30, *frame[1:]) for frame in frames)
    events = b"".join(struct.pack("<Bi", block, 0) for block in range(2, 6))
    return struct.pack("<iBB", 0x442D3D69, 1, 0) + header + struct.pack("<Bi", 1, len(frames)) + body + events


def assert_poses(log, hands=True, rows=slice(None)):
    """The log holds the head's poses and the hands' positions, as they were written."""
    found = values()
    np.testing.assert_allclose(log.position, found["head"][rows], atol=1e-4)
    assert np.abs(np.sum(log.rotation * np.roll(found["turn"][rows], 1, axis=1), axis=1)).min() > 0.9999
    assert list(log.limbs) == ["left hand", "right hand"] * hands
    for part, position in log.limbs.items():
        np.testing.assert_allclose(position, found[part.split()[0]][rows], atol=1e-4)


def assert_walk(track):
    assert_same(track, metres=0.005)
    assert track.hands.tracked.all()
    assert np.abs(track.hands.position - wrists()).max() < 0.005
