"""Rendered video of the humanoid, with a random outfit, backdrop and camera for each shot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from jaxtyping import Float, UInt8

from egomjx.datasets.annotated import AnnotatedVideo
from egomjx.formats.penn import JOINTS
from egomjx.formats.video import Frame
from egomjx.methods.erd.video import figure
from egomjx.methods.erd.video.boxes import Box
from egomjx.motion.motion import FPS, Motion

SIDE = 320  # Pixels, of the square picture.
WHOLE = Box(SIDE / 2, SIDE / 2, SIDE)

SHOT_SECONDS = 3  # Of the videos that are scored.
_FRACTION = 3  # Bits of a coordinate that OpenCV takes for parts of a pixel.

Image = UInt8[np.ndarray, "size size 3"]


def backdrop(random: np.random.Generator) -> Image:
    """Overlapping shapes of all sizes, which have a photograph's statistics. Some look like limbs."""
    count = int(random.choice([40, 200, 500, 900]))
    colours = figure.colours(random, count + 1)
    colours += random.uniform(0, 0.6) * (colours[0] - colours)
    image = np.full((SIDE, SIDE, 3), colours[0], np.uint8)
    sizes = np.sort(np.minimum(5 / random.random(count) ** 0.8, SIDE))[::-1] * (1 + 20 / count)
    starts = random.uniform(0, SIDE, (count, 2))
    ends = starts + random.normal(size=(count, 2)) * sizes[:, None]
    for start, end, size, colour in zip(starts.astype(int), ends.astype(int), sizes, colours[1:].tolist(), strict=True):
        if (kind := random.random()) < 0.45:
            cv2.rectangle(image, start, end, colour, cv2.FILLED)
        elif kind < 0.85:
            cv2.line(image, start, 2 * end - start, colour, 1 + int(size * random.random() ** 2 / 2), cv2.LINE_AA)
        else:
            cv2.circle(image, start, int(size / 2), colour, cv2.FILLED, cv2.LINE_AA)
    grains = [random.normal(0, random.uniform(0, 12), (size, size)) for size in (6, 24, 128)]
    shading = sum(cv2.resize(grain, image.shape[:2], interpolation=cv2.INTER_CUBIC) for grain in grains)
    return np.clip(image + np.asarray(shading)[..., None], 0, 255).astype(np.uint8)


