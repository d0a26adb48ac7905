import numpy as np
import pytest

from egomjx.viewer import camera, render, style
from egomjx.viewer.replay import Replay
from tests.viewer.walk import arrow_pixels, pressing, walk

NONE = (0, 0, 0)


def assert_arrow(image, replay, frame, tail, reach, pixels):
    """The pink pixels lie along the line from the tail over its reach, and get to both ends."""
    view = camera.Camera.at(camera.plan(replay), frame, image.shape[1::-1])
    start, end = view.pixels(view.from_world(np.array([tail, tail + reach])))
    along = (end - start) / np.linalg.norm(end - start)
    found = np.argwhere(arrow_pixels(image))[:, ::-1] - start
    assert (found @ along).min() == pytest.approx(0, abs=pixels)
    assert (found @ along).max() == pytest.approx(np.linalg.norm(end - start), abs=pixels)
    assert np.abs(found @ [along[1], -along[0]]).max() < 2 * pixels


@pytest.mark.parametrize(("scale", "mass"), [(0.7, 25.0), (1.15, 110.0)])
def test_arrow_starts_at_the_centre_of_pressure_and_is_measured_in_body_weights(scale, mass):
    motion, force = walk(3, scale=scale), np.array([0.3, 0.2, 1.2])
    dynamics = pressing(motion, force, NONE, mass)
    replay = Replay(motion, dynamics=dynamics)
    image = next(render.frames(replay, (320, 320), [1]))
    assert_arrow(image, replay, 1, dynamics.centre_of_pressure[1, 0], force * style.WEIGHT_LENGTH * scale, pixels=3)


def test_assist_has_an_arrow_only_if_there_is_any():
    dynamics = pressing(walk(2), (0, 0, 1), NONE)
    assert [arrow.name for arrow in Replay(walk(2), dynamics=dynamics).arrows] == ["Left foot", "Right foot"]
    dynamics.assist[1, 2] = 80
    assist = Replay(walk(2), dynamics=dynamics).arrows[-1]
    assert (assist.name, assist.force[1].tolist()) == ("Assist", [0, 0, 80])
    np.testing.assert_allclose(assist.tail, walk(2).joints[:, 0])


def test_forces_of_another_motion_are_refused():
    with pytest.raises(ValueError, match="dynamics have 3 frames, and the motion has 2"):
        next(render.frames(Replay(walk(2), dynamics=pressing(walk(3), NONE, NONE)), (32, 32)))


@pytest.mark.slow
def test_page_draws_each_foots_force_at_its_frame_and_gives_its_size(browser, show):
    far = {"start": (400_000, -5_000_000), "speed": 0}
    motion, force = walk(4, **far), np.array([0.3, 0, 1.2])
    dynamics = pressing(motion, NONE, force)
    dynamics.force[0] = 0
    replay = Replay(motion, past=walk(2, **far), dynamics=dynamics)
    show(replay, "#frame=2", size=(400, 520))
    assert not arrow_pixels(browser.stage()).any()
    browser.press("ArrowRight")
    assert browser.text("#status").splitlines()[1:] == ["Left foot 0 N", "Right foot 849 N"]
    assert_arrow(browser.stage(), replay, 3, dynamics.centre_of_pressure[1, 1], force * style.WEIGHT_LENGTH, pixels=4)
    browser.click("#legend button:last-child")
    assert not arrow_pixels(browser.stage()).any()
