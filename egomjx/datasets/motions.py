"""One motion file, whatever its format and skeleton, as a motion of the humanoid."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from egomjx.errors import InputError
from egomjx.formats import amass, amc, asf, bvh, packed, text
from egomjx.motion.capture import Capture
from egomjx.motion.motion import Motion
from egomjx.retarget.matching import ROLES, limb_length
from egomjx.retarget.pipeline import Retargeted, retarget
from egomjx.retarget.source import LEG_LENGTH, Axis

MOTION_SUFFIXES = (".amc", ".bvh", ".npz")

MAX_FILE_BYTES = 2**30  # An hour of 100 joints at 120 frames a second is about this much BVH.

UNITS = {
    "metres": 1.0,
    "decimetres": 0.1,
    "CMU units": 0.0254 / 0.45,
    "inches": 0.0254,
    "centimetres": 0.01,
    "millimetres": 0.001,
}


@dataclass(frozen=True)
class MotionOptions:
    """Overrides for what is otherwise read or inferred from a motion file."""

    fps: float | None = None
    """The file's frame rate. AMC stores none, and is taken to be 120 unless a comment in it or its ASF gives one."""

    up: Axis | None = None
    """The file's axis that points up."""

    mapping: Path | None = None
    """A JSON file that says which joint is which, such as {"left_knee": "Bone.012"}."""


NO_OVERRIDES = MotionOptions()


@dataclass(frozen=True)
class Document:
    """A file that has been read, from a disk or from an archive."""

    source: str
    content: bytes


def check_file_size(source: str | Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        cause = f"at {size / 2**30:.1f} GiB it is over the limit of {MAX_FILE_BYTES / 2**30:g} GiB"
        raise InputError(source, cause, "Split it into shorter clips.")


def _suffix(path: str | Path) -> str:
    return packed.name(Path(path)).suffix.lower()


def read_document(path: Path) -> Document:
    if path.is_file():
        check_file_size(path, path.stat().st_size)
    return Document(str(path), packed.read_bytes(path))


def skeleton_for(clip: PurePath, candidates: Iterable[PurePath]) -> PurePath:
    """The ASF beside an AMC file: the one with its name, or with its subject's, or else the only one."""
    beside = [path for path in candidates if path.parent == clip.parent and path.suffix.lower() == ".asf"]
    beside = [path for path in beside if not path.name.startswith(".")]
    stem = clip.stem.lower()
    named = [path for path in beside if stem.startswith(path.stem.lower()) and not stem[len(path.stem) :][:1].isalnum()]
    if named or len(beside) == 1:
        return max(named or beside, key=lambda path: len(path.stem))
    cause = f"none of the {len(beside)} skeleton files beside it has its name" if beside else "its skeleton is missing"
    raise InputError(clip, cause, f"Put the subject's {clip.stem.split('_')[0]}.asf in the same folder.")


def parse(clip: Document, skeleton: Document | None, fps: float | None) -> Capture:
    """`skeleton` is the ASF of an AMC clip."""
    if skeleton:
        outline, frames = (text.decode(each.content, each.source) for each in (skeleton, clip))
        if fps is None:
            fps = amc.stated_fps(frames, outline)
        return amc.parse(frames, asf.parse(outline, skeleton.source), clip.source, fps)
    if _suffix(clip.source) == ".npz":
        return amass.parse(clip.content, clip.source, fps)
    return bvh.parse(text.decode(clip.content, clip.source), clip.source, fps)


def read_mapping(options: MotionOptions) -> dict[str, str]:
    """The file's joint name for each role that the mapping file gives."""
    if options.mapping is None:
        return {}
    path, remedy = Path(options.mapping), 'Write it as {"left_knee": "Bone.012", "right_knee": "Bone.017"}.'
    try:
        mapping = json.loads(text.read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(path, f"it is not JSON ({error})", remedy) from None
    if not isinstance(mapping, dict) or not all(isinstance(name, str) for name in mapping.values()):
        raise InputError(path, "it is not a table of joint names", remedy)
    if unknown := sorted(set(mapping) - set(ROLES)):
        raise InputError(path, f"{unknown[0]!r} is not a joint that can be mapped", f"Use {', '.join(ROLES)}.")
    return mapping


def read_documents(path: Path) -> tuple[Document, Document | None]:
    """A motion file, and its skeleton's if it needs one."""
    if _suffix(path) not in MOTION_SUFFIXES and path.is_file():
        raise InputError(path, "it is not a motion file", f"Give one that ends in {', '.join(MOTION_SUFFIXES)}.")
    clip = read_document(path)
    skeleton = read_document(Path(skeleton_for(path, path.parent.iterdir()))) if _suffix(path) == ".amc" else None
    return clip, skeleton


def _read(path: Path, options: MotionOptions) -> tuple[Capture, Retargeted]:
    capture = parse(*read_documents(path), options.fps)
    return capture, retarget(capture, read_mapping(options), options.up)


def read_motion(path: str | Path, options: MotionOptions = NO_OVERRIDES) -> Motion:
    """An AMC, BVH or AMASS file on the humanoid, at 30 frames a second, with its feet on the floor."""
    return _read(Path(path), options)[1].motion


def describe_motion(path: str | Path, options: MotionOptions = NO_OVERRIDES) -> dict[str, object]:
    """What a motion file holds, and what is assumed in reading it. Every value can be written as JSON."""
    capture, result = _read(Path(path), options)
    kind = _suffix(path)[1:]
    leg = limb_length(capture, result.source.match.legs)
    unit = min(UNITS, key=lambda unit: abs(math.log(leg * UNITS[unit] / result.motion.scale / LEG_LENGTH)))
    roles = result.source.match.roles()
    notes = {
        "AMC stores no frame rate, so 120 is assumed; --fps overrides it.": (
            kind == "amc" and options.fps is None and capture.fps == amc.USUAL_FPS
        ),
        f"Frames at either end that are an inserted or frozen pose are dropped: {result.dropped}.": result.dropped,
        "It is on the humanoid's own skeleton, and is taken as it is.": result.own,
        "Its body shape is not used: the poses go onto the humanoid's bones.": capture.stand_in,
        "Its rest pose does not stand, so joint axes are worked out from the motion.": (
            result.source.rest_from_body is None
        ),
        f"It is set aside in training and evaluation: {result.unfit}.": result.unfit,
    }
    return {
        "kind": "motion",
        "format": kind,
        "file_frames": len(capture),
        "file_fps": round(capture.fps, 3),
        "file_joints": sum(not name.endswith(" end") for name in capture.names),
        "frames": len(result.motion),
        "seconds": round(len(capture) / capture.fps, 3),
        "up": result.up,
        "unit": unit,
        "scale": result.motion.scale,
        "mapping": {role: capture.names[joint] for role, joint in roles.items() if joint is not None},
        "notes": [*result.motion.notes, *(note for note, applies in notes.items() if applies)],
    }


def read_furnished(path: Path, options: MotionOptions = NO_OVERRIDES) -> Motion:
    """As `read_motion`, with the objects of an .npz that egomjx wrote, unless options move the body away from them."""
    motion = read_motion(path, options)
    if _suffix(path) != ".npz" or options != NO_OVERRIDES:
        return motion
    return replace(motion, scene=amass.parse_scene(packed.read_bytes(path), str(path), motion))
