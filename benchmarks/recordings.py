"""The sample sets as head tracks, with their true conventions, for the benchmarks that need to know those."""

from dataclasses import replace
from pathlib import Path

from egomjx.datasets.motions import read_motion
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions, read_head

_VR = {"up": "y", "device_forward": "-z", "device_up": "y"}
_LOGS: dict[str, dict] = {
    "trackers": _VR,
    "vive": _VR | {"fps": 90},
    "plates": {"up": "z", "device_forward": "x", "device_up": "z"},
}


def tracks_of(samples: Path, name: str, rate_known: bool = True) -> list[HeadTrack]:
    """Every clip of a set such as `cmu/val`, with its hands and with nothing taken out as a ride."""
    if (stated := _LOGS.get(name.split("/")[0])) is not None:
        options = HeadOptions(length_unit="m", handedness="right", floor=0.0, on_foot=True, **stated)
        options = options if rate_known else replace(options, fps=None)
        return [read_head(path, options) for path in sorted((samples / name).glob("*.csv"))]
    paths = sorted(path for path in (samples / name).rglob("*") if path.suffix in (".amc", ".bvh"))
    return [HeadTrack.of(read_motion(path), hands=True) for path in paths]
