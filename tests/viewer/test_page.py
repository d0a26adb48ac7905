from dataclasses import replace

import cv2
import numpy as np
import pytest

from egomjx.motion.head import HeadTrack
from egomjx.scoring.report import score
from egomjx.viewer import render
from egomjx.viewer.props import COLOURS
from egomjx.viewer.replay import Replay
from tests.viewer.walk import (
    body_pixels,
    bounds,
    furnished,
    future_pixels,
    ghost_pixels,
    head_pixels,
    overlap,
    prop_pixels,
    walk,
)

pytestmark = pytest.mark.slow


def shadow_pixels(image):
    """Dark and grey, and wider than a line of the grid."""
    grey = (np.ptp(image, axis=-1) < 20) & (image[..., 0] < 220)
    return cv2.morphologyEx(grey.astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3))) > 0


def height(browser):
    _, top, _, bottom = bounds(body_pixels(browser.stage()))
    return bottom - top


def test_page_asks_for_nothing_but_itself(browser, show, tmp_path):
    show(Replay(walk()))
    assert browser.requests == [(tmp_path / "page.html").as_uri()]


def test_body_is_in_view_from_first_to_last_frame_of_a_long_walk(browser, show):
    show(Replay(walk(3000, heading=2.0, start=(400_000, -5_000_000))))
    for key, expected in (("Home", 0), ("End", 2999)):
        browser.press(key)
        left, top, right, bottom = bounds(body_pixels(browser.stage()))
        assert browser.frame() == expected
        assert 0.2 < left < right < 0.8
        assert 0.02 < top < 0.2 and 0.8 < bottom < 0.98


def test_page_draws_the_frame_in_its_address_as_the_video_does(browser, show):
    motion = walk(40, scale=1.15)
    replay = Replay(motion, walk(40, start=(0.5, 0.5), scale=0.9), HeadTrack.of(motion))
    show(replay, "#frame=17")
    seen = browser.stage()
    drawn, earlier = render.frames(replay, seen.shape[1::-1], [17, 14])
    assert browser.frame() == 17
    assert overlap(body_pixels(seen), body_pixels(drawn)) > 0.9 > overlap(body_pixels(seen), body_pixels(earlier))
    assert overlap(ghost_pixels(seen), ghost_pixels(drawn)) > 0.8
    near_path = cv2.dilate(head_pixels(drawn).astype(np.uint8), np.ones((5, 5)))
    assert head_pixels(seen).sum() > 100 and near_path[head_pixels(seen)].mean() > 0.9
    assert overlap(shadow_pixels(seen), shadow_pixels(drawn)) > 0.6


def test_page_draws_objects_and_forecasts_as_the_video_does(browser, show):
    futures = [walk(30, speed=0, start=(0.4, y)) for y in (-0.5, 0.5)]
    replay = Replay(furnished(walk(30, speed=0)), past=walk(5, speed=0), futures=futures)
    show(replay)
    assert browser.text("#legend").splitlines()[-4:] == ["Chair", "Step", "Box", "Obstacle"]
    for index in (0, 30):
        seen = browser.stage()
        drawn = next(render.frames(replay, seen.shape[1::-1], [index]))
        assert overlap(body_pixels(seen), body_pixels(drawn)) > 0.75
        assert overlap(prop_pixels(seen, COLOURS["box"]), prop_pixels(drawn, COLOURS["box"])) > 0.8
        assert (future_pixels(seen).sum() > 200) == (index > 0)
        browser.press("ArrowRight", shift=True)


def test_it_plays_on_opening_and_the_button_pauses_it(browser, show):
    show(Replay(walk(3000)), "")
    start = browser.frame()
    assert any(browser.frame() > start for _ in range(50))
    browser.click("#play")
    paused_at, picture = browser.frame(), browser.stage()
    np.testing.assert_array_equal(browser.stage(), picture)
    assert browser.frame() == paused_at
    browser.press(" ")
    assert any(browser.frame() > paused_at for _ in range(50))


