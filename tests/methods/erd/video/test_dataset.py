import numpy as np
import pytest

from egomjx.body.kinematics import REST_QPOS
from egomjx.datasets.annotated import AnnotatedVideo
from egomjx.formats.penn import JOINTS
from egomjx.formats.video import Frame
from egomjx.methods.erd.video import dataset, figure
from egomjx.methods.erd.video.boxes import Box
from egomjx.methods.erd.video.shots import SIDE, Shot, backdrop
from egomjx.motion.motion import Motion

STANDING = figure.points(Motion(REST_QPOS[None]))


def test_person_is_drawn_where_their_joints_are_said_to_be():
    for seed in range(5):
        shot = Shot.of(STANDING, [np.zeros((SIDE, SIDE, 3), np.uint8)], np.random.default_rng(seed))
        image, (x, y) = shot.draw(0).any(axis=-1), shot.joints[0].astype(int).T
        assert image[y, x].all()
        assert image.mean() < 0.3


def test_camera_is_no_mirror():
    """With y down, turning from the person's left to their front is clockwise for any camera above the floor."""
    points = STANDING.copy()
    points[0, -3:] = [[0, 0, -1], [0, 1, -1], [1, 0, -1]]
    for seed in range(5):
        shot = Shot.of(points, [np.zeros((SIDE, SIDE, 3), np.uint8)], np.random.default_rng(seed))
        (a, b), (c, d) = shot.pixels[0, -2:] - shot.pixels[0, -3]
        assert a * d - b * c > 0


def test_crop_that_is_drawn_directly_matches_one_cut_from_the_picture():
    random = np.random.default_rng(3)
    shot = Shot.of(STANDING, [backdrop(random)], random)
    box = Box.around(shot.joints[0])
    drawn, cut = shot.crop(0, box, 64) / 1.0, box.crop(shot.draw(0), 64)
    assert np.abs(drawn - cut).mean() < 0.4 * np.abs(np.roll(drawn, 1, axis=1) - cut).mean()


@pytest.mark.parametrize("fps", [25, 30])
def test_target_ahead_is_400_ms_later_and_in_the_present_box(fps):
    times = np.arange(20) / fps
    joints = np.linspace(0, 100, len(JOINTS))[:, None] + 50 * times[:, None, None] * [1, 0]
    video = AnnotatedVideo("slide", joints, lambda: (Frame(time, np.zeros((9, 9, 3), np.uint8)) for time in times))
    (made,) = dataset.from_videos([video], 8, seed=0, stills=False)
    known = 20 - round(0.4 * fps)
    travel = (made.ahead - made.joints)[:, 0, 0] / np.ptp(made.joints[..., 1], axis=1)
    np.testing.assert_allclose(travel[:known], 0.2, atol=1e-5)
    assert np.isnan(travel[known:]).all()
    assert made.box_motion[:, -1].tolist() == [1] + [0] * 19


def test_same_seed_renders_the_same_and_a_single_frame_will_do():
    motions = [Motion(REST_QPOS[None])]
    first, again, other = (next(dataset.rendered(motions, 1, 16, seed, stills=False)).inputs for seed in (0, 0, 1))
    assert first.shape == (1, 16, 16, 3)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
