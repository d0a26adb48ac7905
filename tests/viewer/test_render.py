from dataclasses import replace

import numpy as np
import pytest

from egomjx.body import appearance, kinematics, rotations, skeleton
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.viewer import camera, page, render, solids
from egomjx.viewer.props import COLOURS
from egomjx.viewer.replay import Replay
from tests.viewer.walk import (
    body_pixels,
    bounds,
    furnished,
    future_pixels,
    ghost_pixels,
    head_pixels,
    prop_pixels,
    walk,
)

SIZE = (320, 240)


def picture(replay, frame=0):
    return next(render.frames(replay, SIZE, [frame]))


def pixel(replay, point, frame=0):
    """The row and column at which a point of the world is seen."""
    view = camera.Camera.at(camera.plan(replay), frame, SIZE)
    return tuple(view.pixels(view.from_world(point)).round().astype(int).T[::-1])


def standing(lift=0.0):
    return Replay(Motion((kinematics.REST_QPOS + lift * np.eye(76)[2])[None]))


@pytest.mark.parametrize("body", skeleton.bodies("pelvis", "left_knee", "left_ankle"))
def test_rays_stop_where_marching_along_them_enters_the_part(body):
    part, rng = appearance.PARTS[body], np.random.default_rng(0)
    core, radius = (part.core + part.radius, 0) if part.core[0] else (part.core, part.radius)
    for eye in rotations.normalize(np.vstack([rng.normal(size=(4, 3)), rotations.Z])):
        rays = rotations.normalize(rng.uniform(-1.3, 1.3, (60, 3)) * (core + radius) - eye)
        hits = (solids.hit_box if part.core[0] else solids.hit_capsule)(part, eye, rays.T)
        steps = np.arange(0.7, 1.3, 0.0005)
        inside = np.linalg.norm(np.maximum(np.abs(eye + steps[:, None, None] * rays) - core, 0), axis=-1) <= radius
        hit, clear = inside.any(axis=0), np.abs(hits.inset) > 0.0005
        assert 0 < hit.sum() < len(hit)
        np.testing.assert_array_equal((hits.inset > 0)[clear], hit[clear])
        np.testing.assert_allclose(hits.distance[hit], steps[inside.argmax(axis=0)][hit], atol=0.0006)


@pytest.mark.parametrize("scale", [0.7, 1.2])
def test_body_is_drawn_at_its_joints_in_the_persons_world(scale):
    motion = walk(300, heading=2.0, start=(400_000, -5_000_000), scale=scale)
    replay = Replay(motion)
    for frame in (0, 299):
        mask = body_pixels(picture(replay, frame))
        large = skeleton.bodies("pelvis", "spine3", "head", "left_hip", "right_hip", "right_ankle", "right_shoulder")
        assert mask[pixel(replay, motion.joints[frame, large], frame)].all()
        crown = motion.joints[frame, skeleton.HEAD] + [0, 0, 0.17 * scale]
        assert bounds(mask)[1] * SIZE[1] == pytest.approx(pixel(replay, crown, frame)[0], abs=2)


def test_shadow_falls_away_from_the_sun():
    replay = standing()
    sun = camera.plan(replay).sun
    spot = np.array([0, 0, 1.2]) - 1.2 * sun / sun[2]
    image = picture(replay).astype(int)
    assert image[pixel(replay, spot)].sum() < image[pixel(replay, -spot)].sum() - 90


def test_floor_hides_what_has_sunk_into_it():
    sunk = standing(lift=-0.3)
    lowest_row = bounds(body_pixels(picture(sunk)))[3] * SIZE[1]
    assert lowest_row == pytest.approx(pixel(sunk, np.array([0, -0.085, 0]))[0], abs=3)


def test_reference_is_translucent_and_gone_after_its_last_frame():
    replay = Replay(walk(4), reference=walk(2, start=(0.4, 0.4)))
    image, pelvis = picture(replay, 1), pixel(replay, replay.reference.joints[1, 0], 1)
    assert ghost_pixels(image)[pelvis]
    assert image[pelvis][0] > 150  # Far paler than its own colour: the backdrop shows through.
    assert not ghost_pixels(picture(replay, 2)).any()