def test_time_passes_at_the_chosen_speed_and_loops(browser, show):
    show(Replay(walk(40)))
    browser.settle()
    # The test becomes the browser's clock: `tick` draws one picture at the given millisecond.
    browser.evaluate("window.requestAnimationFrame = (callback) => (window.tick = callback, 1)")

    def frames_at(*milliseconds):
        return [browser.evaluate(f"tick({now}), Number(scrub.value)") for now in milliseconds]

    browser.press(" ")
    assert frames_at(0, 410) == [0, 12]
    browser.press("ArrowUp")
    assert frames_at(810, 910) == [36, 2]


def test_timeline_scrubs_and_keys_step(browser, show):
    show(Replay(walk(301)), size=(800, 240))
    first = browser.stage()
    box = browser.box("#scrub")
    browser.drag(*((box["x"] + across * box["width"], box["y"] + box["height"] / 2) for across in (0.1, 0.5)))
    assert browser.frame() == 150
    assert browser.text("#time") == "0:05.0 / 0:10.0"
    browser.press("ArrowRight", shift=True)
    for _ in range(8):
        browser.press("ArrowLeft")
    assert browser.frame() == 172
    assert overlap(body_pixels(first), body_pixels(browser.stage())) < 0.8


def test_resets_are_marked_where_the_timeline_reaches_them(browser, show):
    show(Replay(walk(101), reset_frames=np.array([75, 20])), size=(800, 240))
    mark, scrub = browser.box("#marks button"), browser.box("#scrub")
    browser.drag((mark["x"] + mark["width"] / 2, scrub["y"] + scrub["height"] / 2))
    assert browser.frame() == 20
    assert browser.box("#flash")["width"] > 0
    browser.press("ArrowLeft")
    browser.settle()
    assert browser.box("#flash")["width"] == 0
    browser.click("#marks button:last-child")
    assert browser.frame() == 75
    browser.press("r")
    assert browser.frame() == 20


def test_mouse_and_touch_orbit_and_zoom(browser, show):
    show(Replay(walk()))
    before, tall = body_pixels(browser.stage()), height(browser)
    browser.drag((100, 200), (200, 200), (300, 200))
    by_mouse = body_pixels(browser.stage())
    assert overlap(before, by_mouse) < 0.7
    browser.press("0")
    browser.touch([(100, 200)], [(200, 200)], [(300, 200)])
    assert overlap(by_mouse, body_pixels(browser.stage())) > 0.99

    browser.press("0")
    browser.send("Input.dispatchMouseEvent", type="mouseWheel", x=200, y=200, deltaX=0, deltaY=462)
    assert height(browser) == pytest.approx(tall / 2, rel=0.1)
    browser.touch([(150, 200), (250, 200)], [(100, 200), (300, 200)])
    assert height(browser) == pytest.approx(tall, rel=0.1)


def test_legend_hides_the_reference(browser, show):
    show(Replay(walk(), reference=walk(start=(0.5, 0.5))))
    assert ghost_pixels(browser.stage()).sum() > 500
    browser.click("#legend button:last-child")
    assert not ghost_pixels(browser.stage()).any()


def test_head_track_is_shown_alone(browser, show):
    show(Replay(head=replace(HeadTrack.of(walk()), notes=("Up is +Z.",))), "#frame=99999", size=(800, 400))
    assert browser.text("#assumptions li") == "Up is +Z."
    assert browser.frame() == 29
    picture = browser.stage()
    assert head_pixels(picture).sum() > 100 and not body_pixels(picture).any()


def test_assist_and_resets_show_even_on_a_phone(browser, show):
    report = {"resets": 0, "assist_force_n": 55.2, "assist_torque_nm": 38.0, "mpjpe_mm": 17.0}
    show(Replay(walk(1), report=report), size=(360, 640))
    words = " ".join(browser.text("aside").split())
    assert words.endswith("Resets 0 Assist force 55 N Assist torque 38 N·m Figures What the figures mean")
    browser.click("#more summary")
    assert browser.text("#figures").splitlines() == ["Joint error", "17 mm"]


