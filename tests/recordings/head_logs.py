"""Trackers' logs, written from generated motion with SciPy's rotations, so that the right answer is known."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, Slerp

from egomjx import generated
from egomjx.motion.head import HeadTrack

AXES = {
    sign + name: factor * axis
    for sign, factor in (("+", 1), ("-", -1))
    for name, axis in zip("xyz", np.eye(3), strict=True)
}
CSV_HEADER = "time,x,y,z,qx,qy,qz,qw"


@cache
def truth():
    """Twelve seconds: stands, walks a curve while looking about, crouches, and walks on."""
    return HeadTrack.of(generated.demo())


def poses(track=None, *, rate=30, up="+z", device=("+x", "+z"), metres=1.0):
    """Times, positions and rotations as a tracker with these conventions would log them."""
    track = track or truth()
    frames = np.arange(len(track)) / 30
    time = np.append(np.arange(0, frames[-1] - 1e-6, 1 / rate), frames[-1])
    position = CubicSpline(frames, track.position)(time)
    world_from_head = Slerp(frames, Rotation.from_quat(track.world_from_head, scalar_first=True))(time)
    log_from_world = Rotation.from_euler("x", np.pi) if up == "-z" else Rotation.align_vectors(AXES[up], [0, 0, 1])[0]
    forward, crown = (AXES[axis] for axis in device)
    head_from_device = Rotation.from_matrix([forward, np.cross(crown, forward), crown])
    return time, log_from_world.apply(position) / metres, log_from_world * world_from_head * head_from_device


def rows(track=None, **conventions):
    """In TUM's order: time, position, xyzw."""
    time, position, rotation = poses(track, **conventions)
    return np.column_stack([time, position, rotation.as_quat()])


def spelled(values, header="", separator=" "):
    lines = [separator.join(f"{value:.6f}" for value in row) for row in values]
    return "\n".join([header] * bool(header) + lines) + "\n"


def write(folder, content, name="head.txt"):
    path = folder / name
    content = spelled(content) if isinstance(content, np.ndarray) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_same(track, expected=None, metres=0.002, degrees=0.5):
    expected = expected or truth()
    assert len(track) == len(expected)
    assert np.linalg.norm(track.position - expected.position, axis=1).max() < metres
    ours, theirs = (Rotation.from_quat(t.world_from_head, scalar_first=True) for t in (track, expected))
    assert np.degrees((ours.inv() * theirs).magnitude()).max() < degrees


def says(track, words):
    return any(words in note for note in track.notes)


def aria(mount, columns=(0, 1, 2, 3)):
    """A trajectory from Aria's MPS, with these of x, y, z and w under the quaternion's names."""
    time, position, world_from_head = poses()
    world_from_camera = world_from_head * Rotation.from_matrix(mount.device_from_head).inv()
    camera, gravity = position - world_from_head.apply(mount.eyes), np.tile([0, 0, -9.81], (len(time), 1))
    names = [f"{part}_world_device" for part in ("tx", "ty", "tz", "qx", "qy", "qz", "qw")]
    header = ",".join(["tracking_timestamp_us", *names, *(f"gravity_{axis}_world" for axis in "xyz")])
    return spelled(np.column_stack([time * 1e6, camera, world_from_camera.as_quat()[:, columns], gravity]), header, ",")
