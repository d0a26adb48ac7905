"""Every property is measured from `qpos` alone, not from the plan that made it."""

from itertools import product

import mujoco
import numpy as np
import pytest

from egomjx import generated
from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.generated.script import Action
from egomjx.motion.motion import FPS

KNEES = [7 + skeleton.HINGES.index(f"{side}_knee_y") for side in ("left", "right")]


@pytest.fixture(scope="module")
def test_split():
    return generated.clips("test")


@pytest.fixture(scope="module")
def train_split():
    return generated.clips("train")


@pytest.fixture(scope="module", params=["test", pytest.param("train", marks=pytest.mark.slow)])
def posed(request):
    clips = [*request.getfixturevalue(f"{request.param}_split"), generated.demo()]
    return [(clip, kinematics.forward(clip.qpos)) for clip in clips]


def sole_points(pose):
    """(time, foot, 6, 3): the corners under each foot's box, and the points under the ends of its toes."""
    corners = np.array([[x, y, -0.075] for x, y in product((-0.06, 0.13), (-0.045, 0.045))])
    toe_ends = np.array([[0.04, -0.025, 0], [0.04, 0.025, 0]])
    box, toes = (
        pose.joints[:, bodies, None] + rotations.rotate(pose.world_from_body[:, bodies, None], points)
        for bodies, points in ((legs.ANKLES, corners), (legs.TOES, toe_ends))
    )
    return np.concatenate([box, toes - [0, 0, 0.02]], axis=2)


def test_a_foot_is_always_on_the_floor_and_nothing_is_in_it(posed):
    for clip, pose in posed:
        assert np.abs(kinematics.clearance(pose).min(axis=1)).max() < 1e-6, clip.name


def test_whatever_touches_the_floor_is_still(posed):
    for clip, pose in posed:
        points = sole_points(pose)[:, :, [0, 1, 4, 5]]  # The heel and the toes, which a foot rolls about.
        planted = (points[1:, ..., 2] < 1e-7) & (points[:-1, ..., 2] < 1e-7)
        assert np.linalg.norm(np.diff(points, axis=0), axis=-1)[planted].max() < 1e-5, clip.name


def test_swinging_feet_clear_the_floor_by_4_to_8_cm(posed):
    peaks = []
    for _, pose in posed:
        for height in sole_points(pose)[..., 2].min(axis=-1).T:
            swings = np.split(height, np.flatnonzero(height < 1e-7))[1:-1]
            peaks += [swing.max() for swing in swings if len(swing) > 1]
    assert 0.039 < min(peaks) < max(peaks) < 0.085


def test_angles_are_in_range_and_no_joint_snaps(posed):
    for clip, _ in posed:
        angles = clip.qpos[:, 7:]
        assert np.all((skeleton.HINGE_RANGES[:, 0] < angles) & (angles < skeleton.HINGE_RANGES[:, 1])), clip.name
        assert np.abs(np.diff(angles, axis=0)).max() * FPS < 11, clip.name
        assert clip.qpos[:, KNEES].min() > np.radians(4), clip.name


def test_the_zero_moment_point_stays_under_the_feet(posed):
    bearings = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    directions = np.array([np.cos(bearings), np.sin(bearings)])
    overshoots = []
    for clip, pose in posed:
        mass = kinematics.centre_of_mass(pose)
        force = np.diff(mass, 2, axis=0) * FPS**2 + [0, 0, 9.81]
        assert np.all(np.linalg.norm(force[:, :2], axis=1) < 0.5 * force[:, 2]), f"{clip.name} would slip"
        point = mass[1:-1, :2] - mass[1:-1, 2:] * force[:, :2] / force[:, 2:]
        soles = sole_points(pose)[1:-1].reshape(len(point), -1, 3)
        extent = np.where(soles[..., 2:] < 0.005, soles[..., :2] @ directions, -np.inf).max(axis=1)
        overshoots.extend((point @ directions - extent).max(axis=1))
    assert np.mean(np.array(overshoots) < 0) > 0.99
    assert max(overshoots) < 0.05


def test_the_legs_never_touch(posed):
    model = mujoco.MjModel.from_xml_path(str(skeleton.MJCF))
    data = mujoco.MjData(model)
    pairs = [
        pair for pair in zip(model.pair_geom1, model.pair_geom2, strict=True) if model.geom("floor").id not in pair
    ]
    for clip, _ in posed:
        for qpos in clip.qpos[::2]:
            data.qpos = qpos
            mujoco.mj_kinematics(model, data)
            assert min(mujoco.mj_geomDistance(model, data, *pair, 0.1, None) for pair in pairs) > 0.01, clip.name