def test_names_and_notes_stay_text(browser, show):
    text = """</script><!--<script><img src=x onerror="document.title=1"> $data &amp; 歩く"""
    warning, key = f"Check --flag{text}", "<img src=x>"
    show(Replay(walk(name=text), report={"notes": [text, warning], key: text}), size=(800, 400))
    assert [browser.text(selector) for selector in ("h1", "#assumptions li", "#figures dd")] == [text] * 3
    assert [browser.text("#warnings li"), browser.text("#figures dt")] == [warning, key]
    assert browser.evaluate("[document.title, document.images.length]") == [f"{text} · egomjx", 0]


def test_picture_comes_back_after_the_graphics_context_is_lost(browser, show):
    show(Replay(walk()))
    before = browser.stage()
    browser.evaluate("""new Promise((done) => {
        const loser = stage.getContext("webgl2").getExtension("WEBGL_lose_context");
        stage.addEventListener("webglcontextlost", () => setTimeout(() => loser.restoreContext()));
        stage.addEventListener("webglcontextrestored", () => done());
        loser.loseContext();
    })""")
    np.testing.assert_array_equal(browser.stage(), before)


def test_an_hour_opens_at_its_last_frame(browser, show, tmp_path):
    show(Replay(walk(108_000)), "#frame=107999")
    assert (tmp_path / "page.html").stat().st_size < 40e6
    assert browser.text("#time") == "60:00.0 / 60:00.0"
    assert 0.6 < height(browser) < 0.9


def test_in_a_small_window_nothing_covers_the_head(browser, show):
    motion, report = walk(40), {"resets": 0, "assist_force_n": 9.0, "assist_torque_nm": 4.0, "notes": ["A note."] * 9}
    show(Replay(motion, head=HeadTrack.of(motion, hands=True), report=report), size=(560, 480))
    for _ in ("closed", "open"):
        seen, whole = body_pixels(browser.screenshot()), body_pixels(browser.stage())
        assert whole.any() and seen[: len(whole)][whole].all()
        assert browser.box("aside")["top"] >= browser.box("#stage")["bottom"] - 1
        browser.evaluate("document.querySelectorAll('main > *').forEach((e) => e.style.opacity = 1)")
        browser.click("summary")


def test_hands_are_drawn_only_where_they_are_tracked(browser, show):
    head = HeadTrack.of(walk(40), hands=True)
    head.hands.tracked[20:] = False
    show(Replay(head=head), "#frame=19")
    tracked = browser.stage()
    browser.click("#legend button:nth-child(2)")
    assert np.any(browser.stage() != tracked, axis=-1).sum() > 50
    browser.press("ArrowRight")
    hidden = browser.stage()
    browser.click("#legend button:nth-child(2)")
    np.testing.assert_array_equal(browser.stage(), hidden)


def test_each_sample_has_its_own_colour_and_switch(browser, show):
    futures = [walk(3, speed=0, start=(x, 0)) for x in (-0.9, 0.9)]
    show(Replay(walk(3, speed=0), past=walk(2, speed=0), futures=futures), "#frame=3", size=(560, 360))
    assert browser.text("#legend").splitlines() == ["Past", "Forecast", "All other samples", "Sample 2", "Sample 3"]

    def after_click(switch):
        browser.click(f"#legend button:nth-child({switch})")
        return browser.stage().astype(int)

    none, second, both = after_click(3), after_click(4), after_click(5)
    changes = [second - none, both - second]
    masks = [np.abs(change).max(axis=-1) > 15 for change in changes]
    assert min(mask.sum() for mask in masks) > 200 and overlap(*masks) < 0.1
    violet, green = (change[mask].mean(axis=0) for change, mask in zip(changes, masks, strict=True))
    assert (violet.argmax(), green.argmax()) == (2, 1)


