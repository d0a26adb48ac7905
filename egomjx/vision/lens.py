"""One lens model from pinhole to fisheye, on NumPy or JAX arrays. A camera's x is right, y down and z forward."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from egomjx.body.arrays import Array, namespace

PINHOLE, FISHEYE = 0.0, 2 / 3
"""Values of `Lens.bend`. The second is within 2% of an equidistant fisheye up to 75° from the axis."""

HEAD_FROM_CAMERA = np.array([0.5, -0.5, 0.5, -0.5])
"""For an upright camera that looks where the head does."""


@dataclass(frozen=True)
class Lens:
    """The unified model: a ray at θ from the axis lands focal · sin θ / (bend + (1 − bend) cos θ) from the centre."""

    size: tuple[int, int]
    """The picture's width and height. The middle of its top left pixel is at (0, 0)."""

    focal: tuple[float, float]
    centre: tuple[float, float]
    bend: float = PINHOLE

    distortion: tuple[float, float] = (0.0, 0.0)
    """OpenCV's radial k1 and k2."""

    @classmethod
    def spanning(cls, size: tuple[int, int], fov: float, bend: float = PINHOLE) -> "Lens":
        """A centred lens that sees `fov` radians from the picture's left edge to its right."""
        focal = float(size[0] / 2 * (bend + (1 - bend) * np.cos(fov / 2)) / np.sin(fov / 2))
        return cls(size, (focal, focal), ((size[0] - 1) / 2, (size[1] - 1) / 2), bend)

    @property
    def fov(self) -> float:
        """From the left edge to the right, in radians."""
        x, _, z = self.rays(np.array([[-0.5, self.centre[1]], [self.size[0] - 0.5, self.centre[1]]])).T
        return float(np.ptp(np.arctan2(x, z)))

    def resized(self, size: tuple[int, int]) -> "Lens":
        zoom = np.divide(size, self.size)
        (fx, fy), (cx, cy) = (zoom * self.focal).tolist(), (zoom * np.add(self.centre, 0.5) - 0.5).tolist()
        return replace(self, size=size, focal=(fx, fy), centre=(cx, cy))

    def project(self, points: Float[Array, "... 3"]) -> Float[Array, "... 2"]:
        """The pixels at which points in the camera's frame are seen."""
        xp, (x, y, z) = namespace(points), (points[..., axis, None] for axis in range(3))
        reach = self.bend * xp.sqrt(x * x + y * y + z * z) + (1 - self.bend) * z
        plane = points[..., :2] / xp.maximum(reach, 1e-6)
        return plane * self._stretch(plane) * xp.asarray(self.focal) + xp.asarray(self.centre)

    def plane(self, pixels: Float[Array, "... 2"]) -> Float[Array, "... 2"]:
        """Pixels as a lens of this bend would have them with a focal length of 1, no offset and no distortion."""
        plane = seen = (pixels - np.array(self.centre)) / np.array(self.focal)
        for _ in range(10 if any(self.distortion) else 0):
            plane = seen / self._stretch(plane)
        return plane

    def rays(self, pixels: Float[Array, "... 2"]) -> Float[Array, "... 3"]:
        """Unit vectors in the camera's frame."""
        xp, plane, bend = namespace(pixels), self.plane(pixels), self.bend
        square = plane[..., :1] ** 2 + plane[..., 1:] ** 2
        z = (1 - bend**2 * square) / (bend * xp.sqrt(xp.maximum(1 - (2 * bend - 1) * square, 0)) + 1 - bend)
        return xp.concatenate([plane, z], axis=-1) / xp.sqrt(square + z**2)

    def _stretch(self, plane: Float[Array, "... 2"]) -> Float[Array, "... 1"]:
        xp, (k1, k2) = namespace(plane), self.distortion
        square = plane[..., :1] ** 2 + plane[..., 1:] ** 2
        return xp.clip(1 + square * (k1 + k2 * square), 0.5, 2)  # A fitted polynomial runs wild past the corners.