def _film(points: Float[np.ndarray, "time n 3"], random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Through a fixed camera that keeps the points in view: their pixels, and the pixels to a metre at each."""
    points = points - points[:, : len(JOINTS)].mean(axis=(0, 1))
    around, above, roll = random.uniform(0, 2 * np.pi), random.normal(0.15, 0.17), random.normal(0, 0.07)
    forward = np.array([np.cos(around) * np.cos(above), np.sin(around) * np.cos(above), -np.sin(above)])
    right = np.array([np.sin(around), -np.cos(around), 0])
    down = np.array([-np.cos(around) * np.sin(above), -np.sin(around) * np.sin(above), -np.cos(above)])
    axes = [(right + roll * down) * random.uniform(0.92, 1.15), down - roll * right, forward]  # Some people are wider.
    seen = points @ np.array(axes).T
    nearness = 1 / (seen[..., 2] - seen[..., 2].min() + random.uniform(2, 8))
    flat = seen[..., :2] * nearness[..., None]
    least, most = flat.min(axis=(0, 1)), flat.max(axis=(0, 1))
    focal = SIDE / ((most - least).max() + random.uniform(0.1, 3) * nearness.mean())
    return (flat - least) * focal + random.random(2) * (SIDE - (most - least) * focal), nearness * focal


@dataclass(frozen=True, eq=False)
class Shot:
    pixels: Float[np.ndarray, "time points 2"]
    """Of `figure.points`."""

    scales: Float[np.ndarray, "time points"]
    """Pixels to a metre, at each."""

    outfit: figure.Outfit
    backdrop: Image

    picture_from_backdrop: Float[np.ndarray, "2 3"]

    folds: Image
    """A pattern that shades the person."""

    fold_contrast: float

    sheen: Float[np.ndarray, "3"]
    """How far a limb's lit side is from its axis, in radii, and how much darker the rest is."""

    posts: Float[np.ndarray, "posts 8"]
    """Things in front: both ends, the radius and the colour."""

    blur: float
    """In metres, at the person."""

    @classmethod
    def of(cls, points: np.ndarray, backdrops: Sequence[Image], random: np.random.Generator) -> "Shot":
        pixels, scales = _film(points, random)
        metre, (behind, pattern) = float(scales.mean()), random.integers(len(backdrops), size=2)
        stretch, flipped = np.maximum(metre * random.uniform(0.007, 0.03, 2), 1.01), random.random(2) < 0.5
        corner = SIDE * ((1 - stretch) * random.random(2) + flipped * stretch)  # It always covers the picture.
        contrast, count = random.uniform(0, 0.5), random.poisson(0.35)
        middles = pixels[len(pixels) // 2, random.integers(len(JOINTS), size=count)]
        ends = np.tile(middles, 2) + metre * random.normal(0, 0.25, (count, 4))
        return cls(
            pixels,
            scales,
            figure.Outfit.random(random),
            backdrops[behind],
            np.column_stack([np.diag(np.where(flipped, -stretch, stretch)), corner]),
            backdrops[pattern],
            contrast,
            np.array([*random.uniform(-0.35, 0.35, 2), random.uniform(0.7, 1)]),
            np.column_stack([ends, metre * random.uniform(0.02, 0.12, count), figure.colours(random, count)]),
            random.uniform(0.003, 0.022),
        )

    @property
    def joints(self) -> Float[np.ndarray, "time 13 2"]:
        return self.pixels[:, : len(JOINTS)]

    def crop(self, frame: int, box: Box, size: int) -> Image:
        """About what `box.crop` takes from the whole picture, for a fraction of the work."""
        return cv2.resize(self.draw(frame, box, 2 * size), (size, size), interpolation=cv2.INTER_AREA)

    def draw(self, frame: int, box: Box = WHOLE, size: int = SIDE) -> Image:
        zoom, metre = size / box.side, float(self.scales[frame].mean())
        view = np.column_stack([zoom * np.eye(2), size / 2 - 0.5 - zoom * np.array([box.x, box.y])])

        def spread(pattern: Image, picture_from_pattern: np.ndarray) -> Image:
            placement = view @ np.vstack([picture_from_pattern, [0, 0, 1]])
            return cv2.warpAffine(pattern, placement, (size, size))

        pixels = self.pixels[frame] @ view[:, :2] + view[:, 2]
        person = self._person(pixels[len(JOINTS) :], self.scales[frame, len(JOINTS) :] * zoom, size)
        folds = spread(self.folds, np.column_stack([0.015 * metre * np.eye(2), self.pixels[frame, 0] - 2.4 * metre]))
        folds = cv2.convertScaleAbs(folds, alpha=self.fold_contrast, beta=128 * (1 - self.fold_contrast))
        image = spread(self.backdrop, self.picture_from_backdrop)
        cv2.copyTo(cv2.multiply(person, folds, scale=1 / 128), person, image)
        for post in self.posts:
            start, end = (post[:4].reshape(2, 2) * zoom + view[:, 2]).round().astype(int).tolist()
            cv2.line(image, start, end, post[5:].tolist(), max(1, round(2 * post[4] * zoom)))
        image = cv2.GaussianBlur(image, (0, 0), self.blur * metre * zoom)
        (left, top), (right, bottom) = np.maximum(view[:, 2] + [[0], [SIDE * zoom]] + 0.5, 0).round().astype(int)
        image[:top] = image[bottom:] = image[:, :left] = image[:, right:] = 0
        return image

    def _person(self, ends: Float[np.ndarray, "ends 2"], scales: Float[np.ndarray, " ends"], size: int) -> Image:
        """On black, which no colour of theirs is."""
        ends, scales = ends.reshape(-1, 2, 2), scales[::2] + scales[1::2]
        widths, colours = self.outfit.radii * scales, self.outfit.colours
        shaded = colours * np.where(figure.ON_LIMB, self.sheen[2], 1)[:, None]
        lit = ends + self.sheen[:2] * widths[:, None, None] / 2
        # Only limbs have a lit side. It counts as a little nearer, so that it runs on over the next stroke's end.
        order = np.argsort(np.concatenate([scales, 1.01 * scales]))
        order = order[np.concatenate([np.ones_like(figure.ON_LIMB), figure.ON_LIMB])[order]]
        places = (np.concatenate([ends, lit])[order] * 2**_FRACTION).round().astype(int).tolist()
        paints = np.clip(np.concatenate([shaded, colours])[order], 1, 255).tolist()
        # OpenCV's lines are an odd number of pixels wide: one more than the even number that is asked for.
        thicknesses = np.maximum(np.concatenate([widths, 0.55 * widths])[order] // 2 * 2, 1).astype(int).tolist()
        image = np.zeros((size, size, 3), np.uint8)
        for (start, end), paint, thickness in zip(places, paints, thicknesses, strict=True):
            cv2.line(image, start, end, paint, thickness, cv2.LINE_8, _FRACTION)
        return image


def rendered_videos(motions: Sequence[Motion], seed: int = 0) -> list[AnnotatedVideo]:
    """The motions, cut into shots for scoring. Their looks and cameras are drawn apart from those of any training."""
    videos = []
    for index, motion in enumerate(motions):
        pieces = np.array_split(figure.points(motion), max(1, round(len(motion) / FPS / SHOT_SECONDS)))
        for part, points in enumerate(pieces):
            random = np.random.default_rng([seed % 2**32, 0, index, part])
            shot = Shot.of(points, [backdrop(random) for _ in range(2)], random)
            videos.append(AnnotatedVideo(f"{motion.name} shot {part + 1}", shot.joints, partial(_frames, shot)))
    return videos


def _frames(shot: Shot) -> Iterator[Frame]:
    return (Frame(frame / FPS, shot.draw(frame)) for frame in range(len(shot.pixels)))
