"""Measured from the poses and scenes alone, with the exact distances that scoring uses."""

import numpy as np
import pytest

from egomjx import generated
from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.motion.motion import FPS
from egomjx.motion.scene import KINDS
from egomjx.scoring import geometry
from egomjx.scoring.interactions import action_of, succeeded
from tests.generated.test_clips import sole_points

WRISTS = skeleton.bodies("left_wrist", "right_wrist")


@pytest.fixture(scope="module", params=["few", pytest.param("train", marks=pytest.mark.slow)])
def measured(request):
    """By action: each clip, its pose, and each body's distance from the scene at each frame, up to 0.5 m."""
    if request.param == "few":
        clips = [generated.generate_interaction(action, seed) for action in generated.ACTIONS for seed in (0, 1, 3)]
    else:
        clips = generated.interactions("train")
        assert len({clip.name for clip in clips}) == len({clip.qpos[0].tobytes() for clip in clips}) == 160
    found = {action: [] for action in generated.ACTIONS}
    for clip in clips:
        action = clip.name.split("_")[0]
        near, gaps = geometry.gaps(clip, 0.5 if action == "avoid" else 0.05), np.full((len(clip), 24), 0.5)
        np.minimum.at(gaps, (near.frame, near.body), near.distance)
        found[action].append((clip, kinematics.forward(clip.qpos), gaps))
    return found


def test_each_clip_does_its_action_with_one_kind_of_object_and_stays_out_of_it(measured):
    for kind, (action, rows) in zip(KINDS, measured.items(), strict=True):
        for clip, pose, gaps in rows:
            assert 5 * FPS <= len(clip) == len(clip.scene.kind) <= 9 * FPS, clip.name
            assert np.all(clip.scene.kind == KINDS.index(kind)), clip.name
            assert action_of(clip.scene) == action
            assert succeeded(action, clip, clip, fell=False), clip.name
            assert min(gaps.min(), kinematics.clearance(pose).min()) > -0.008, clip.name


def test_feet_are_still_where_they_touch_and_carry_the_weight_until_a_seat_does(measured):
    bearings = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    directions = np.array([np.cos(bearings), np.sin(bearings)])
    for action, rows in measured.items():
        overshoots = []
        for clip, pose, gaps in rows:
            soles = sole_points(pose)
            heights = soles[..., 2] - clip.scene.at(0).ground(soles)
            planted = (np.maximum(heights[1:], heights[:-1]) < 1e-7)[..., [0, 1, 4, 5]]
            assert np.linalg.norm(np.diff(soles[:, :, [0, 1, 4, 5]], axis=0), axis=-1)[planted].max() < 1e-4, clip.name

            mass = kinematics.centre_of_mass(pose)
            force = np.diff(mass, 2, axis=0) * FPS**2 + [0, 0, 9.81]
            assert np.all(np.linalg.norm(force[:, :2], axis=1) < 0.5 * force[:, 2]), f"{clip.name} would slip"
            # Seen along the force, the centre of mass must be among the points that touch, on whatever level.
            offsets = soles[1:-1].reshape(len(force), -1, 3) - mass[1:-1, None]
            seen = offsets[..., :2] - offsets[..., 2:] * (force[:, :2] / force[:, 2:])[:, None]
            touching = heights[1:-1].reshape(len(force), -1, 1) < 0.005
            beyond = -np.where(touching, seen @ directions, -np.inf).max(axis=1).min(axis=1)
            overshoots.extend(beyond[gaps[1:-1, [0, *legs.HIPS]].min(axis=1) > 0.005])
        assert np.mean(np.array(overshoots) < 0) > 0.95, action
        assert max(overshoots) < 0.08, action


def test_a_sitter_faces_the_way_the_chair_does_with_the_shins_clear(measured):
    for clip, _, gaps in measured["sit"]:
        seated = gaps[:, [0, *legs.HIPS]].min(axis=1) < 0.003
        assert seated.sum() > 0.6 * FPS, clip.name
        assert gaps[:, legs.KNEES].min() > 0.01, clip.name
        assert np.all(np.abs(clip.scene.local(clip.qpos[:, :3]))[seated, 0, :2] < clip.scene.size[0, 0, :2] / 2)
        turn = rotations.heading(clip.qpos[seated, 3:7]) - rotations.heading(clip.scene.world_from_object[0, 0])
        assert np.cos(turn).min() > 0.95, clip.name


def test_whole_feet_stand_on_every_step(measured):
    for clip, pose, _ in measured["step"]:
        soles = sole_points(pose)
        flat = np.ptp(soles[..., 2], axis=-1) < 1e-7
        ground = clip.scene.at(0).ground(soles)[flat]
        standing = np.abs(soles[flat][:, 0, 2] - ground.max(axis=1)) < 1e-7
        assert np.ptp(ground[standing], axis=1).max() == 0, clip.name
        assert set(clip.scene.top[0]) <= set(ground[standing].ravel()), clip.name


def test_a_box_moves_only_under_both_hands_and_keeps_its_distance_from_the_head(measured):
    for clip, pose, gaps in measured["push"]:
        travel = np.linalg.norm(np.gradient(clip.scene.centre[:, 0], axis=0), axis=1)
        moving = travel > 1e-4
        assert 0.4 <= travel.sum() <= 1.5, clip.name
        assert np.abs(gaps[moving][:, WRISTS]).max() < 0.01, clip.name
        assert gaps[[0, -1]].min() > 0.05, clip.name
        to_face = -clip.scene.local(pose.joints[:, skeleton.HEAD])[:, 0, 0] - clip.scene.size[0, 0, 0] / 2
        assert np.abs(to_face[moving] - 0.25).max() < 0.1, clip.name


def test_obstacles_block_the_straight_way_and_are_passed_closely(measured):
    for clip, _, gaps in measured["avoid"]:
        straight = np.linspace(clip.qpos[0, :3], clip.qpos[-1, :3], 200) * [1, 1, 0.2]
        assert np.all(clip.scene.at(0).distance(straight).min(axis=0) <= 0), clip.name
        assert 0.11 < gaps.min() < 0.4, clip.name


def test_the_test_split_takes_other_seeds(monkeypatch):
    monkeypatch.setattr(generated, "generate_interaction", lambda *key: key)
    train, test = (set(generated.interactions(split)) for split in ("train", "test"))
    assert (len(train), len(test), train & test) == (160, 100, set())


def test_an_unknown_action_lists_the_known_ones():
    with pytest.raises(ValueError, match="sit, step, push, avoid"):
        generated.generate_interaction("climb", 0)
