"""The flags of every command that writes a motion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import tyro

from egomjx.errors import InputError, flag
from egomjx.formats.smpl import LAYOUTS, BodyModel
from egomjx.motion.capture import FPS_RANGE

if TYPE_CHECKING:
    from egomjx.export.avatar.character import Character

Frame = Literal["source"]
Rate = float | Literal["source"]

MOTION_SUFFIXES = (".bvh", ".npz", ".glb", ".vrma", ".csv")
"""The formats that hold the motion's numbers."""

PICTURE_SUFFIXES = (".html", ".mp4", ".gif")
"""The formats that also show the reference, the head track and the report."""

SUFFIXES = (*MOTION_SUFFIXES, *PICTURE_SUFFIXES)

_AFFECTED = {
    "body_model": (".npz",),
    "frame": MOTION_SUFFIXES,
    "output_fps": MOTION_SUFFIXES,
    "avatar": (".glb", ".vrma"),
}


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """How the files are written."""

    body_model: BodyModel = "smpl"
    """Whose poses an .npz holds. The SMPL-X Blender add-on and GMR need smplx."""

    frame: Frame | None = None
    """Put the body in the log's own world and on its clock, as a .csv always is."""

    output_fps: Annotated[Rate | None, tyro.conf.arg(metavar="N|source")] = None
    """Frames a second in place of 30, or `source` for the input's own rate. Pages and videos keep 30."""

    avatar: Annotated[Path | None, tyro.conf.arg(metavar="FILE")] = None
    """Your own character, as a .glb, .vrm or .gltf file. A .glb is then that character with the motion on it."""

    mapping: tyro.conf.Suppress[Path | Mapping[str, str | int] | None] = None
    """Which of its nodes is which joint. Each command has the flag itself, as it may describe a motion file too."""

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.avatar, self.mapping) if isinstance(path, Path)]

    @cached_property
    def character(self) -> "Character | None":
        if self.avatar is None:
            return None
        from egomjx.export.avatar import character  # It needs SciPy, which takes longer to import than a page to write.

        return character.read(self.avatar, self.mapping)

    def check(self) -> None:
        """Refuses a value that no file could have."""
        if self.body_model not in LAYOUTS:
            raise InputError("body_model", f"{self.body_model!r} is not known", f"Give one of {', '.join(LAYOUTS)}.")
        if self.frame not in (None, "source"):
            raise InputError("--frame", f"{self.frame!r} is not known", "Give source, or leave it out.")
        (least, most), rate = FPS_RANGE, self.output_fps
        if rate not in (None, "source") and not (isinstance(rate, Real) and least <= float(rate) <= most):
            raise InputError("--output-fps", f"it is {rate!r}", f"Give a number from {least:g} to {most:g}, or source.")
        if self.mapping is not None and self.avatar is None:
            raise InputError("--mapping", "it names an avatar's bones, and there is none", "Give --avatar too.")

    def check_used(self, paths: Sequence[Path]) -> None:
        """Refuses a flag that would change none of these files, since its user expects something of it."""
        suffixes = {path.suffix.lower() for path in paths}
        for name, affected in _AFFECTED.items():
            if getattr(self, name) != getattr(DEFAULTS, name) and suffixes.isdisjoint(affected):
                kinds = " or ".join(filter(None, [", ".join(affected[:-1]), affected[-1]]))
                raise InputError(flag(name), f"it applies only to {kinds} files", "Write one, or leave it out.")
        if self.character and not self.character.vrm_bones and ".glb" not in suffixes:
            cause = "it is no VRM, and a .vrma is only for those"
            raise InputError(self.character.asset.path, cause, "Write a .glb, or leave out --avatar.")


DEFAULTS = OutputOptions()