def test_space_plays_after_a_click_but_works_a_control_that_was_tabbed_to(browser, show):
    show(Replay(walk(3000), reference=walk(), reset_frames=[1500]), size=(400, 240))

    def state():
        return browser.evaluate("[play.ariaLabel == 'Pause', legend.lastChild.ariaPressed == 'true']")

    for control in ("#legend button:last-child", "#marks button", "#restore"):
        browser.click(control)
        browser.press(" ")
        assert state() == [True, False]
        browser.press(" ")
        assert state() == [False, False]
    browser.click("#legend button:first-child")
    browser.press("Tab")
    browser.press(" ")
    assert state() == [False, True]


@pytest.mark.parametrize("size", [(1280, 720), (844, 390), (360, 640)])
def test_warnings_and_the_assumptions_heading_need_no_scrolling(browser, show, size):
    motion = walk(8)
    head = HeadTrack.of(motion, hands=True)
    assumed = [f"The floor is taken to be at {level}, as the eyes are above that (--floor)." for level in range(7)]
    warnings = ["The motion says little about these axes, so check them.", "Left out 3 poses where tracking was lost."]
    report = score(motion, np.ones((8, 6)), [], head=head) | {"notes": assumed + warnings}
    show(Replay(motion, head=head, report=report), size=size)
    assert browser.text("#warnings").splitlines() == ["Warnings (2)", *warnings]
    assert browser.text("#assumptions h2") == "Assumptions about the input (7)"
    for selector in ("#warnings h2", "#warnings li:last-child", "#assumptions summary"):
        assert browser.in_sight(selector), selector
    assert browser.in_sight("#assumptions li:last-child") == (size == (1280, 720))
    assert browser.evaluate("parseFloat(getComputedStyle(document.querySelector('#assumptions li')).fontSize)") >= 13


def test_figures_have_names_and_units_and_success_is_explained(browser, show):
    report = {"success": True, "assist_share": 0.25, "acceleration_error_mm": 4.2, "camera_error": 0.21}
    show(Replay(walk(1), report=report), size=(800, 480))
    assert browser.text("#figures").splitlines() == [
        *("Success", "yes: never reset", "Assisted", "25 % of frames"),
        *("Acceleration error", "4.2 mm/frame²", "Head pose error", "0.21 (no unit)"),
    ]
    browser.click("#explained summary")
    assert browser.text("#meanings").startswith("Success\nThe body got through with no reset.")


def test_mouse_touch_and_keys_pan_and_a_button_restores_the_camera(browser, show):
    show(Replay(walk()))
    first = browser.stage()
    pans = [
        lambda: browser.drag((150, 150), (180, 140), button="right"),
        lambda: browser.drag((150, 150), (180, 140), shift=True),
        lambda: browser.touch([(100, 150), (200, 150)], [(130, 140), (230, 140)]),
        lambda: browser.press("A", shift=True),
    ]
    for pan, expected in zip(pans, [(30, -10)] * 3 + [(30, 0)], strict=True):
        pan()
        moved = (bounds(body_pixels(browser.stage())) - bounds(body_pixels(first))).reshape(2, 2) * first.shape[1::-1]
        np.testing.assert_allclose(moved, [expected] * 2, atol=5)
        assert browser.in_sight("#restore")
        browser.click("#restore")
    np.testing.assert_array_equal(browser.stage(), first)


def test_on_a_phone_the_timeline_is_nearly_as_wide_as_the_screen(browser, show):
    show(Replay(walk(), reference=walk()))
    for width in (320, 414):
        browser.resize(width, 568)
        assert browser.box("#scrub")["width"] >= width - 20
        assert all(map(browser.in_sight, ["#scrub", "#play", "#time", "#speed", "#restore"]))