def test_reference_that_matches_leaves_the_body_untinted():
    alone, both = picture(Replay(walk(1))), picture(Replay(walk(1), reference=walk(1)))
    changed = np.abs(alone.astype(int) - both).max(axis=-1) > 20
    assert changed.sum() < 0.1 * body_pixels(alone).sum()


@pytest.mark.parametrize("scale", [0.8, 1.2])
def test_objects_are_drawn_in_their_colours_at_the_persons_size(scale):
    replay = Replay(furnished(walk(30, speed=0, scale=scale)))
    scene = replay.motion.scene
    for frame in (0, 15, 29):
        image = picture(replay, frame)
        for index, kind in enumerate(["chair", "step", "box"]):
            assert prop_pixels(image, COLOURS[kind])[pixel(replay, scene.centre[frame, index] * scale, frame)]
    assert not prop_pixels(image, COLOURS["box"])[pixel(replay, scene.centre[0, 2] * scale, 29)]


def test_body_shows_through_a_wall_that_runs_past_the_camera():
    alone = Replay(walk(1))
    walled = Replay(walk(1), scene=Scene.single("obstacle", (0, -1), (30, 0.2, 2.5)))
    chest = pixel(alone, alone.motion.joints[0, 6])
    assert body_pixels(picture(walled))[chest]
    assert picture(walled)[10, 10, 1] < picture(alone)[10, 10, 1] - 20


def test_still_objects_cost_a_page_the_same_however_long_it_is():
    def cost(frames):
        motion = furnished(walk(frames))
        return len(page.encode(Replay(motion))) - len(page.encode(Replay(replace(motion, scene=None))))

    assert cost(600) == cost(30) < 5000


def test_past_is_solid_and_then_every_future_is_translucent_and_in_view():
    past, forecast, other = walk(3, speed=0), walk(3, speed=0), walk(3, speed=0, start=(1.4, 1.0))
    replay = Replay(forecast, past=past, futures=[other], reset_frames=[1])
    assert (len(replay), replay.resets) == (6, [4])
    before, after = picture(replay, 2), picture(replay, 3)
    chest = pixel(replay, past.joints[2, 6], 2)
    assert body_pixels(before)[chest] and before[chest][2] + 40 < after[chest][2] < 200
    assert future_pixels(after)[pixel(replay, other.joints[0, 6], 3)]
    assert not future_pixels(before).any()


def test_objects_of_the_past_stay_through_the_forecast():
    past = furnished(walk(30, speed=0))
    replay = Replay(walk(2, speed=0), past=past)
    assert prop_pixels(picture(replay, 31), COLOURS["box"])[pixel(replay, past.scene.centre[-1, 2], 31)]


def test_head_path_is_drawn_but_not_across_a_break():
    head = HeadTrack.of(walk(20, speed=0))
    position = head.position[0] + np.outer(np.arange(20) >= 10, [0, 1, 0])
    for breaks, joined in (((), True), ((10,), False)):
        replay = Replay(head=replace(head, position=position, breaks=breaks))
        row, column = pixel(replay, position[0] + [0, 0.7, 0])
        assert head_pixels(picture(replay))[row - 1 : row + 2, column].any() == joined


def test_hands_are_drawn_only_where_they_are_tracked():
    motion = walk(40)
    head = HeadTrack.of(motion, hands=True)
    head.hands.tracked[20:], head.hands.position[20:] = False, np.nan
    with_hands, without = (
        list(render.frames(Replay(motion, head=track), (320, 240), [19, 20])) for track in (head, HeadTrack.of(motion))
    )
    assert head_pixels(with_hands[0]).sum() > head_pixels(without[0]).sum() + 10
    np.testing.assert_array_equal(with_hands[1], without[1])


def test_trackers_are_drawn_only_where_they_are_tracked():
    motion = walk(40)
    head = HeadTrack.of(motion, trackers=True)
    head.trackers.tracked[20:], head.trackers.tracked[:, 0] = False, False
    replay = Replay(motion, head=head)
    assert [actor.label for actor in replay.actors].count("Trackers") == 2
    worn, without = (
        list(render.frames(each, (320, 240), [19, 20])) for each in (replay, Replay(motion, head=HeadTrack.of(motion)))
    )
    assert head_pixels(worn[0]).sum() > head_pixels(without[0]).sum() + 10
    assert head_pixels(worn[1]).sum() == pytest.approx(head_pixels(without[1]).sum(), rel=0.05)
