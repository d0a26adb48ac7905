"""A video with its labels drawn on it."""

from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from jaxtyping import Float, UInt8

from egomjx.body.appearance import Colour
from egomjx.formats.penn import JOINTS
from egomjx.formats.video import Video
from egomjx.methods.erd.video.labels import LOST, Labels
from egomjx.viewer import style

LONGEST_SIDE = 1280  # Pixels.
CLOCK = 90_000  # Ticks a second. The frames keep their own times, which may be uneven.

LEFT: Colour = (255, 160, 40)
RIGHT: Colour = (40, 210, 235)
MIDDLE: Colour = (255, 255, 255)


def _chain(side: str) -> list[int]:
    return [JOINTS.index(f"{side}_{name}") for name in ("wrist", "elbow", "shoulder", "hip", "knee", "ankle")]


_LEFT, _RIGHT = _chain("left"), _chain("right")


def draw(
    image: UInt8[np.ndarray, "height width 3"],
    joints: Float[np.ndarray, "13 2"],
    width: int,
    colour: Colour | None = None,
) -> None:
    """A stick figure in one colour, or by default in one for each side."""
    shoulders, hips = (joints[[_LEFT[index], _RIGHT[index]]] for index in (2, 3))
    neck = np.array([joints[0], shoulders.mean(axis=0)])
    for line, own in (
        (neck, MIDDLE),
        (shoulders, MIDDLE),
        (hips, MIDDLE),
        (joints[_LEFT], LEFT),
        (joints[_RIGHT], RIGHT),
    ):
        sixteenths = ((line - 0.5) * 16).round().astype(np.int32)
        cv2.polylines(image, [sixteenths], False, colour or own, width, cv2.LINE_AA, shift=4)


def write_overlay(video: Video, labels: Labels, path: Path) -> None:
    """H.264 in MP4, without sound. Frames in which nobody was seen clearly get only a thin red figure."""
    width, height = video.size_within(LONGEST_SIDE)
    zoom = width / video.size[0]
    with path.open("wb") as file, av.open(file, "w", "mp4") as container:
        rate = Fraction(video.fps).limit_denominator(1001)
        stream = container.add_stream("libx264", rate, options={"crf": "20", "preset": "veryfast"})
        stream.width, stream.height, stream.pix_fmt = width + width % 2, height + height % 2, "yuv420p"
        codec = stream.codec_context
        codec.time_base, tick = Fraction(1, CLOCK), -1
        codec.colorspace = codec.color_primaries = codec.color_range = 1  # BT.709, which a player need not guess.
        for index, frame in enumerate(video.frames(LONGEST_SIDE, colour=True)):
            image = np.pad(frame.image, ((0, height % 2), (0, width % 2), (0, 0)), "edge")  # 4:2:0 needs even sides.
            thickness = max(1, round(zoom * (labels.boxes[index, 2] - labels.boxes[index, 0]) / 200))
            if labels.confidence[index].mean() < LOST:
                draw(image, zoom * labels.joints[index], 1, style.ALERT)
            else:
                draw(image, zoom * labels.forecast[index], max(1, thickness // 2), style.sample_colour(0))
                draw(image, zoom * labels.joints[index], thickness)
            picture = av.VideoFrame.from_ndarray(image, "rgb24")
            picture.pts = tick = max(round(frame.time * CLOCK), tick + 1)
            picture.time_base = codec.time_base
            container.mux(stream.encode(picture.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range=1)))
        container.mux(stream.encode())