@pytest.mark.parametrize(("speed", "cadences"), [(0.3, (1.3, 1.75)), (1.0, (1.6, 1.85)), (1.4, (1.9, 2.2))])
def test_walking_has_a_humans_cadence_and_phases(speed, cadences):
    clip = generated.perform([Action(8, forward=speed, glance=0)], np.random.default_rng(1))
    pose = kinematics.forward(clip.qpos)
    eyes, left_lead = kinematics.eyes(pose), -np.diff(pose.joints[:, legs.ANKLES, 0])[:, 0]
    passing = np.flatnonzero(np.diff(np.sign(left_lead)))
    left_support = -np.sign(np.gradient(left_lead))

    assert (clip.qpos[-1, 0] - clip.qpos[0, 0]) / 8 == pytest.approx(speed, rel=0.03)
    assert cadences[0] < FPS / np.diff(passing).mean() < cadences[1]
    assert np.degrees(clip.qpos[passing][:, KNEES].min(axis=1)).max() < 22, "the supporting knee is nearly straight"
    assert np.corrcoef(eyes[:, 2], np.abs(left_lead))[0, 1] < -0.3, "the head is high as the feet pass"
    assert np.corrcoef(eyes[:, 1], left_support)[0, 1] > 0.4, "the head sways to the supporting foot"
    wrists = pose.joints[:, skeleton.bodies("left_wrist", "right_wrist"), 0]
    assert np.corrcoef(wrists[:, 0] - wrists[:, 1], left_lead)[0, 1] < -0.7, "arms swing against the legs"


def test_each_kind_does_what_its_name_says(test_split):
    def extremes(kind):
        """The greatest forward, backward, sideways and turning speeds over a second, head drop and wrist height."""
        rows = []
        for clip in (clip for clip in test_split if clip.name.startswith(kind)):
            heading = np.unwrap(rotations.heading(clip.qpos[:, 3:7]))
            moved = (clip.qpos[FPS:, :2] - clip.qpos[:-FPS, :2]) @ [1, 1j] * np.exp(-1j * heading[15:-15])
            turned = np.abs(heading[FPS:] - heading[:-FPS])
            drop = 1.62 - kinematics.eyes(kinematics.forward(clip.qpos))[:, 2]
            wrists = clip.joints[:, skeleton.bodies("left_wrist", "right_wrist"), 2]
            rows.append([x.max() for x in (moved.real, -moved.real, np.abs(moved.imag), turned, drop, wrists)])
        return dict(zip(("forward", "back", "aside", "turn", "drop", "wrist"), np.max(rows, axis=0), strict=True))

    assert extremes("stand")["forward"] < 0.05
    assert extremes("walk")["forward"] > 1.4
    assert extremes("backward")["back"] > 0.3
    assert extremes("sidestep")["aside"] > 0.2
    assert extremes("turn")["turn"] > 0.8
    assert 0.4 < extremes("crouch")["drop"] < 0.65
    assert extremes("reach")["wrist"] > 1.4


def test_the_demo_starts_still_then_crouches_and_walks_on():
    clip = generated.demo()
    speed = np.linalg.norm(np.diff(clip.qpos[:, :2], axis=0), axis=1) * FPS
    assert len(clip) == 12 * FPS
    assert speed[0] < 0.1 < 0.8 < speed[-1]
    assert np.ptp(clip.joints[:, skeleton.HEAD, 2]) > 0.4


def test_a_seed_gives_the_same_clip_alone_as_in_its_split(test_split):
    clip = next(clip for clip in test_split if clip.name == "potter_903")
    np.testing.assert_array_equal(generated.generate("potter", 903).qpos, clip.qpos)
    assert not np.allclose(generated.generate("potter", 3).qpos[0], clip.qpos[0])


def test_a_split_has_every_kind_in_clips_of_6_to_10_seconds(test_split):
    assert {clip.name.split("_")[0] for clip in test_split} == set(generated.KINDS)
    assert all(6 * FPS <= len(clip) <= 10 * FPS for clip in test_split)


@pytest.mark.slow
def test_the_splits_and_the_demo_share_no_clip(train_split, test_split):
    clips = [*train_split, *test_split, generated.demo()]
    assert (len(train_split), len(test_split)) == (240, 40)
    assert len({clip.name for clip in clips}) == len({clip.qpos[0].tobytes() for clip in clips}) == 281


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="stand, walk"):
        generated.generate("run", 0)
    with pytest.raises(ValueError, match="train, test"):
        generated.clips("validation")
