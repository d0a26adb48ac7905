"""Crops of people with their joints, rendered or cut from annotated video, for training."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from egomjx.datasets.annotated import AnnotatedVideo
from egomjx.methods.erd.video import figure
from egomjx.methods.erd.video.boxes import Box, boxes_along
from egomjx.methods.erd.video.config import HORIZON
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.erd.video.networks import Detection
from egomjx.methods.erd.video.shots import Shot, backdrop
from egomjx.motion.motion import FPS, Motion

SHOT_FRAMES = 64
RATES = (15, 24, 25, 30, 30, 30, 30, 30)  # Frames a second, of which a shot takes one.
MOST_BACKDROPS = 300
ASTRAY = 0.1  # The share of stills whose box is far off, which teaches the detector to find people and to doubt.
ENCODED_AT_ONCE = 16


class CropDataset(NamedTuple):
    """Frames, with their shots laid end to end. Joints are in their frame's box, and NaN where unknown."""

    inputs: Any
    """Crops, or what a frozen detector makes of them."""

    joints: Float[np.ndarray, "frames 13 2"]

    ahead: Float[np.ndarray, "frames 13 2"]
    """Where the joints will be, after the horizon."""

    box_motion: Float[np.ndarray, "frames 5"]

    @classmethod
    def joined(cls, parts: Iterable["CropDataset"]) -> "CropDataset":
        return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def encoded(parts: Iterable[CropDataset], labeller: Labeller) -> Iterator[CropDataset]:
    """With the detector's work done once and for all, and kept in half precision. No part's crops are kept."""
    detect = jax.jit(lambda labeller, crops: jax.tree.map(lambda x: x.astype(np.float16), labeller.detect(crops)))
    labeller = jax.device_put(labeller)
    for part in parts:
        count = len(part.inputs)
        batches = np.minimum(np.arange(count + -count % ENCODED_AT_ONCE), count - 1).reshape(-1, ENCODED_AT_ONCE)
        detections = [jax.device_get(detect(labeller, part.inputs[frames])) for frames in batches]
        yield part._replace(inputs=Detection._make(np.concatenate(x)[:count] for x in zip(*detections, strict=True)))


def later(joints: Float[np.ndarray, "time 13 2"], times: Float[np.ndarray, " time"]) -> Float[np.ndarray, "time 13 2"]:
    """The joints at the frame nearest to the horizon's end: NaN if the video is over by then."""
    nearest = np.interp(times + HORIZON - 1e-6, times, np.arange(len(times)), right=-1).round().astype(int)
    return np.where(nearest[:, None, None] < 0, np.nan, joints[nearest])


def _dataset(crops: Sequence[np.ndarray], joints: np.ndarray, times: np.ndarray, boxes: Sequence[Box]) -> CropDataset:
    gaps = np.diff(times, prepend=times[0])
    box_motion = [box.motion(before, gap) for box, before, gap in zip(boxes, [boxes[0], *boxes], gaps, strict=False)]
    now, ahead = ([*map(Box.inside, boxes, places)] for places in (joints, later(joints, times)))
    return CropDataset(np.array(crops), np.array(now, np.float32), np.array(ahead, np.float32), np.array(box_motion))


def _still_boxes(joints: np.ndarray, random: np.random.Generator) -> list[Box]:
    boxes = []
    for box in boxes_along(joints):
        x, y, zoom = random.normal(size=3) * ([0.35, 0.35, 0.4] if random.random() < ASTRAY else [0.05, 0.04, 0.1])
        boxes.append(Box(box.x + x * box.side, box.y + y * box.side, box.side * np.exp(zoom)))
    return boxes


def _shot_boxes(joints: np.ndarray, random: np.random.Generator) -> list[Box]:
    """They follow joints that are as wrong as labels are. Exact ones would tell the LSTM more than it will be told."""
    error = random.uniform(0.003, 0.025) * boxes_along(joints)[0].side
    return boxes_along(joints + error * random.standard_t(4, joints.shape))


def from_videos(videos: Sequence[AnnotatedVideo], size: int, seed: int, *, stills: bool) -> Iterator[CropDataset]:
    random = np.random.default_rng(seed % 2**32)
    for video in (videos[index] for index in random.permutation(len(videos))):
        boxes = (_still_boxes if stills else _shot_boxes)(video.joints, random)
        frames = [(time, box.crop(image, size)) for (time, image), box in zip(video.frames(), boxes, strict=True)]
        times, crops = zip(*frames, strict=True)
        yield _dataset(crops, video.joints, np.array(times), boxes)


def rendered(motions: Sequence[Motion], count: int, size: int, seed: int, *, stills: bool) -> Iterator[CropDataset]:
    """`count` stills or shots. A clip's share grows with the root of its length, so that short ones are seen."""
    random = np.random.default_rng([seed % 2**32, 1 if stills else 2])
    backdrops = [backdrop(random) for _ in range(min(count, MOST_BACKDROPS))]
    shares = np.sqrt([len(motion) for motion in motions] * 2)
    chosen = random.choice(len(shares), count, p=shares / shares.sum())
    place: Callable[..., list[Box]] = _still_boxes if stills else _shot_boxes
    # Clip by clip, so that only one clip's points are held at a time.
    for clip, uses in zip(*np.unique(chosen, return_counts=True), strict=True):
        motion = motions[clip % len(motions)]
        points = figure.points(motion.mirrored() if clip >= len(motions) else motion)
        for _ in range(uses):
            taken, times = _excerpt(points, 1 if stills else SHOT_FRAMES, random)
            shot = Shot.of(taken, backdrops, random)
            boxes = place(shot.joints, random)
            crops = [shot.crop(frame, box, size) for frame, box in enumerate(boxes)]
            yield _dataset(crops, shot.joints, times, boxes)


def _excerpt(points: np.ndarray, most: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A stretch of a clip, at some camera's frame rate and a little faster or slower, with its frames' times."""
    rate = RATES[random.integers(len(RATES))]
    stride = FPS / rate * random.uniform(0.85, 1.15)
    frames = np.arange(min(most, int((len(points) - 1) / stride) + 1))
    places = frames * stride + random.random() * max(len(points) - 1 - frames[-1] * stride, 0)
    before, share = places.astype(int), (places % 1)[:, None, None]
    return points[before] * (1 - share) + points[np.minimum(before + 1, len(points) - 1)] * share, frames / rate
