import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from egomjx.body import kinematics, rotations, skeleton
from egomjx.datasets import motions
from egomjx.datasets.motions import MotionOptions, describe_motion, read_motion
from egomjx.errors import InputError
from egomjx.formats import amass, bvh, smpl
from egomjx.motion.motion import Motion
from tests.retarget import rigs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("motions")
    skeleton_text, motion_text = rigs.to_acclaim(rigs.retimed(rigs.foreign(), 120))
    (folder / "07.asf").write_text(skeleton_text)
    (folder / "07_01.amc").write_text(motion_text)
    (folder / "walk.bvh").write_text(rigs.to_bvh(rigs.scaled(rigs.foreign(), 100)))
    return folder


def tumbling():
    """Poses that no cleaning would leave alone: anywhere, any way up, and unrelated from frame to frame."""
    random = np.random.default_rng(0)
    angles = random.uniform(*skeleton.HINGE_RANGES.T, (20, 69))
    return Motion(
        np.hstack([random.normal(size=(20, 3)) * 30, rotations.normalize(random.normal(size=(20, 4))), angles])
    )


@pytest.mark.parametrize("scale", [0.35, 1, 1.137, 2.54])
@pytest.mark.parametrize("make", [rigs.walk, tumbling])
@pytest.mark.parametrize(
    ("suffix", "encode"),
    [(".bvh", bvh.encode), *((".npz", partial(amass.encode, body_model=model)) for model in smpl.LAYOUTS)],
)
def test_what_we_wrote_reads_back(tmp_path, suffix, encode, make, scale):
    motion, path = replace(make(), scale=scale), tmp_path / f"written{suffix}"
    path.write_bytes(encode(motion))
    back = read_motion(path)
    assert (back.name, back.scale) == ("written", pytest.approx(scale))
    np.testing.assert_allclose(back.joints, motion.joints, atol=1e-4)
    np.testing.assert_allclose(back.qpos[:, 7:], motion.qpos[:, 7:], atol=1e-4)


def test_amc_and_bvh_of_one_walk_agree(folder):
    assert rigs.distance(read_motion(folder / "07_01.amc"), read_motion(folder / "walk.bvh")) < 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_endings_and_capitals_do_not_matter(folder, tmp_path, encoding):
    for name in ("07.asf", "07_01.amc", "walk.bvh"):
        text = (folder / name).read_text().replace("Spine", "Rücken")
        (tmp_path / f"Gång {name.upper()}").write_text(text, encoding, newline="\r\n")
    for name in ("07_01.amc", "walk.bvh"):
        np.testing.assert_array_equal(
            read_motion(tmp_path / f"Gång {name.upper()}").qpos, read_motion(folder / name).qpos
        )


def test_the_options_override_the_file(folder, tmp_path):
    assert len(read_motion(folder / "07_01.amc", MotionOptions(fps=60))) == 181
    joints = read_motion(folder / "walk.bvh", MotionOptions(up="-y")).joints
    assert (joints[:, skeleton.HEAD, 2] < joints[:, 0, 2]).all()
    (tmp_path / "map.json").write_text('{"head": "Neck"}')
    assert (
        describe_motion(folder / "walk.bvh", MotionOptions(mapping=tmp_path / "map.json"))["mapping"]["head"] == "Neck"
    )


@pytest.mark.parametrize(
    ("content", "message"), [("head: Neck", "not JSON"), ("[1]", "not a table"), ('{"knee": "a"}', "Use left_hip, ")]
)
def test_a_bad_mapping_file_is_named(folder, tmp_path, content, message):
    (tmp_path / "map.json").write_text(content)
    with pytest.raises(InputError, match=f"map.json: .*{message}"):
        read_motion(folder / "walk.bvh", MotionOptions(mapping=tmp_path / "map.json"))


def test_a_description_says_what_is_assumed(folder):
    found = json.loads(json.dumps(describe_motion(folder / "walk.bvh")))
    expected = {"file_frames": 91, "file_fps": 30, "file_joints": 24, "up": "y", "unit": "centimetres", "notes": []}
    assert {key: found[key] for key in expected} == expected
    assert found["mapping"]["left_knee"] == "LeftLeg"
    assert "120 is assumed" in describe_motion(folder / "07_01.amc")["notes"][0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bvh", None, "no such file"),
        ("a.npz", b"", "empty"),
        ("a.npz", b"PK", "cut short"),
        ("a.fbx", b"1", r"ends in \.amc"),
        ("09_01.amc", b"1", r"Put the subject's 09\.asf"),
    ],
)
def test_an_unusable_file_is_named(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_motion(tmp_path / name)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.bvh").open("wb") as sparse:
        sparse.truncate(motions.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        read_motion(tmp_path / "huge.bvh")


def test_one_walk_from_three_exporters_is_one_motion(samples):
    original = read_motion(samples / "cmu/train/08/08_01.amc")
    for exporter, millimetres in (("motionbuilder", 15), ("daz", 50)):
        converted = read_motion(samples / f"motion-formats/cmu-08_01-{exporter}.bvh")
        assert rigs.distance(converted, original, relative=True) < millimetres


@pytest.mark.slow
def test_every_exporters_file_is_upright_on_the_floor_and_untwisted(samples):
    paths = sorted((samples / "motion-formats").iterdir())
    assert len(paths) >= 14
    for path in paths:
        qpos = read_motion(path).qpos
        pose = kinematics.forward(qpos)
        assert np.median(rotations.rotate(pose.world_from_body[:, 0], rotations.Z)[:, 2]) > 0.85, path.name
        assert kinematics.clearance(pose).min() > -1e-6, path.name
        assert np.quantile(kinematics.clearance(pose)[:, skeleton.FEET].min(axis=1), 0.2) < 0.005, path.name
        ahead = rotations.rotate(pose.world_from_body, rotations.X)
        # Knees, feet, chest and head face the way that the pelvis does, for most of any clip.
        bodies = skeleton.bodies("left_knee", "right_knee", "left_ankle", "right_ankle", "spine3", "head")
        assert np.median(np.sum(ahead[:, bodies] * ahead[:, :1], axis=-1), axis=0).min() > 0.5, path.name


@pytest.mark.parametrize("count", [0, 90, 92, 500])
def test_whole_frames_are_read_whatever_their_count_says(folder, tmp_path, count):
    text = (folder / "walk.bvh").read_text()
    (tmp_path / "a.bvh").write_text(text.replace("Frames: 91", f"Frames: {count}").rstrip() + "\n")
    motion = read_motion(tmp_path / "a.bvh")
    np.testing.assert_array_equal(motion.qpos, read_motion(folder / "walk.bvh").qpos)
    assert f"announces {count} frames and holds 91" in motion.notes[0]
    assert ("cut short" in motion.notes[0]) == (count == 500)
    assert describe_motion(tmp_path / "a.bvh")["notes"][0] == motion.notes[0]
