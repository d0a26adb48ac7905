"""Generated clips lose their scenes and their floor, and the fit has to find both again."""

import numpy as np
import pytest

from egomjx import generated
from egomjx.body import kinematics, rotations
from egomjx.motion.scene import CHAIR, STEP
from egomjx.scenes.furniture import furnish
from egomjx.scoring import geometry


def aloft(qpos):
    return qpos + 0.4 * np.eye(76)[2]


def assert_is_close_and_clear(fitted, clip):
    assert len(fitted) == len(clip)
    assert np.linalg.norm(fitted.joints - clip.joints, axis=-1).mean() < 0.02
    assert geometry.gaps(fitted, 0.05).distance.min() > -0.025


def test_a_seat_is_found_at_its_height_and_facing_its_way():
    clip = generated.generate_interaction("sit", 9)
    [fitted] = furnish(aloft(clip.qpos))
    assert fitted.scene.kind[0].tolist() == [CHAIR]
    assert fitted.scene.top[0] == pytest.approx(clip.scene.top[0], abs=0.02)
    assert np.linalg.norm(rotations.difference(*(m.scene.world_from_object[0, 0] for m in (fitted, clip)))) < 0.15
    assert_is_close_and_clear(fitted, clip)


def test_a_stair_is_found_and_not_flattened():
    clip = generated.generate_interaction("step", 3)
    [fitted] = furnish(aloft(clip.qpos))
    assert fitted.scene.kind[0].tolist() == [STEP] * 3
    assert fitted.scene.top[0] == pytest.approx(clip.scene.top[0], abs=0.01)
    assert_is_close_and_clear(fitted, clip)


def test_each_sitting_gets_its_own_stretch():
    qpos = generated.generate_interaction("sit", 9).qpos
    stretches = furnish(np.concatenate([qpos, qpos[::-1]]))
    assert [stretch.scene.objects for stretch in stretches] == [1, 1]


def test_a_crouch_gets_no_seat():
    assert "neither sits" in furnish(generated.generate("crouch", 0).qpos)


def test_a_lean_that_needs_a_rail_is_cut_out():
    clip = generated.generate_interaction("step", 3)
    leaning = np.tile(kinematics.REST_QPOS, (60, 1))
    leaning[:, :7] = [*clip.qpos[-1, :2] + 0.5, 0.92, *rotations.about(rotations.Y, 0.35)]
    leaning[:, 2] -= kinematics.clearance(kinematics.forward(leaning)).min()
    [fitted] = furnish(np.concatenate([clip.qpos, np.linspace(clip.qpos[-1], leaning[0], 15), leaning]))
    assert len(clip) - 15 < len(fitted) < len(clip) + 30
