"""The wrists in Aria's hand tracking: `wrist_and_palm_poses.csv`, or the newer `hand_tracking_results.csv`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.recordings.logs import devices, orientations, parts, table
from egomjx.recordings.logs.log import PoseLog
from egomjx.recordings.logs.turns import Turns

_WRISTS = ("wrist", "landmark_5")  # In the older layout and the newer.


def with_aria_hands(log: PoseLog, path: Path) -> PoseLog:
    """An Aria trajectory with the wrists that `path` holds, in the device's frame at each of its poses."""
    if log.format != "Aria MPS" or log.time is None:
        cause = "it adds Aria's hand tracking to an Aria trajectory, which the head's log is not"
        raise InputError("--hands", cause, "Give closed_loop_trajectory.csv, or a log that holds its own hands.")
    found = table.open_table(path)
    header = [parts.words(name) for line in found.preamble[-1:] for name in found.dialect.split(line)]
    layouts = ([parts.words(name) for name in _columns(wrist)] for wrist in _WRISTS)
    if (names := next((names for names in layouts if set(names) <= set(header)), None)) is None:
        remedy = "Give wrist_and_palm_poses.csv or hand_tracking_results.csv, from the same recording."
        raise InputError(path, "it is not Aria's hand tracking", remedy)
    columns = [header.index(name) for name in names]
    shapes = [_shape(header, side) for side in ("left", "right")]
    values, notes = table.read_columns(found, columns[:1], columns[1:], spare=[*shapes[0], *shapes[1]])
    time = values[columns[:1]][:, 0]
    if not np.any((time >= log.time.min()) & (time <= log.time.max())):
        cause = "none of its times falls within the trajectory's"
        raise InputError(path, cause, "Give the hand tracking of the same recording.")
    wrists, turns = {}, {}
    for hand, own, shape in zip(parts.HANDS, (columns[1:5], columns[5:]), shapes, strict=True):
        wrist = values[own[1:]]
        seen = (values[own[:1]] > 0) & (np.abs(wrist) < 1e3) & wrist.any(axis=1, keepdims=True)
        wrists[hand] = devices.interpolated(time, np.where(seen, wrist, np.nan), log.time)
        if shape:
            at = devices.interpolated(time, np.arange(len(time), dtype=float)[:, None], log.time)[:, 0]
            axes = _axes(np.where(seen, wrist, np.nan), values[shape], left=hand == parts.HANDS[0])
            turns[hand] = Turns(axes, at, orientations.from_directions, on_device=True)
    notes = [f"In {path.name}: {note}" for note in notes]
    return replace(
        log, limbs=wrists, limb_turns=turns, bare_hands=True, limbs_on_device=True, notes=(*log.notes, *notes)
    )


def _shape(header: list[str], side: str) -> list[int]:
    """The columns of the middle, index and little fingers' knuckles; or of the palm and its normal; or none."""
    knuckles = [f"t{axis}_{side}_landmark_{knuckle}_device" for knuckle in (11, 8, 17) for axis in "xyz"]
    palm = [f"{kind}{axis}_{side}_palm_device" for kind in "tn" for axis in "xyz"]
    spelled = ([parts.words(name) for name in names] for names in (knuckles, palm))
    return next(([header.index(name) for name in names] for names in spelled if set(names) <= set(header)), [])


def _axes(wrist: np.ndarray, shape: np.ndarray, left: bool) -> np.ndarray:
    """The ways to the thumb's side and to the back of the hand, which are a wrist's x and z."""
    shape = np.clip(shape, -1e3, 1e3)
    y = rotations.normalize(shape[:, :3] - wrist) * (1 if left else -1)
    x = np.cross(y, np.cross(shape[:, 3:6] - shape[:, 6:], y) if shape.shape[1] == 9 else -shape[:, 3:])
    return np.hstack([x, np.cross(x, y)])


def _columns(wrist: str) -> list[str]:
    names = ["tracking_timestamp_us"]
    for side in ("left", "right"):
        names += [f"{side}_tracking_confidence", *(f"t{axis}_{side}_{wrist}_device" for axis in "xyz")]
    return names
