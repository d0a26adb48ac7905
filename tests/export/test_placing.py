"""`frame` and `output_fps`, by what other readers find in the files."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import egomjx
from egomjx.body import skeleton
from egomjx.datasets.motions import read_furnished
from egomjx.errors import InputError
from egomjx.formats import bvh
from egomjx.motion.source import Source
from tests.export.logs import forces, read_table, vectors
from tests.export.test_glb import Gltf
from tests.viewer.walk import furnished, walk

ORIGIN = np.array([3.0, -1.5, 0.7])

# The log's axes from ours; then a .bvh's or an .npz's from the log's; then a .glb's from the log's.
WORLDS = {
    "OpenXR": ([[0, -1, 0], [0, 0, 1], [-1, 0, 0]], np.eye(3), np.eye(3)),
    "Blender": (np.eye(3), np.eye(3), [[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "OpenCV": ([[0, -1, 0], [0, 0, -1], [1, 0, 0]], np.eye(3), np.diag([1, -1, -1])),
    "Unity": ([[0, -1, 0], [0, 0, 1], [1, 0, 0]], np.diag([-1, 1, 1]), np.diag([-1, 1, 1])),
    "Unreal": (np.diag([1, -1, 1]), np.diag([1, -1, 1]), [[1, 0, 0], [0, 0, 1], [0, 1, 0]]),
}


def logged(motion, axes=None, origin=ORIGIN, time=None, **stated):
    frames = len(motion)
    time = 1.7e9 + np.arange(frames) / 30 if time is None else time
    axes, origin = (
        np.broadcast_to(np.eye(3) if axes is None else axes, (frames, 3, 3)),
        np.broadcast_to(origin, (frames, 3)),
    )
    return replace(egomjx.HeadTrack.of(motion), source=Source(time, axes * 1.0, origin, **stated))


def arrays(folder, motion, **keywords):
    egomjx.write(motion, folder / "body.npz", **keywords)
    return dict(np.load(folder / "body.npz"))


@pytest.mark.parametrize(("axes", "plain", "upright"), WORLDS.values(), ids=WORLDS)
def test_each_format_has_the_body_and_its_objects_where_the_log_has_them(tmp_path, axes, plain, upright):
    motion = furnished(walk(5, scale=1.1))
    head = logged(motion, axes, unit=0.001)
    joints, objects = head.source.points(motion.joints), head.source.points(1.1 * motion.scene.centre[:, :4])
    for suffix in ("bvh", "glb"):
        egomjx.write(motion, tmp_path / f"body.{suffix}", head=head, frame="source")

    capture = bvh.parse((tmp_path / "body.bvh").read_text(), "body.bvh")
    written = capture.pose.joints[:, [capture.names.index(name) for name in skeleton.BODIES]]
    np.testing.assert_allclose(written, 1000 * joints @ np.transpose(plain), atol=0.01)

    saved = arrays(tmp_path, motion, head=head, frame="source", dynamics=forces(motion))
    log_from_file = saved["log_from_file"]
    np.testing.assert_array_equal(log_from_file, np.linalg.inv(plain))
    np.testing.assert_allclose(saved["joints"] @ log_from_file.T, joints, atol=1e-6)
    np.testing.assert_allclose(saved["scene_centre"][0] @ log_from_file.T, objects[0], atol=1e-6)
    np.testing.assert_allclose(
        saved["force"] @ log_from_file.T, head.source.directions(forces(motion).force), atol=0.01
    )

    model = Gltf((tmp_path / "body.glb").read_bytes())
    np.testing.assert_allclose(model.scene_from_joints(4)[:, :3, 3], joints[4] @ np.transpose(upright), atol=1e-5)
    (step,) = (node["translation"] for node in model.document["nodes"] if node["name"] == "step")
    np.testing.assert_allclose(step, upright @ objects[0, 1], atol=1e-5)


def test_bvh_in_metres_loses_no_precision_and_reads_back_at_the_persons_size(tmp_path):
    motion = walk(6, scale=1.1)
    head = logged(motion, [[0, 1, 0], [0, 0, 1], [1, 0, 0]], np.zeros(3))
    egomjx.write(motion, tmp_path / "body.bvh", head=head, frame="source")
    np.testing.assert_allclose(egomjx.read_motion(tmp_path / "body.bvh").joints, motion.joints, atol=2e-5)


def test_other_rate_follows_the_motion_between_its_frames(tmp_path):
    fine = walk(31, heading=3.0)
    qpos = fine.qpos.copy()
    qpos[:, 3:7] *= np.where(np.arange(31) % 4, 1, -1)[:, None]  # The same rotations.
    coarse = replace(fine, qpos=qpos[::2])
    saved = arrays(tmp_path, coarse, head=logged(coarse, rate=60.0), output_fps="source")
    assert saved["mocap_framerate"] == 60
    np.testing.assert_allclose(saved["time"] - 1.7e9, np.arange(31) / 60, atol=1e-6)
    np.testing.assert_allclose(saved["joints"][::2], coarse.joints, atol=1e-4)
    np.testing.assert_allclose(saved["joints"][..., :2], fine.joints[..., :2], atol=0.04)

    egomjx.write(fine, tmp_path / "body.bvh", output_fps=24)
    capture = bvh.parse((tmp_path / "body.bvh").read_text(), "body.bvh")
    assert (capture.fps, len(capture)) == (24, 25)


def test_ride_is_interpolated_but_no_teleport_snap_turn_or_reset(tmp_path):
    motion, frames = replace(walk(40), qpos=np.tile(walk(1).qpos, (40, 1))), np.arange(40)
    motion.qpos[30:, 1] += 1
    origin = np.outer(0.3 * np.clip(frames - 10, 0, 12) + 5 * (frames >= 16) + 0.4 * (frames >= 4), [1, 0, 0])
    axes = Rotation.from_euler("z", 30 * (frames[:, None] >= 26), degrees=True).as_matrix()
    keywords = {"head": logged(motion, axes, origin), "reset_frames": [30], "output_fps": 90}
    egomjx.write(motion, tmp_path / "body.csv", **keywords)
    table = read_table(tmp_path / "body.csv")
    steps = np.linalg.norm(np.diff(vectors(table, "pelvis_pos"), axis=0), axis=1)
    np.testing.assert_allclose(steps[steps > 0.11], [0.4, 5.3, 1], atol=1e-3)
    assert np.isclose(steps, 0.1, atol=1e-3).sum() == 3 * 11
    across = vectors(table, "left_hip_pos") - vectors(table, "right_hip_pos")
    assert set(np.rint(np.degrees(np.arctan2(across[:, 1], across[:, 0])))) == {90, 120}
    assert np.flatnonzero(table["reset"]).tolist() == [np.flatnonzero(steps > 0.11)[-1] + 1]


def test_shortened_gap_has_its_length_again_with_the_body_held(tmp_path):
    motion, frames = walk(10), np.arange(10)
    head = logged(motion, time=50 + frames / 30 + 2 * (frames >= 5), tracked=frames != 4)
    assert len(arrays(tmp_path, motion, head=head)["joints"]) == 10
    saved = arrays(tmp_path, motion, head=head, frame="source")
    shown = np.concatenate([frames[:5], np.full(60, 4), frames[5:]])
    np.testing.assert_allclose(saved["joints"], motion.joints[shown] + ORIGIN, atol=1e-6)
    np.testing.assert_allclose(saved["time"], 50 + np.arange(70) / 30)
    np.testing.assert_array_equal(saved["worn"], shown != 4)


def test_clock_that_is_set_back_loses_no_frame(tmp_path):
    motion, time = walk(6), np.array([0, 1, 2, -300, -299, -298]) / 30
    saved = arrays(tmp_path, motion, head=logged(motion, time=time), frame="source")
    np.testing.assert_allclose(saved["joints"], motion.joints + ORIGIN, atol=1e-6)
    np.testing.assert_allclose(saved["time"], time, atol=1e-9)


def test_centre_of_pressure_is_known_wherever_a_foot_has_contact(tmp_path):
    saved = arrays(tmp_path, walk(6), dynamics=forces(walk(6)), output_fps=100)
    np.testing.assert_array_equal(np.isfinite(saved["centre_of_pressure"]).all(axis=-1), saved["contact"])
    assert 0 < saved["contact"][:, 1].mean() < 1


def test_forces_are_further_keys_that_leave_the_others_as_they_were(tmp_path):
    motion = walk(4)
    plain, saved = arrays(tmp_path, motion), arrays(tmp_path, motion, dynamics=forces(motion))
    assert set(plain) == {"trans", "betas", "gender", "mocap_framerate", "joints", "poses"}
    for key, values in (plain | vars(forces(motion))).items():
        np.testing.assert_array_equal(saved[key], values)
    np.testing.assert_allclose(egomjx.read_motion(tmp_path / "body.npz").joints, motion.joints, atol=1e-6)


def test_objects_read_back_from_another_rate_but_not_from_a_logs_world(tmp_path):
    motion = furnished(walk(25))
    egomjx.write(motion, tmp_path / "fast.npz", output_fps=90)
    np.testing.assert_allclose(
        read_furnished(tmp_path / "fast.npz").scene.centre, motion.scene.centre[:, :4], atol=1e-6
    )
    egomjx.write(motion, tmp_path / "far.npz", head=logged(motion, WORLDS["OpenXR"][0], np.zeros(3)), frame="source")
    far = read_furnished(tmp_path / "far.npz")
    assert far.scene is None
    assert "objects are left out" in far.notes[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"frame": "source"}, "there is no log"),
        ({"frame": "world"}, "'world' is not known"),
        ({"output_fps": "source"}, "no rate of its own"),
        ({"output_fps": 0}, "from 1 to 2000"),
        ({"output_fps": float("nan")}, "from 1 to 2000"),
        ({"output_fps": "60"}, "from 1 to 2000"),
        ({"frame": "source", "head": logged(walk(2), time=np.array([0, 8 * 3600.0]))}, "gap of 8.0 hours"),
        ({"output_fps": 2000, "head": logged(walk(2), time=np.array([0, 3000.0]))}, "6,000,000 frames"),
    ],
)
def test_what_cannot_be_answered_is_refused(tmp_path, keywords, message):
    with pytest.raises(InputError, match=message):
        egomjx.write(walk(2), tmp_path / "body.bvh", **keywords)
    assert not list(tmp_path.iterdir())
