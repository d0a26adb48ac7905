import av
import numpy as np
import pytest

from egomjx.viewer import render, style, video
from egomjx.viewer.replay import Replay
from tests.viewer.walk import body_pixels, walk

REPLAY = Replay(walk(6), report={"assist_force_n": 55.0}, reset_frames=[4])


def decode(path):
    with av.open(path) as container:
        frames = list(container.decode(video=0))
    return [frame.time for frame in frames], [frame.to_ndarray(format="rgb24").astype(int) for frame in frames]


def count(image, colour):
    return np.sum(np.abs(image - colour).max(axis=-1) < 40)


@pytest.fixture(scope="module")
def mp4(tmp_path_factory):
    path = tmp_path_factory.mktemp("video") / "walk.mp4"
    video.write_mp4(REPLAY, path)
    return path


def test_mp4_is_h264_in_420_with_its_index_first(mp4):
    with av.open(mp4) as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")
    assert mp4.read_bytes().index(b"moov") < mp4.read_bytes().index(b"mdat")


def test_mp4_holds_every_frame_at_its_time(mp4):
    times, images = decode(mp4)
    np.testing.assert_allclose(times, np.arange(6) / 30, atol=1e-4)
    drawn = next(render.frames(REPLAY, video.MP4_SIZE, [5]))
    assert np.abs(images[5] - drawn)[body_pixels(drawn)].mean() < 5


def test_video_shows_the_assist_and_announces_a_reset(mp4):
    _, images = decode(mp4)
    assert all(count(image[-50:], style.INK) > 100 for image in images)
    assert [count(image[:80, :200], style.ALERT) > 100 for image in images] == [False] * 4 + [True] * 2


def test_video_says_when_the_past_has_ended(tmp_path):
    video.write_gif(Replay(walk(2), past=walk(2)), tmp_path / "next.gif")
    _, images = decode(tmp_path / "next.gif")
    assert [count(image[40:65, :120], style.INK) > 20 for image in images] == [False, True]


def test_gif_loops_in_real_time_with_true_colours(tmp_path):
    video.write_gif(REPLAY, tmp_path / "walk.gif")
    times, images = decode(tmp_path / "walk.gif")
    np.testing.assert_allclose(times, [0, 2 / 30, 4 / 30], atol=0.006)
    assert b"NETSCAPE2.0\x03\x01\x00\x00" in (tmp_path / "walk.gif").read_bytes()
    drawn = next(render.frames(REPLAY, video.GIF_SIZE, [4]))
    assert np.abs(images[2] - drawn)[body_pixels(drawn)].mean() < 5
    assert count(images[2][:50, :120], style.ALERT) > 50


@pytest.mark.slow
def test_chromium_plays_the_mp4_in_its_true_colours(mp4, browser):
    page = mp4.with_suffix(".html")
    page.write_text(f'<body style="margin: 0"><video muted src="{mp4.name}"></video>')
    browser.open(page, size=video.MP4_SIZE)
    if not browser.evaluate("""document.querySelector("video").canPlayType('video/mp4; codecs="avc1.64001f"')"""):
        pytest.skip("this Chromium was built without H.264")
    ended_at = browser.evaluate("""new Promise((done, fail) => {
        const video = document.querySelector("video");
        video.onended = () => done(video.currentTime);
        video.play().catch(fail);
    })""")
    assert ended_at == pytest.approx(6 / 30, abs=0.01)
    # Playing may drop the last frame. Seeking shows it for sure.
    browser.evaluate("""new Promise(done => {
        const video = document.querySelector("video");
        video.onseeked = () => setTimeout(done, 300);
        video.currentTime = 5.5 / 30;
    })""")
    drawn = next(render.frames(REPLAY, video.MP4_SIZE, [5]))
    for _ in range(20):  # A busy browser paints the frame some time after it has sought it.
        difference = (browser.screenshot().astype(int) - drawn)[body_pixels(drawn)]
        if np.abs(difference).mean() < 8:
            break
        browser.evaluate("new Promise(done => setTimeout(done, 250))")
    assert np.abs(np.median(difference, axis=0)).max() <= 3
