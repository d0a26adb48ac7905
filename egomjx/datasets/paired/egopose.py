"""The meta files of EgoPose's data set (Yuan and Kitani, 2019), which list its takes and say how they line up.

    meta/meta_subject_01.yml     traj/TAKE.bvh     fpv_frames/TAKE/00000.png

The pickles in traj/ and the flow in fpv_of/ were made from those files, and are not read.
"""

from pathlib import Path
from typing import Any, Literal

import yaml

from egomjx.datasets.motions import MotionOptions
from egomjx.datasets.paired.layout import Listing
from egomjx.errors import InputError
from egomjx.formats import text
from egomjx.recordings.options import HeadOptions

Part = Literal["train", "test"]

_REMEDY = "Give one of the files in the meta folder of EgoPose's data set, as it was published."


def read_meta(source: Path, parts: tuple[Part, ...], options: MotionOptions) -> list[Listing]:
    """The takes on the file's own lists."""
    try:
        meta = yaml.safe_load(text.read_text(source))
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(source, "it is not plain YAML", _REMEDY) from None
    if not isinstance(meta, dict) or not isinstance(meta.get("video_mocap_sync"), dict):
        raise InputError(source, "it has no video_mocap_sync", _REMEDY)
    if "action_type" in meta:
        raise InputError(source, "it is Kin-Poly's, whose motion is pickled", "Convert it as docs/paired-data.md says.")
    if meta.get("no_traj"):
        raise InputError(source, "its takes have no captured motion", "Give the meta file of a subject, or of all.")
    fps = meta["capture"].get("fps") if isinstance(meta.get("capture"), dict) else None
    if not isinstance(fps, int | float) or not 1 <= fps <= 1e4:
        raise InputError(source, "it has no frame rate under capture: fps", _REMEDY)
    lists = [meta.get(part) or [] for part in parts]
    if not any(lists) or not all(isinstance(names, list) and all(map(_is_name, names)) for names in lists):
        raise InputError(source, f"it has no list of takes under {' or '.join(parts)}", _REMEDY)
    names = dict.fromkeys(name for names in lists for name in names)
    return [_listing(source, name, meta["video_mocap_sync"].get(name), fps, options) for name in names]


def _is_name(name: Any) -> bool:
    return isinstance(name, str) and name.isprintable()


def _listing(source: Path, name: str, sync: Any, fps: float, options: MotionOptions) -> Listing:
    """`sync` is in the video's frames: what to add to a frame of the motion, the first to use, and the one after."""
    if not (isinstance(sync, list) and list(map(type, sync)) == [int] * 3 and 0 <= sync[1] < sync[2]):
        raise InputError(source, f"its video_mocap_sync has no offset, first frame and end for {name}", _REMEDY)
    offset, start, end = (frames / fps for frames in sync)
    root = source.absolute().parent.parent
    return Listing(
        name,
        source,
        root / "traj" / f"{name}.bvh",
        root / "fpv_frames" / name,
        offset=offset,
        start=start,
        end=end,
        motion_options=options,
        video_options=HeadOptions(fps=fps, stereo="none"),
    )
