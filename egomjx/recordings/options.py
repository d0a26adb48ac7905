"""What a user can state about a head track, in place of what would be worked out."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Literal, get_args

import numpy as np
import tyro

from egomjx.errors import InputError, flag
from egomjx.formats.kinds import Stereo
from egomjx.recordings.conventions import axes
from egomjx.recordings.levels import floor
from egomjx.recordings.logs.offsets import HandsFrame
from egomjx.recordings.logs.orientations import check_angles

TimeUnit = Literal["s", "ms", "us", "ns", "ticks"]
LengthUnit = Literal["m", "cm", "mm", "in", "ft"]
QuaternionOrder = Literal["xyzw", "wxyz"]
Handedness = Literal["right", "left"]
AngleUnit = Literal["deg", "rad"]
LensKind = Literal["pinhole", "fisheye"]
Turn = Literal[0, 90, 180, 270]

_FOR_VIDEOS = ("lens", "fov", "intrinsics", "distortion", "turn", "stereo")
_FOR_BOTH = (
    "height",
    "fps",
    "device_forward",
    "device_up",
    "eye_offset",
    "no_hands",
    "no_trackers",
    "start",
    "end",
    "seated",
)


@dataclass(frozen=True)
class HeadOptions:
    """How to read a head track or a video. Whatever is left out is worked out from the file, and reported."""

    height: float | None = None
    """The wearer's standing height, in metres."""

    floor: float | None = None
    """The floor's level along the file's up axis, in metres."""

    time_unit: TimeUnit | None = None
    """The unit of the timestamps. A tick is 100 ns."""

    fps: float | None = None
    """Rows or frames a second, for a file with no clock, such as KITTI's, or a wrong one. It replaces any clock."""

    length_unit: LengthUnit | None = None
    """The unit of the positions."""

    scale: float | None = None
    """Metres in one unit of the positions, for a track with no real scale, such as monocular SLAM's."""

    up: str | None = None
    """The world's up, in the file's axes: z, y, or as in --up=-y or --up=0,-0.9,-0.4."""

    device_forward: str | None = None
    """The way the wearer looks, in the device's axes, written like --up. In a video, x is right and y is down."""

    device_up: str | None = None
    """The way to the crown of the head, in the device's axes, written like --up."""

    eye_offset: tuple[float, float, float] | None = None
    """From the device to between the eyes, in metres forward, left and up."""

    quaternion_order: QuaternionOrder | None = None
    """The order of a quaternion's columns from left to right, whatever a header calls them."""

    handedness: Handedness | None = None
    """Of the file's axes. Unity's and Unreal's are left."""

    inverse_poses: bool = False
    """The rows map the world to the device, as a camera's extrinsics do."""

    lens: LensKind | None = None
    """For a video: pinhole if straight lines stay straight, or else fisheye, as on most action cameras."""

    fov: float | None = None
    """For a video: the degrees that it sees from its left edge to its right."""

    intrinsics: tuple[float, float, float, float] | None = None
    """For a video: fx, fy, cx and cy, in its pixels."""

    distortion: tuple[float, float] | None = None
    """For a video: OpenCV's k1 and k2, which go with a pinhole's --intrinsics."""

    turn: Turn | None = None
    """For a video: the degrees clockwise that stand its picture upright."""

    stereo: Stereo | None = None
    """For a video: how it holds two views, of which the first is used."""

    hands: Path | None = None
    """Aria's hand tracking, to go with its trajectory: wrist_and_palm_poses.csv or hand_tracking_results.csv."""

    no_hands: Annotated[bool, tyro.conf.FlagCreatePairsOff] = False
    """Use the head alone, though the log has hands."""

    device: str | None = None
    """The name of the device or rigid body that is the head, in a log of several."""

    angles: str | None = None
    """What three angles are: unity, unreal, ros, rotvec, quaternion (less w), or axes: ZYX (turned), xyz (fixed)."""

    angle_unit: AngleUnit | None = None
    """The unit of those angles."""

    where: Annotated[tuple[str, ...], tyro.conf.UseAppendAction, tyro.conf.arg(metavar="COLUMN=VALUE")] = ()
    """Keep only the rows with COLUMN=VALUE, in a log of several people or trials. It may be repeated."""

    start: float | None = None
    """Take the recording from this many seconds after its first pose or picture, whatever its clock says there."""

    end: float | None = None
    """Take it up to this many seconds after its first pose or picture."""

    seated: Annotated[bool, tyro.conf.FlagCreatePairsOff] = False
    """The wearer sits throughout, on a chair or in a wheelchair."""

    hands_frame: HandsFrame | None = None
    """Where the hands' positions are from: the world's origin, the headset's own frame, or the head by an offset."""

    on_foot: Annotated[bool, tyro.conf.FlagCreatePairsOff] = False
    """The body walks the whole path, even where the head glides as if it were carried."""

    no_trackers: Annotated[bool, tyro.conf.FlagCreatePairsOff] = False
    """Leave out the log's trackers on the hip and feet."""

    def check(self, video: bool = False) -> None:
        """Raises InputError, naming the flag, for one that does not apply or that no recording could have."""
        for option in fields(self):
            applies = option.name in _FOR_BOTH or (option.name in _FOR_VIDEOS) == video
            if not applies and getattr(self, option.name) != option.default:
                cause = f"it does not apply to {'a video' if video else 'a table of poses'}"
                raise InputError(flag(option.name), cause, "Leave it out.")
        ranges = {"height": floor.HEIGHTS, "floor": (-1e7, 1e7), "fps": (1, 1e4), "scale": (1e-9, 1e9)}
        ranges["fov"] = (20, 150 if self.lens == "pinhole" else 220)
        for field, (low, high) in ranges.items():
            if (value := getattr(self, field)) is not None and not low <= value <= high:
                unit = {"height": " metres", "floor": " metres", "fov": " degrees"}.get(field, "")
                raise InputError(flag(field), f"{value:g} is out of range", f"Give {low:g} to {high:g}{unit}.")
        if self.start is not None and not 0 <= self.start < math.inf:
            raise InputError("--start", f"{self.start:g} is out of range", "Give seconds from the recording's start.")
        if self.end is not None and not self.end > (self.start or 0):
            cause = f"{self.end:g} s is not after the start, at {self.start or 0:g} s"
            raise InputError("--end", cause, "Count both from the recording's start.")
        choices = {
            "time_unit": TimeUnit,
            "length_unit": LengthUnit,
            "quaternion_order": QuaternionOrder,
            "handedness": Handedness,
            "lens": LensKind,
            "turn": Turn,
            "stereo": Stereo,
            "angle_unit": AngleUnit,
            "hands_frame": HandsFrame,
        }
        if self.angles is not None:
            check_angles(self.angles)
        for field, allowed in choices.items():
            if (value := getattr(self, field)) not in (None, *get_args(allowed)):
                raise InputError(
                    flag(field), f"{value!r} is not known", f"Give one of {', '.join(map(str, get_args(allowed)))}."
                )
        for one, other in (
            ("scale", "length_unit"),
            ("fps", "time_unit"),
            ("fov", "intrinsics"),
            ("hands", "no_hands"),
        ):
            if getattr(self, one) and getattr(self, other):
                raise InputError(flag(one), f"it answers the same question as {flag(other)}", "Give only one.")
        if self.distortion and (not self.intrinsics or self.lens == "fisheye"):
            raise InputError("--distortion", "it goes with a pinhole's --intrinsics", "Give those, or leave it out.")
        if self.distortion and not math.hypot(*self.distortion) < 2:
            raise InputError("--distortion", "no lens bends so much", "Give OpenCV's k1 and k2.")
        if self.eye_offset and not math.hypot(*self.eye_offset) < 1:
            raise InputError("--eye-offset", "the device would not be on the head", "Give it in metres.")
        _, forward, up = map(self.direction, ("up", "device_forward", "device_up"))
        if forward is not None and up is not None and abs(forward @ up) > 0.9:
            raise InputError("--device-up", "it lies along --device-forward", "Give two axes at right angles.")

    def direction(self, field: str) -> axes.Direction | None:
        """The unit vector that `up`, `device_forward` or `device_up` spells."""
        if (spelled := getattr(self, field)) is None:
            return None
        word = spelled.strip().lower()
        if (axis := axes.AXES.get(word, axes.AXES.get(f"+{word}"))) is not None:
            return axis
        try:
            x, y, z = map(float, word.strip("()[]").replace(",", " ").split())
        except ValueError:
            x = y = z = 0.0
        if not 1e-9 < (length := math.hypot(x, y, z)) < math.inf:
            name = flag(field)
            raise InputError(name, f"{spelled!r} is no direction", f"Write it as in {name}=-y or {name}=0,-0.9,-0.4.")
        return np.array([x, y, z]) / length
