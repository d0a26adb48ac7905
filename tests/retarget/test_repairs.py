import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.body import kinematics, rotations, skeleton
from egomjx.formats import amass, smpl
from egomjx.motion.motion import Motion
from egomjx.retarget import native
from egomjx.retarget.pipeline import retarget
from tests.retarget import rigs


def with_root(capture, change):
    return replace(capture, translations={0: change(capture.translations[0])})


def standing(frames=30):
    return Motion(np.tile(kinematics.REST_QPOS, (frames, 1)))


@pytest.mark.parametrize("factor", [0.01, 1 / 2.54, 10, 1000])
@pytest.mark.parametrize("rig", [rigs.foreign, lambda: native.to_capture(rigs.walk())], ids=["foreign", "own"])
def test_a_root_in_another_unit_is_put_in_that_of_the_bones(rig, factor):
    motion = retarget(with_root(rig(), lambda root: root * factor), {}).motion
    assert rigs.distance(motion, rigs.walk()) < 30 and f"multiplied by {1 / factor:.4g}" in motion.notes[0]


@pytest.mark.parametrize(
    "change",
    [lambda root: root * [0, 1, 0], lambda root: 0 * root, lambda root: root + 4 * rotations.Y],
    ids=["on the spot", "about the hips", "on a stage"],
)
def test_a_root_that_is_merely_elsewhere_is_left(change):
    assert retarget(with_root(rigs.foreign(), change), {}).motion.notes == ()


@pytest.mark.parametrize("rig", [rigs.foreign, native.to_capture], ids=["foreign", "own"])
def test_a_root_that_is_pinned_to_the_origin_walks_and_crouches_on_the_floor(rig):
    clip = generated.demo()
    motion = retarget(with_root(rig(clip), lambda root: 0 * root), {}).motion
    assert np.ptp(clip.qpos[:, 2]) > 0.2
    np.testing.assert_allclose(motion.qpos[:, 2], clip.qpos[:, 2], atol=0.04)
    assert np.ptp(motion.qpos[:, :2], axis=0).max() < 0.15


def filmed(motion, degrees, joints=False):
    """In the frame of a camera with y down, which is pitched and rolled."""
    arrays, pelvis = dict(np.load(io.BytesIO(amass.encode(motion)))), smpl.LAYOUTS["smpl"].pelvis
    turn = Rotation.from_euler("xz", [90 + degrees[0], degrees[1]], degrees=True)
    arrays["poses"][:, :3] = (turn * Rotation.from_rotvec(arrays["poses"][:, :3])).as_rotvec()
    seen = arrays.pop("joints") @ turn.as_matrix().T + [0, 1.5, 5]
    content = io.BytesIO()
    np.savez(content, **arrays | {"trans": seen[:, 0] - pelvis} | ({"joints": seen} if joints else {}))
    return retarget(amass.parse(content.getvalue(), "filmed.npz"), {}).motion


@pytest.mark.parametrize(("degrees", "joints"), [((20, 0), False), ((-12, 9), True), ((50, 0), False)])
@pytest.mark.parametrize("make", [rigs.walk, standing])
def test_a_tilted_cameras_frame_is_levelled(make, degrees, joints):
    motion, level = filmed(make(), degrees, joints), filmed(make(), (0, 0))
    np.testing.assert_allclose(motion.joints[..., 2], level.joints[..., 2], atol=0.04)
    assert "tilted" in motion.notes[0] and level.notes == ()


def test_a_stair_is_not_taken_for_a_tilt():
    assert filmed(replace(generated.generate_interaction("step", 3), scene=None), (0, 0)).notes == ()


@pytest.mark.parametrize("heading", [0, np.pi / 2, np.pi, -np.pi / 2])
def test_one_who_lies_with_their_feet_at_the_origin_is_not_stood_on_end(heading):
    lying, supine = standing(), rotations.about(rotations.Y, -np.pi / 2)
    turn = rotations.about(rotations.Z, heading)
    lying.qpos[:, :7] = [*rotations.rotate(turn, np.array([-1.1, 0, 0.1])), *rotations.multiply(turn, supine)]
    lying.qpos[:, 7:][:, [name.endswith("ankle_y") for name in skeleton.HINGES]] = 0.6
    assert retarget(rigs.foreign(lying), {}).up == "y"
