import numpy as np
import pytest

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.poses import Poses
from egomjx.recordings.video.cadence import pace_of
from egomjx.recordings.video.head_path import cautious, head_path, upright_level
from egomjx.vision.lens import Lens
from egomjx.vision.odometry.calibration import calibrate
from tests.vision.scenery import CAMERA_FROM_HEAD, LENS, from_the_start, tilt_error, views_along, walk


def traced(*stretches, height=1.73):
    return head_path(stretches, LENS, CAMERA_FROM_HEAD, height)


def miss(poses, frames=slice(None)):
    truth = from_the_start(walk().position, walk().world_from_head)[frames]
    return from_the_start(poses.position, poses.world_from_device) - truth


def test_a_walk_is_recovered_in_metres_with_its_bob_though_a_fifth_of_the_corners_move():
    poses, doubt = traced(views_along(walk(), moving=0.2))
    assert np.linalg.norm(miss(poses), axis=1).max() < 0.1 * np.linalg.norm(poses.position[-1])
    assert np.corrcoef(np.diff(poses.position[:, 2]), np.diff(walk().position[:, 2]))[0, 1] > 0.9
    assert tilt_error(poses.world_from_device, walk().world_from_head) < 1
    assert doubt < 0.1


def test_upright_edges_give_gravity_to_a_camera_that_is_aimed_far_down():
    tilt = np.radians([8, 35, 0])
    poses, _ = traced(views_along(walk(), tilt=tilt)[:60])
    truth = rotations.multiply(walk().world_from_head[:60], rotations.from_rotvec(tilt))
    assert tilt_error(poses.world_from_device, truth) < 1


def test_with_no_floor_in_view_the_steps_give_a_rough_scale_that_grows_with_the_wearer():
    views, truth = views_along(walk(), floor=False), np.linalg.norm(walk().position[-1] - walk().position[0])
    short, tall = (np.linalg.norm(traced(views, height=height).poses.position[-1]) for height in (1.73, 2.0))
    assert short == pytest.approx(truth, rel=0.25)
    assert tall > 1.15 * short


def test_a_stretch_carries_on_from_the_one_before_it():
    views = views_along(walk())
    poses, _ = traced(views[:24], views[32:70])
    assert np.linalg.norm(miss(poses, np.r_[:24, 32:70]), axis=1).max() < 0.1 * np.linalg.norm(poses.position[-1])


def test_a_long_stretch_is_traced_in_pieces_with_no_jolt_between_them(monkeypatch):
    monkeypatch.setattr("egomjx.recordings.video.head_path._LONGEST_PIECE", 35)
    poses, _ = traced(views_along(walk())[:60])
    assert np.abs(np.diff(miss(poses, slice(60)), axis=0)).max() < 0.015


def test_the_lens_is_found_from_a_wrong_guess():
    found = calibrate([views_along(walk())], [Lens.spanning(LENS.size, np.radians(75))], np.array([0.35, 0.3]))
    assert np.degrees(found.lens.fov) == pytest.approx(100, abs=2)
    assert found.lens.bend == pytest.approx(LENS.bend, abs=0.05)


@pytest.mark.parametrize("unit", [0.01, 100])
def test_the_pace_is_read_from_a_walk_in_any_unit_and_not_from_a_hop_or_a_glide(unit):
    time = np.arange(72) / FPS
    path = unit * np.stack([1.3 * time, 0 * time, 0.02 * np.sin(2 * np.pi * 2 * time)], axis=1)
    assert pace_of(time, path) == pytest.approx((1.3 * unit, 1.4))
    assert pace_of(time, path * [0.05, 1, 1]) is None
    assert pace_of(time, path * [1, 1, 0]) is None


def test_drift_in_height_is_taken_out_of_a_walk_and_a_long_crouch_is_kept():
    time = np.arange(40 * FPS) / FPS
    covered, crouch = np.interp(time, [0, 10, 30, 40], [0, 12, 12, 24]), np.interp(time, [11, 12, 28, 29], [0, 1, 1, 0])
    position = np.stack([covered, 0 * time, 0.02 * covered - 0.5 * crouch], axis=1)
    level = upright_level(Poses(time, position, np.tile(rotations.IDENTITY, (len(time), 1))), np.full(len(time), 0.05))
    np.testing.assert_allclose(position[:, 2] - level, -0.5 * crouch, atol=0.07)


def test_a_stoop_is_shallower_the_less_sure_its_scale_and_a_bob_is_kept():
    level = np.array([0.3, -0.05, -0.6, -0.6, -0.6])
    expected = [0.3, -0.05, -0.6, -0.1 - 0.5 * np.exp(-0.1), -0.1 - 0.5 * np.exp(-0.25)]
    np.testing.assert_allclose(cautious(level, np.array([0.2, 0.2, 0, 0.1, 3])), expected)
