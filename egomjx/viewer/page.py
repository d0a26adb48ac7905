"""A replay as one HTML file that needs no network and no server. Its scripts and styles are in `web/`."""

import base64
import hashlib
import json
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from egomjx.body import appearance, rotations
from egomjx.motion.motion import FPS
from egomjx.viewer import camera, figures, notes, style, timeline
from egomjx.viewer.forces import Arrow
from egomjx.viewer.replay import CHUNK, Actor, Replay

SIGNATURE = b'<meta name="generator" content="egomjx">'
"""Near the start of every page."""

SCRIPTS = ("maths", "actors", "arrows", "shaders", "renderer", "orbit", "panel", "timeline", "player")
MESH_STEPS = 6  # To a quarter turn.
QUATERNION_UNIT = 32767  # As 16-bit integers, rotations move a hand by under 0.1 mm, and an hour still opens.


def encode(replay: Replay) -> bytes:
    web = resources.files("egomjx.viewer") / "web"
    script = "\n".join(['"use strict";', *((web / f"{name}.js").read_text("utf-8") for name in SCRIPTS)])
    fields = {
        "style": (web / "page.css").read_text("utf-8"),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    before, after = (
        Template(half).substitute(fields) for half in (web / "page.html").read_text("utf-8").split("$data")
    )
    # Without a "<", a user's text cannot end the element that holds it. The scripts only ever set it as text.
    data = json.dumps(_content(replay), separators=(",", ":")).replace("<", "\\u003c").encode()
    return b"".join([before.encode(), data, after.encode()])


def _pack(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).data).decode()


def _content(replay: Replay) -> dict[str, Any]:
    shot = camera.plan(replay)
    warnings, assumptions = notes.notes(replay)
    corners, normals, triangles = appearance.rounded_box(MESH_STEPS)
    return {
        "name": replay.subject.name,
        "frames": len(replay),
        "fps": FPS,
        "present": replay.present,
        "resets": replay.resets,
        "spans": [span._asdict() for span in timeline.spans(replay)],
        "figures": [figure._asdict() for figure in figures.figures(replay)],
        "caveats": notes.caveats(replay),
        "warnings": warnings,
        "assumptions": assumptions,
        "style": {name: value for name, value in vars(style).items() if name.isupper()},
        "mesh": {"vertices": _pack(np.hstack([corners, normals]), "<f4"), "triangles": _pack(triangles, "<u2")},
        "shot": {
            "target": _pack(shot.target, "<f8"),
            "reach": _pack(shot.reach, "<f4"),
            "cuts": replay.lead.cuts,
            "azimuth": shot.azimuth,
            "elevation": camera.ELEVATION,
            "fieldOfView": camera.FIELD_OF_VIEW,
            "sun": shot.sun.tolist(),
        },
        "actors": [_actor(actor) | {"sample": actor in replay.future_actors} for actor in replay.actors],
        "body": None if replay.motion is None else replay.actors.index(replay.body),
        "arrows": [_arrow(arrow, replay.body) for arrow in replay.arrows],
    }


def _shorts(values: np.ndarray) -> np.ndarray:
    return np.clip(np.round(values), -32767, 32767).astype("<i2")


def _arrow(arrow: Arrow, body: Actor) -> dict[str, Any]:
    return {
        "label": arrow.label,
        "name": arrow.name,
        "colour": arrow.colour,
        "metresPerNewton": float(arrow.metres_per_newton),
        "tail": _pack(_shorts(1000 * (arrow.tail - body.pose.joints[:, 0])), "<i2"),
        "force": _pack(_shorts(arrow.force), "<i2"),
    }


def _actor(actor: Actor) -> dict[str, Any]:
    parts = [
        {
            "body": part.body,
            "position": part.position.tolist(),
            "bodyFromPart": part.body_from_part.tolist(),
            "core": part.core.tolist(),
            "radius": float(part.radius),
            "colour": part.colour,
        }
        for part in actor.parts
    ]
    chunks = np.split(actor.pose.world_from_body, range(CHUNK, len(actor), CHUNK))
    world_from_body = np.concatenate([_shorts(rotations.normalize(chunk) * QUATERNION_UNIT) for chunk in chunks])
    return {
        "label": actor.label,
        "colour": actor.colour,
        "opacity": actor.opacity,
        "trail": actor.trail,
        "cuts": actor.cuts,
        "start": actor.start,
        "stays": actor.stays,
        "faint": None if actor.faint is None else _pack(actor.faint, "u1"),
        "shown": None if actor.shown is None else _pack(actor.shown, "u1"),
        "parts": parts,
        "parents": actor.parents.tolist(),
        "offsets": actor.offsets.tolist(),
        # Doubles, because a map's origin may be kilometres away.
        "root": _pack(actor.pose.joints[:, 0], "<f8"),
        "worldFromBody": _pack(world_from_body, "<i2"),
    }
