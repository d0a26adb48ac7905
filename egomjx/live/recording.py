"""A log of a session's frames, which `egomjx estimate` reads."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from egomjx import files
from egomjx.errors import InputError
from egomjx.live.poses import Frame

_COMMENT = b"# egomjx live: right-handed, z up, floor z = 0\n"
_DEVICES = ("left_hand", "right_hand", "hip", "left_foot", "right_foot")
_POSE = ("x_m", "y_m", "z_m", "qw", "qx", "qy", "qz")

# A reader takes a comment's up axis as a hint, which a wearer who lies down would overrule.
_GRAVITY = {"gravity_x_world": "0", "gravity_y_world": "0", "gravity_z_world": "-9.81"}


class Recorder:
    """Rows go to the system whole and at once, so the log can be read however the program ends."""

    def __init__(self, path: Path) -> None:
        self._path, self._file = path, path.open("xb")
        self._columns: list[str] = []
        self._start = math.nan

    def write(self, frames: Sequence[Frame]) -> None:
        with files.writing(self._path):
            for frame in frames:
                self._start = frame.time if math.isnan(self._start) else self._start
                cells = _cells(frame, frame.time - self._start)
                if new := [column for column in cells if column not in self._columns]:
                    self._widen(new)
                self._file.write(",".join(cells.get(column, "nan") for column in self._columns).encode() + b"\n")
                self._file.flush()

    def close(self) -> None:
        self._file.close()
        if not self._columns:
            self._path.unlink(missing_ok=True)

    def _widen(self, columns: list[str]) -> None:
        """Writes the log again, as a device may be switched on at any time."""
        self._columns += columns
        self._file.close()  # Windows replaces no file that is open.
        rows = b"".join(self._path.read_bytes().split(b"\n", 2)[2:]).replace(b"\n", b",nan" * len(columns) + b"\n")
        files.write_bytes(self._path, _COMMENT + ",".join(self._columns).encode() + b"\n" + rows)
        self._file = self._path.open("ab")


@contextmanager
def recording(path: Path) -> Iterator[Recorder]:
    """A session cannot be had again, so no file is replaced. None is left if no pose came."""
    with files.writing(path):
        if files.local(path).exists():
            raise InputError(path, "it exists already, and a recording replaces nothing", "Choose another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        recorder = Recorder(path)
    try:
        yield recorder
    finally:
        with files.writing(path):
            recorder.close()


def _cells(frame: Frame, seconds: float) -> dict[str, str]:
    def named(device: str, pose: Sequence[float]) -> dict[str, str]:
        return {f"{device}_{part}": f"{value:.6f}" for part, value in zip(_POSE, pose, strict=False)}

    cells = {"time_s": f"{seconds:.6f}"} | named("head", [*frame.position, *frame.world_from_head])
    cells |= named("left_hand", frame.hands[0]) | named("right_hand", frame.hands[1]) | _GRAVITY
    for device, name, position, turn in zip(_DEVICES, frame.names, *frame.devices, strict=True):
        if name:
            cells |= named(device, [*position, *(turn if math.isfinite(turn[0]) else ())])
    for device, sample in frame.logged.items():
        if device not in _DEVICES:  # A hip's tracker that lies about stays no hip.
            cells |= named(device, [*sample.position, *sample.world_from_device])
    return cells
