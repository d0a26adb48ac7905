"""A take's motion on the humanoid, still tied to its file's clock and to its scene."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Float
from scipy.interpolate import make_interp_spline

from egomjx.body import kinematics, rotations, skeleton
from egomjx.datasets import cache, filmed, motions, sources
from egomjx.datasets.motions import Document
from egomjx.datasets.paired.layout import Listing
from egomjx.errors import InputError
from egomjx.motion.capture import Capture
from egomjx.motion.motion import Motion
from egomjx.motion.scene import CHAIR, STEP, Scene
from egomjx.retarget import feet, timing
from egomjx.retarget.matching import limb_length
from egomjx.retarget.pipeline import Retargeted, retarget
from egomjx.retarget.source import LEG_LENGTH, world_from_file
from egomjx.scenes.scene_files import read_scene

_SIZES = (0.8, 1.25)  # Of the humanoid's legs. Others show that the file's unit is none that is known.


@dataclass(frozen=True, eq=False)
class Body:
    motion: Motion
    """With the wearer's scale, and the take's scene."""

    start: float
    """The file's time at the motion's first frame. It is not 0 where a rest pose was dropped."""

    unfit: str | None
    """Why a body on a flat floor cannot perform it, as a clause; None if it can."""

    def at(self, frames: Float[np.ndarray, " time"]) -> Motion:
        """The motion at moments that may lie between its frames."""
        qpos = self.motion.qpos.copy()
        qpos[:, 3:7] = rotations.continuous(qpos[:, 3:7])
        qpos = make_interp_spline(np.arange(len(qpos)), qpos)(np.clip(frames, 0, len(qpos) - 1))
        qpos[:, 3:7] = rotations.normalize(qpos[:, 3:7])
        scene = self.motion.scene and self.motion.scene.at(0).lasting(len(qpos))
        return replace(self.motion, qpos=qpos, scene=scene)


def read_body(listing: Listing) -> Body:
    """From the listing's start to its end."""
    (clip, bones), options = motions.read_documents(listing.motion), listing.motion_options
    mapping = motions.read_mapping(options)
    settings = repr((options.fps, options.up, sorted(mapping.items()), listing.start, listing.end, listing.height))
    code = sources.source("datasets.paired.body")
    place = cache.place(code, clip.content, bones.content if bones else b"", settings.encode())
    read = filmed.cached(place, lambda: _retargeted(listing, clip, bones, mapping))
    unfit, scale = str(read["unfit"]) or None, float(read["scale"])
    scene = _beside(read_scene(listing.scene), read["path"], read["own_path"], scale) if listing.scene else None
    qpos = read["raised"] if scene and (unfit or np.isin(scene.kind, (CHAIR, STEP)).any()) else read["qpos"]
    motion = Motion(qpos, listing.name, scale, scene and scene.lasting(len(qpos)), tuple(read["notes"].tolist()))
    return Body(motion, float(read["start"]), unfit)


def _retargeted(listing: Listing, clip: Document, bones: Document | None, mapping: dict[str, str]) -> dict[str, Any]:
    whole = motions.parse(clip, bones, listing.motion_options.fps)
    first, end = (round(min(time * whole.fps, len(whole))) for time in (listing.start, listing.end))
    if end - first < whole.fps:
        cause = f"it lasts {len(whole) / whole.fps:.2f} s, of which the take has under a second"
        raise InputError(listing.motion, cause, f"Check the start and end in {listing.source.name}.")
    capture = timing.cut(whole, slice(first, end))
    result = retarget(capture, mapping, listing.motion_options.up)
    dropped = timing.filler_frames(capture) if result.dropped else 0
    scale, metres = _size(result, listing.height)
    source, raised = result.source, result.unfloored.copy()
    if not result.own:
        raised[:, 2] -= np.quantile(feet.ground(kinematics.forward(raised)), 0.1)
    hips = [leg.base for leg in source.match.legs]
    return {
        "qpos": result.motion.qpos,
        "raised": raised,  # A flat floor would have levelled the steps.
        "start": (first + dropped) / whole.fps,
        "scale": scale,
        "unfit": result.unfit or "",
        "notes": np.array(result.motion.notes, str),
        "path": metres * _upright(source.capture, result)[:, hips].mean(axis=1),
        "own_path": source.joints[:, hips].mean(axis=1),
    }


def _upright(capture: Capture, result: Retargeted) -> Float[np.ndarray, "time joint 3"]:
    return rotations.rotate(world_from_file(capture, result.up), capture.pose.joints)


def _size(result: Retargeted, height: float | None) -> tuple[float, float]:
    """The wearer's size over the humanoid's, by the legs unless it is given; and the metres in the file's unit."""
    legs = limb_length(result.source.capture, result.source.match.legs) / LEG_LENGTH
    metres = min(motions.UNITS.values(), key=lambda unit: abs(math.log(legs * unit / result.motion.scale)))
    known = result.own or _SIZES[0] < legs * metres < _SIZES[1]
    by_legs = legs * metres if known and not result.own and not result.source.capture.stand_in else None
    scale = height / skeleton.STATURE if height else by_legs or result.motion.scale
    return scale, metres if known else scale / legs


def _beside(
    scene: Scene, path: Float[np.ndarray, "time 3"], own_path: Float[np.ndarray, "time 3"], scale: float
) -> Scene:
    """At the humanoid's size. Retargeting stretches the path, so each object goes by where the wearer is nearest it."""
    nearest = np.linalg.norm(scene.centre[:, None, :2] - path[:, :2], axis=-1).argmin(axis=1)
    scene = scene.scaled(1 / scale)
    return scene._replace(centre=scene.centre + (own_path - path / scale)[nearest] * [1, 1, 0])
