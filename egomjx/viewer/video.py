"""A replay as an MP4 or a GIF, captioned with the assist and the resets."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from jaxtyping import UInt8
from rich import progress
from rich.console import Console

from egomjx.motion.motion import FPS
from egomjx.viewer import figures, render, style, timeline
from egomjx.viewer.replay import Replay

MP4_SIZE = (960, 540)
GIF_SIZE = (512, 320)
GIF_STRIDE = 2  # Every other frame: a GIF has no motion compensation, so each one costs as much as the first.
GIF_COLOURS = 64
PALETTE_SAMPLES = 6  # Frames from which a GIF's colours are chosen, besides one with a reset.


def write_mp4(replay: Replay, path: Path) -> None:
    """H.264 in 4:2:0 with the index first, which every browser plays, and plays before it has all of it."""
    with av.open(str(path.absolute()), "w", "mp4", options={"movflags": "+faststart"}) as container:
        stream = container.add_stream("libx264", FPS, options={"crf": "20", "preset": "veryfast"})
        stream.width, stream.height, stream.pix_fmt = *MP4_SIZE, "yuv420p"
        # Untagged, a player guesses the colour matrix from the picture's size. In FFmpeg's tables 1 is BT.709.
        codec = stream.codec_context
        codec.colorspace = codec.color_primaries = codec.color_range = 1
        codec.color_trc = 13  # sRGB.
        for frame in _video_frames(replay, MP4_SIZE, range(len(replay))):
            container.mux(stream.encode(frame.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range=1)))
        container.mux(stream.encode())


def write_gif(replay: Replay, path: Path) -> None:
    """A loop with one palette and no dithering, so that flat areas stay flat and compress."""
    graph = av.filter.Graph()
    pictures, colours = _source(graph, GIF_SIZE, "rgb24"), _source(graph, (16, 16), "bgra")
    use, sink = graph.add("paletteuse", "dither=none"), graph.add("buffersink")
    pictures.link_to(use, 0, 0)
    colours.link_to(use, 0, 1)
    use.link_to(sink)
    graph.configure()
    colours.push(_palette(replay))
    colours.push(None)
    with path.open("wb") as file, av.open(file, "w", "gif") as container:
        stream = container.add_stream("gif", Fraction(FPS, GIF_STRIDE))
        stream.width, stream.height, stream.pix_fmt = *GIF_SIZE, "pal8"
        for frame in _video_frames(replay, GIF_SIZE, range(0, len(replay), GIF_STRIDE)):
            pictures.push(frame)
            container.mux(stream.encode(graph.vpull()))
        container.mux(stream.encode())


def _source(graph: av.filter.Graph, size: tuple[int, int], pixels: str) -> av.filter.context.FilterContext:
    return graph.add_buffer(width=size[0], height=size[1], format=av.VideoFormat(pixels), time_base=Fraction(1, FPS))


def _palette(replay: Replay) -> av.VideoFrame:
    graph = av.filter.Graph()
    choose = graph.add("palettegen", f"max_colors={GIF_COLOURS}")
    graph.link_nodes(_source(graph, GIF_SIZE, "rgb24"), choose, graph.add("buffersink")).configure()
    spread = np.linspace(0, len(replay) - 1, PALETTE_SAMPLES).astype(int).tolist()
    for frame in _video_frames(replay, GIF_SIZE, sorted({*spread, *replay.resets[:1]})):
        graph.vpush(frame)
    graph.vpush(None)
    return graph.vpull()


def _video_frames(replay: Replay, size: tuple[int, int], indices: range | list[int]) -> Iterator[av.VideoFrame]:
    shown = [f"{figure.label} {figure.text}" for figure in figures.figures(replay) if figure.always_shown]
    caption, flash = _lettering(shown, size, 0.95, 0.034), _lettering(["Reset"], size, 0.1, 0.06)
    spans = [span for span in timeline.spans(replay) if span.announced]
    banners = {span.label: _lettering([span.label], size, 0.18, 0.045) for span in spans}
    console = Console(stderr=True)
    counted = progress.track(indices, "Drawing", console=console, transient=True, disable=not console.is_terminal)
    for index, image in zip(counted, render.frames(replay, size, indices), strict=True):
        render.tint(image, caption, style.INK)
        if any(0 <= index - reset < style.RESET_FLASH for reset in replay.resets):
            render.tint(image, flash, style.ALERT)
        if current := [span for span in spans if span.start <= index < span.stop]:
            render.tint(image, banners[current[-1].label], style.INK)
        frame = av.VideoFrame.from_ndarray(image, "rgb24")
        frame.pts, frame.time_base = index, Fraction(1, FPS)
        yield frame


def _lettering(
    phrases: Iterable[str], size: tuple[int, int], baseline: float, height: float
) -> UInt8[np.ndarray, "height width"]:
    """A mask of one line of text at the left. Its baseline and height are fractions of the picture's height."""
    mask = np.zeros(size[::-1], np.uint8)
    origin = (round(0.05 * size[1]), round(baseline * size[1]))
    text, pixels = "      ".join(phrases), round(height * size[1])
    if hasattr(cv2, "FontFace"):
        cv2.putText(mask, text, origin, 255, cv2.FontFace("sans"), pixels, 400)
    else:  # OpenCV 4, which Colab has, draws only ASCII. At a scale of 1 its letters are those of a 32-pixel font.
        font, stroke = cv2.FONT_HERSHEY_SIMPLEX, 1 + pixels // 14
        cv2.putText(mask, text.replace("·", " "), origin, font, pixels / 32, 255, stroke, cv2.LINE_AA)
    return mask
