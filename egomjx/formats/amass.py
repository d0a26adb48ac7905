"""AMASS's `.npz` files of SMPL, SMPL-H or SMPL-X poses. No body model is needed, and nothing is unpickled."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from egomjx.body import rotations, skeleton
from egomjx.errors import InputError
from egomjx.formats import npz, smpl
from egomjx.formats.channels import EXPORT_AGAIN
from egomjx.formats.scene import FORMAT_VERSION, check_version
from egomjx.motion.capture import MAX_VALUE, WORLD_FROM_Y_UP, Capture, check_size
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import KINDS, NOTHING, Scene
from egomjx.retarget import native
from egomjx.retarget.geometry import length

SMPL_ANKLE_SETBACK = 0.04  # m behind the knee, at rest. Without it, a standing body would be back on its heels.

_BETAS = 16
_IN_LOG = "log_from_file"  # The key of a file that is in a log's world, where Z need not be up nor the floor at 0.
_RATE_KEYS = ("mocap_framerate", "mocap_frame_rate", "fps", "frame_rate", "framerate")


class _Arrays(npz.Arrays):
    def first(self, *keys: str) -> np.ndarray | None:
        """The first of these arrays that the file has."""
        if (key := next((key for key in keys if key in self.names), None)) is None:
            return None
        if not (np.abs(values := self.read(key)) <= MAX_VALUE).all():
            raise InputError(self.source, f"its {key!r} holds values that are NaN, infinite or huge", EXPORT_AGAIN)
        return values


def _by_frame(values: np.ndarray, frames: int | None) -> np.ndarray:
    """A row for each frame, without the axis of a batch of one. `frames` is how many are expected, if that is known."""
    while values.ndim > 2 and len(values) == 1 and (frames != 1 or values.shape[1] == 1):
        values = values[0]
    return values.reshape(len(values), values[:1].size) if values.ndim > 1 and values.size else np.atleast_2d(values)


def _rotation_vectors(rows: np.ndarray) -> np.ndarray:
    """Rows of them, from rows of either them or rotation matrices."""
    if rows.size and rows.shape[1] % 9 == 0:
        matrices = rows.reshape(-1, 3, 3)
        if np.allclose(matrices @ matrices.mT, np.eye(3), atol=0.02) and (np.linalg.det(matrices) > 0).all():
            return Rotation.from_matrix(matrices).as_rotvec().reshape(len(rows), -1)
    return rows


def _poses(arrays: _Arrays, frames: int | None) -> tuple[np.ndarray, smpl.Layout]:
    """Rotation vectors, as (time, joint, 3)."""
    parts = [arrays.first("poses")]
    if parts[0] is None:
        parts = [arrays.first("root_orient", "global_orient"), arrays.first("pose_body", "body_pose")]
    rows = [_rotation_vectors(_by_frame(part, frames)) for part in parts if part is not None]
    if len(rows) < len(parts) or len(rows[0]) != len(rows[-1]):
        held = ", ".join(arrays.names[:8]) or "nothing"
        remedy = "Give an AMASS motion file. A head's poses go to `egomjx estimate`."
        raise InputError(arrays.source, f"it holds no poses of a body, only {held}", remedy)
    poses = np.hstack(rows)
    joints, left_over = divmod(poses.shape[1], 3)
    if left_over or joints not in smpl.BY_JOINTS:
        known = ", ".join(f"{3 * joints} ({layout.name})" for joints, layout in smpl.BY_JOINTS.items())
        remedy = f"Save them as rotation vectors, with {known}, or as rotation matrices."
        raise InputError(arrays.source, f"its poses have {poses.shape[1]} values a frame", remedy)
    return poses.reshape(len(poses), joints, 3), smpl.BY_JOINTS[joints]


def _turns(poses: np.ndarray, layout: smpl.Layout, fingers: bool) -> np.ndarray:
    """Quaternions for SMPL's 24 joints. With `fingers`, a hand is turned as its first knuckle is."""
    hands = poses[:, layout.knuckles[:, 0]] if layout.knuckles.size and fingers else np.zeros((len(poses), 2, 3))
    return rotations.from_rotvec(np.concatenate([poses[:, : smpl.SHARED_JOINTS], hands], axis=1))


def _own(arrays: _Arrays, capture: Capture, turns: np.ndarray) -> Capture | None:
    """The capture at its true size, if the file's `joints` are those of our humanoid in its poses."""
    try:
        joints = arrays.first("joints")
    except InputError:
        return None
    bodies = len(skeleton.BODIES)
    if joints is None or joints.squeeze().shape[-2:] != (bodies, 3) or joints.size != len(capture) * bodies * 3:
        return None
    joints = joints.reshape(-1, bodies, 3)
    scale = length(joints[0, 1:] - joints[0, skeleton.PARENTS[1:]]).sum() / length(skeleton.OFFSETS[1:]).sum()
    own = native.rig(capture.source, capture.translations[0], turns, scale, capture.fps)
    # A tool that turned the file's world may have turned `trans` about another point than the pelvis.
    shift = joints[0, 0] - own.translations[0][0]
    if length(own.pose.joints[:, :bodies] + shift - joints).max() >= native.TOLERANCE * scale:
        return None
    return replace(own, translations={0: joints[:, 0]}, z_up=True)


