"""Binary logs as tables: a Beat Saber replay, and NumPy's arrays with a row for each frame."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from egomjx.errors import InputError
from egomjx.formats import bsor, npz, packed
from egomjx.recordings.logs import groups, parts, table

REPLAY = "Beat Saber replay"
LARGEST_REPLAY = 128 * 2**20  # Bytes: nearly three hours at 144 Hz. Reading takes seven times this in memory.
MOST_VALUES = 2**26  # In a log's arrays. An hour of six 4×4 matrices at 90 Hz is half of this.

_WIDEST = 128  # Values a frame in one array: eight matrices. A wider one holds fingers, features or pictures.
_MOST_TRIES = 4  # Lengths of array that are searched for poses, from the longest down.


def of_replay(path: Path) -> table.Table:
    if packed.size(path) > LARGEST_REPLAY:
        cause = f"it is larger than {LARGEST_REPLAY >> 20} MiB, which no Beat Saber replay is"
        raise InputError(path, cause, "Check that it is the right file.")
    replay = bsor.parse(packed.read_bytes(path), str(path))
    values = ("x m", "y m", "z m", "qx", "qy", "qz", "qw")
    names = ["time s", *(f"{device} {value}" for device in bsor.DEVICES for value in values)]
    notes = {
        f"The replay is cut off, and lacks its last {replay.missing:,} frames.": replay.missing,
        f"The song was played at {replay.speed:.0%} of its speed, so times are the song's over that.": replay.speed
        != 1,
    }
    rows = np.column_stack([replay.time, replay.poses.reshape(len(replay.time), -1)])
    return table.table_of_array(path, REPLAY, names, rows, ["Unity"], [note for note in notes if notes[note]])


def of_arrays(path: Path) -> Iterator[table.Table]:
    """The arrays of one length side by side, for each length that may be the track's."""
    with npz.opened(path) as arrays:
        shapes = {
            name: shape for name in arrays.names[: table.MOST_COLUMNS] if (shape := arrays.shape(name)) is not None
        }
        shapes = {name: tuple(size for size in shape if size != 1) for name, shape in shapes.items()}
        settings = [f"{parts.words(name)}: {arrays.read(name).item()}" for name, shape in shapes.items() if not shape]
        by_length: dict[int, list[str]] = defaultdict(list)
        for name, shape in shapes.items():
            if shape and 0 not in shape and math.prod(shape[1:]) <= _WIDEST:
                by_length[shape[0]].append(name)
        for length in sorted(by_length, reverse=True)[:_MOST_TRIES]:
            names = [column for name in by_length[length] for column in _columns(name, shapes[name][1:])]
            if len(names) < 6:
                continue
            if length * len(names) > MOST_VALUES or len(names) > table.MOST_COLUMNS:
                cause = f"its arrays unpack to more than {MOST_VALUES:,} values or {table.MOST_COLUMNS:,} a frame"
                raise InputError(path, cause, "Save only the poses, in shorter recordings.")
            rows = np.hstack([arrays.read(name).reshape(length, -1) for name in by_length[length]])
            others = (name for name in shapes if name not in by_length[length] and parts.part_of(parts.words(name)))
            labels = (name for name in arrays.names if name not in shapes and groups.EITHER.search(parts.words(name)))
            unused = {
                "as they lack one pose for each frame": parts.listed(others),
                "as only numbers can tell people or trials apart in arrays (--where)": parts.listed(labels),
            }
            notes = [f"Not used, {why}: {listed}." for why, listed in unused.items() if listed]
            yield table.table_of_array(path, "NumPy arrays", names, rows, settings, notes)


def why_no_arrays(path: Path) -> InputError:
    """The refusal of a file in which `of_arrays` found no poses."""
    with npz.opened(path) as arrays:
        shapes = {name: arrays.shape(name) for name in arrays.names[:8]}
    held = (
        f"{name[:40] or 'an array'!a} {'(pickled, or not numbers)' if at is None else at}"
        for name, at in shapes.items()
    )
    remedy = "Save numbers with a row for each frame, such as timestamps (T) and head (T, 4, 4) or (T, 7)."
    return InputError(path, f"it holds no series of poses, only {', '.join(held) or 'an empty archive'}", remedy)


def _columns(name: str, shape: tuple[int, ...]) -> list[str]:
    """Named as the same lists are in JSON. The first axis is the devices', unless the whole is one matrix."""
    if not shape:
        return [name]
    if len(shape) > 2 or (len(shape) == 2 and shape not in ((3, 3), (3, 4), (4, 4))):
        return [column for device in range(shape[0]) for column in _columns(f"{name} n{device}n", shape[1:])]
    return [f"{name} item{index}" for index in range(math.prod(shape))]
