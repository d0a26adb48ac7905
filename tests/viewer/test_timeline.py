from dataclasses import replace

import numpy as np
import pytest

from egomjx.motion.head import HeadTrack
from egomjx.motion.scene import Scene
from egomjx.motion.source import Source
from egomjx.viewer import render, timeline
from egomjx.viewer.props import COLOURS
from egomjx.viewer.replay import Replay
from tests.viewer.walk import arrow_pixels, body_pixels, head_pixels, pressing, prop_pixels, walk


def during(*stretches):
    return np.isin(np.arange(60), [frame for stretch in stretches for frame in range(*stretch)])


def eventful():
    """A chair comes twice, the headset is taken off, and later the log has a gap."""
    motion = walk(60, speed=0)
    chair = Scene.single("chair", (0.2, -0.8), (0.45, 0.45, 0.45)).lasting(60).only(during((5, 15), (50, 60))[:, None])
    source = replace(Source.timed(np.arange(60) / 30), tracked=~during((40, 45)))
    head = replace(HeadTrack.of(motion), worn=~during((20, 35)), source=source)
    return Replay(replace(motion, scene=chair), head=head, dynamics=pressing(motion, (0, 0, 0.5), (0, 0, 0.5)))


def contents(image):
    solid_body = body_pixels(image) & (image[..., 2] < 130)
    masks = {"body": solid_body, "head": head_pixels(image), "forces": arrow_pixels(image)}
    masks["chair"] = prop_pixels(image, COLOURS["chair"])
    return {name for name, mask in masks.items() if mask.sum() > (100 if name == "chair" else 10)}


RECORDED = {"body", "head", "forces"}


def test_spans_are_the_stays_of_a_seat_and_the_frames_with_no_recording():
    assert [(span.label, span.start, span.stop) for span in timeline.spans(eventful())] == [
        ("Chair", 5, 15),
        ("Chair", 50, 60),
        ("Headset off", 20, 35),
        ("No tracking", 40, 45),
    ]


def test_video_fades_the_body_while_nothing_is_recorded_and_shows_a_seat_while_it_is_there():
    seen = map(contents, render.frames(eventful(), (320, 320), [14, 15, 20, 44]))
    assert list(seen) == [RECORDED | {"chair"}, RECORDED, set(), set()]


def test_forecast_is_not_faded_by_what_the_headset_did_later():
    head = eventful().head
    past, forecast, *_ = Replay(walk(30), head=head, past=walk(25)).actors
    assert np.flatnonzero(past.faint).tolist() == [20, 21, 22, 23, 24]
    assert forecast.faint is None


@pytest.mark.slow
def test_page_marks_and_shows_an_unworn_headset_and_a_seat_that_comes_and_goes(browser, show):
    show(eventful(), size=(400, 600))
    assert contents(browser.stage()) == RECORDED
    browser.click("#spans button[title^=Chair]:last-child")
    assert browser.frame() == 50
    assert contents(browser.stage()) == RECORDED | {"chair"}
    browser.click("#spans button[title^=Headset]")
    assert (browser.frame(), browser.text("#status")) == (20, "Headset off")
    assert contents(browser.stage()) == set()
    bar, scrub = browser.box("#spans button[title^=Headset]"), browser.box("#scrub")
    browser.drag((bar["right"], scrub["y"] + scrub["height"] / 2))
    assert browser.frame() == 35
    assert "Headset off" not in browser.text("#status")


@pytest.mark.slow
def test_page_marks_where_the_past_ends(browser, show):
    show(Replay(walk(60), past=walk(30)))
    mark, scrub = browser.box("#present"), browser.box("#scrub")
    assert mark["height"] > 20
    browser.drag((mark["x"], scrub["y"] + scrub["height"] / 2))
    assert (browser.frame(), browser.text("#status")) == (30, "Forecast +0.0 s")
    browser.press("ArrowLeft")
    assert browser.text("#status") == "Past"
