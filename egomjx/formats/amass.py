"""AMASS's `.npz` files of SMPL, SMPL-H or SMPL-X poses. No body model is needed, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from dataclasses import replace
from tokenize import TokenError

import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.errors import InputError
from egomjx.formats.channels import EXPORT_AGAIN, UNPACKING_ERRORS
from egomjx.motion.capture import MAX_VALUE, WORLD_FROM_Y_UP, Capture, check_size
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.retarget import native
from egomjx.motion.retarget.geometry import length

SMPL_PELVIS = np.array([-0.002, -0.223, 0.028])
"""Metres. SMPL's neutral body has its pelvis here when `trans` is zero, however it is turned."""

SMPL_ANKLE_SETBACK = 0.04  # m behind the knee, at rest. Without it, a standing body would be back on its heels.
MAX_ARRAY_BYTES = 2**30

_LAYOUTS = {22: "the body alone", 24: "SMPL", 52: "SMPL-H", 55: "SMPL-X"}  # By their number of joints.
_SHARED_JOINTS = 22  # After the wrists, the layouts differ.
_RATE_KEYS = ("mocap_framerate", "mocap_frame_rate", "fps", "frame_rate", "framerate")


class _Arrays:
    """Reads only the arrays that are asked for, and believes no header that claims more than is there."""

    def __init__(self, content: bytes, source: str) -> None:
        self.source = source
        try:
            self.archive = zipfile.ZipFile(io.BytesIO(content))
        except UNPACKING_ERRORS:
            raise InputError(source, "it is cut short, or not a NumPy .npz file", EXPORT_AGAIN) from None
        self.members = {info.filename.removesuffix(".npy"): info for info in self.archive.infolist()}

    def first(self, *keys: str) -> np.ndarray | None:
        key = next((key for key in keys if key in self.members), None)
        if key is None:
            return None
        if self.members[key].file_size > MAX_ARRAY_BYTES:
            raise InputError(self.source, f"its {key!r} unpacks to more than 1 GiB", "Split it into shorter clips.")
        try:
            values = self._read(self.members[key])
        except (*UNPACKING_ERRORS, SyntaxError, TokenError, TypeError):
            raise InputError(self.source, f"its {key!r} is damaged", EXPORT_AGAIN) from None
        if values is None:
            raise InputError(self.source, f"its {key!r} is pickled, or not numbers", "Save it as an array of floats.")
        if not (np.abs(values) <= MAX_VALUE).all():
            raise InputError(self.source, f"its {key!r} holds values that are NaN, infinite or huge", EXPORT_AGAIN)
        return values

    def _read(self, member: zipfile.ZipInfo) -> np.ndarray | None:
        npy = np.lib.format
        with self.archive.open(member) as stream, warnings.catch_warnings(action="ignore"):
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
            if dtype.kind not in "fiu":
                return None
            values = np.frombuffer(stream.read(member.file_size + 1), dtype)
            return values.reshape(shape, order="F" if fortran else "C").astype(float)


def _rows(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), math.prod(values.shape[1:])) if values.ndim > 1 else values.reshape(1, -1)


def _rotation_vectors(arrays: _Arrays) -> np.ndarray:
    """(time, 24, 3), in SMPL's order."""
    poses = arrays.first("poses")
    if poses is None:
        root, body = arrays.first("root_orient", "global_orient"), arrays.first("pose_body", "body_pose")
        if root is None or body is None or len(_rows(root)) != len(_rows(body)):
            held = ", ".join(list(arrays.members)[:8]) or "nothing"
            raise InputError(arrays.source, f"it holds no poses, only {held}", "Give an AMASS motion file.")
        poses = np.hstack([_rows(root), _rows(body)])
    poses = _rows(poses)
    if poses.shape[1] / 3 not in _LAYOUTS:
        known = ", ".join(f"{3 * joints} ({name})" for joints, name in _LAYOUTS.items())
        raise InputError(arrays.source, f"its poses have {poses.shape[1]} values a frame", f"Save them with {known}.")
    joints = len(skeleton.BODIES) if poses.shape[1] == 3 * len(skeleton.BODIES) else _SHARED_JOINTS
    body = poses[:, : 3 * joints].reshape(len(poses), joints, 3)
    return np.pad(body, [(0, 0), (0, len(skeleton.BODIES) - joints), (0, 0)])


def _own(arrays: _Arrays, capture: Capture) -> Capture | None:
    """The capture at its true size, if the file's `joints` are those of our humanoid in its poses."""
    try:
        joints = arrays.first("joints")
    except InputError:
        return None
    bodies = len(skeleton.BODIES)
    if joints is None or joints.shape != (len(capture), bodies, 3):
        return None
    scale = length(joints[0, 1:] - joints[0, skeleton.PARENTS[1:]]).sum() / length(skeleton.OFFSETS[1:]).sum()
    own = native.rig(capture.source, capture.translations[0], capture.parent_from_joint[:, :bodies], scale, capture.fps)
    # A tool that turned the file's world may have turned `trans` about another point than the pelvis.
    shift = joints[0, 0] - own.translations[0][0]
    if length(own.pose.joints[:, :bodies] + shift - joints).max() >= native.TOLERANCE * scale:
        return None
    return replace(own, translations={0: joints[:, 0]}, z_up=True)


def parse(content: bytes, source: str, fps: float | None = None) -> Capture:
    """The poses on the humanoid's bones, which stand in for those that the licensed body model would give."""
    arrays = _Arrays(content, source)
    turns = rotations.from_rotvec(_rotation_vectors(arrays))
    if fps is None:
        rate = arrays.first(*_RATE_KEYS)
        if rate is None or rate.size != 1:
            raise InputError(source, "it has no mocap_framerate", "Give the frame rate with --fps.")
        fps = rate.item()
    check_size(source, len(turns), len(skeleton.BODIES), fps)
    trans = arrays.first("trans", "transl")
    if trans is None or _rows(trans).shape != (len(turns), 3):
        raise InputError(source, f"it has no trans with a position for each of its {len(turns)} frames", EXPORT_AGAIN)
    capture = native.rig(source, _rows(trans) + SMPL_PELVIS, turns, 1.0, fps)
    offsets = capture.offsets.copy()
    offsets[skeleton.bodies("left_ankle", "right_ankle"), 2] -= SMPL_ANKLE_SETBACK
    return _own(arrays, capture) or replace(capture, offsets=offsets, z_up=True, stand_in=True)


def encode(motion: Motion) -> bytes:
    """SMPL's layout in a Z-up world, with `joints` (time, 24, 3) added. `betas` are zero whatever the person's size."""
    turns = native.to_capture(motion).parent_from_joint[:, : len(skeleton.BODIES)]
    # SMPL's rest pose is Y up, so the root's rotation is also what stands the body up.
    turns[:, 0] = rotations.multiply(WORLD_FROM_Y_UP, turns[:, 0])
    joints = np.asarray(motion.joints, float)
    content = io.BytesIO()
    np.savez(
        content,
        poses=rotations.to_rotvec(turns).reshape(len(motion), -1),
        trans=joints[:, 0] - SMPL_PELVIS,
        betas=np.zeros(16),
        gender="neutral",
        mocap_framerate=float(FPS),
        joints=joints,
    )
    return content.getvalue()