def parse(content: bytes, source: str, fps: float | None = None) -> Capture:
    """The poses on the humanoid's bones, which stand in for those that the licensed body model would give."""
    arrays = _Arrays(content, source)
    trans = arrays.first("trans", "transl")
    if trans is not None and trans.ndim == 3 and min(trans.shape[:2]) > 1:
        raise InputError(source, f"it holds a batch of {min(trans.shape[:2])} motions", "Save one to a file.")
    trans = None if trans is None else _by_frame(trans, None)
    poses, layout = _poses(arrays, None if trans is None else len(trans))
    if fps is None:
        rate = arrays.first(*_RATE_KEYS)
        if rate is None or rate.size != 1:
            raise InputError(source, "it has no mocap_framerate", "Give the frame rate with --fps.")
        fps = rate.item()
    check_size(source, len(poses), len(skeleton.BODIES), fps)
    if trans is None or trans.shape != (len(poses), 3):
        raise InputError(source, f"it has no trans with a position for each of its {len(poses)} frames", EXPORT_AGAIN)
    # Other people's fingers bend each in their own way, and tell little of the hand.
    turns = _turns(poses, layout, fingers=layout is smpl.LAYOUTS["smpl"])
    capture = native.rig(source, trans + layout.pelvis, turns, 1.0, fps)
    offsets = capture.offsets.copy()
    offsets[skeleton.bodies("left_ankle", "right_ankle"), 2] -= SMPL_ANKLE_SETBACK
    if {_IN_LOG, "scene_kind"} <= set(arrays.names):
        capture = replace(capture, notes=("Its objects are left out, as it was written with --frame source.",))
    own = _own(arrays, capture, _turns(poses, layout, fingers=True))
    return replace(own, notes=capture.notes) if own else replace(capture, offsets=offsets, z_up=True, stand_in=True)


def parse_scene(content: bytes, source: str, motion: Motion) -> Scene | None:
    """The objects that `encode` saved, for the motion that was read from the same file."""
    arrays = _Arrays(content, source)
    version = arrays.first("scene_format_version")
    if version is None or _IN_LOG in arrays.names:
        return None
    check_version(version.tolist(), source)
    found = [arrays.first(f"scene_{name}") for name in Scene._fields]
    saved = Scene(*(np.array(np.nan) if values is None else values for values in found))
    rate = arrays.first(*_RATE_KEYS)
    step = 1.0 if rate is None else rate.item() / FPS
    path = None if step == 1 else arrays.first("trans", "transl")
    written = len(motion) if path is None else path.size // 3
    ours = np.minimum(np.rint(np.arange(len(motion)) * step).astype(int), written - 1)
    count, frames = saved.kind.size, 1 if saved.centre.shape[:1] == (1,) else written
    shapes = [(count,), (frames, count, 3), (frames, count, 4), (count, 3), (count,)]
    fits = [field.shape for field in saved] == shapes and bool(np.isin(saved.kind, range(len(KINDS))).all())
    present = arrays.first("scene_present")
    fits = fits and (present is None or present.shape == (written, count))
    if not (fits and (saved.size > 0).all() and (length(saved.world_from_object) > 0.5).all()):
        cause = f"its scene_ arrays do not describe objects over {written} frames"
        raise InputError(source, cause, "Write it again, or remove those arrays.")
    saved = saved._replace(kind=saved.kind.astype(np.int32)).scaled(1 / motion.scale)
    fields = zip(saved, Scene.empty(count), strict=True)
    scene = Scene(*(np.broadcast_to(field, (written, *like.shape)) for field, like in fields))
    scene = scene if present is None else scene.only(present > 0)
    return scene if step == 1 else scene.at(ours)


def _scene_arrays(motion: Motion) -> dict[str, Any]:
    """In the person's world, without padding. Poses have one frame if nothing moves."""
    if motion.scene is None:
        return {}
    scene = Scene(*map(np.asarray, motion.scene))
    kind, present = scene.kind.max(axis=0), scene.kind != NOTHING
    used = kind != NOTHING
    if not (np.ptp(scene.centre, axis=0).any() or np.ptp(scene.world_from_object, axis=0).any()):
        scene = scene.at(slice(1))
    scene = Scene(*(field[:, used] for field in scene)).scaled(motion.scale)
    saved = scene.at(0)._replace(kind=kind[used], centre=scene.centre, world_from_object=scene.world_from_object)
    arrays = saved._asdict() | {"format_version": FORMAT_VERSION}
    if not present[:, used].all():
        arrays["present"] = present[:, used].astype(np.uint8)
    return {f"scene_{name}": field for name, field in arrays.items()}


def encode(
    motion: Motion, body_model: smpl.BodyModel = "smpl", fps: float = FPS, further: Mapping[str, Any] | None = None
) -> bytes:
    """AMASS's layout, Z up, with `joints` (time, 24, 3) and `further` keys. `betas` are zero whatever the size."""
    turns = native.to_capture(motion).parent_from_joint[:, : len(skeleton.BODIES)]
    # SMPL's rest pose is Y up, so the root's rotation is also what stands the body up.
    turns[:, 0] = rotations.multiply(WORLD_FROM_Y_UP, turns[:, 0])
    joints = np.asarray(motion.joints, float)
    arrays: dict[str, Any] = {**smpl.pose_arrays(rotations.to_rotvec(turns), body_model), **_scene_arrays(motion)}
    if body_model != "smpl":
        arrays |= {"mocap_frame_rate": float(fps), "surface_model_type": body_model, "num_betas": _BETAS}
    content = io.BytesIO()
    np.savez(
        content,
        trans=joints[:, 0] - smpl.LAYOUTS[body_model].pelvis,
        betas=np.zeros(_BETAS),
        gender="neutral",
        mocap_framerate=float(fps),
        joints=joints,
        **arrays,
        **(further or {}),
    )
    return content.getvalue()
