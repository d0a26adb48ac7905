"""What the humanoid looks like, for everything that draws it: coloured solids, and their triangles."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import rotations, skeleton

Colour: TypeAlias = tuple[int, int, int]  # sRGB, from 0 to 255.

# The sides differ so that one can tell which foot is stepping.
TRUNK: Colour = (238, 146, 78)
LEFT: Colour = (247, 182, 108)
RIGHT: Colour = (222, 108, 66)
VISOR: Colour = (44, 52, 68)

BEVEL = 0.006  # m. A box's edges are rounded this much, within its true extents, so that they catch the light.


@dataclass(frozen=True, eq=False)
class Part:
    """All points within `radius` of a box, fixed to a body. Where the box is a line along Z, that is a capsule."""

    body: int

    position: Float[np.ndarray, "3"]
    """Its centre, in the body's frame."""

    body_from_part: Float[np.ndarray, "4"]

    core: Float[np.ndarray, "3"]
    """The box's half extents."""

    radius: float
    colour: Colour

    def scaled(self, scale: float) -> "Part":
        return replace(self, position=self.position * scale, core=self.core * scale, radius=self.radius * scale)


def rod(body: int, start: Float[np.ndarray, "3"], end: Float[np.ndarray, "3"], radius: float, colour: Colour) -> Part:
    """The capsule between two points of a body."""
    length = np.linalg.norm(end - start)
    direction = (end - start) / np.copysign(length, end[2] - start[2])  # Upwards: the turn from Z stays under 90°.
    body_from_part = rotations.normalize(np.array([1 + direction[2], *np.cross(rotations.Z, direction)]))
    return Part(body, (start + end) / 2, body_from_part, rotations.Z * length / 2, radius, colour)


def _part(shape: skeleton.Shape) -> Part:
    side, _, name = skeleton.BODIES[shape.body].partition("_")
    colour = TRUNK if name == "collar" else {"left": LEFT, "right": RIGHT}.get(side, TRUNK)
    core, radius = (shape.size - BEVEL, BEVEL) if shape.kind == "box" else (rotations.Z * shape.size[1], shape.size[0])
    return Part(shape.body, shape.position, shape.body_from_shape, core, float(radius), colour)


PARTS = (
    *map(_part, skeleton.SHAPES),
    rod(skeleton.HEAD, skeleton.EYES - [0.022, 0.034, 0], skeleton.EYES - [0.022, -0.034, 0], 0.031, VISOR),
)
"""The simulated shapes, and a visor that is only drawn: it shows where the head looks."""


def rounded_box(steps: int) -> tuple[Float[np.ndarray, "n 3"], Float[np.ndarray, "n 3"], Int[np.ndarray, "faces 3"]]:
    """One mesh for every part: corners, normals and anticlockwise triangles, with `steps` to a quarter turn.

    It is a sphere cut into octants. A vertex lies at `corner * core + normal * radius`, which pulls them apart.
    """
    quarter = np.linspace(0, np.pi / 2, steps + 1)
    longitude = np.concatenate([quarter + turn * np.pi / 2 for turn in range(4)])
    side_x, side_y = np.repeat([[1, -1, -1, 1], [1, 1, -1, -1]], steps + 1, axis=1)
    # The poles are given twice: the outer ring is drawn in to the axis, and closes the flat top and bottom.
    latitude = np.concatenate([[-np.pi / 2], quarter - np.pi / 2, quarter, [np.pi / 2]])[:, None]
    side_z = np.repeat([-1, 1], steps + 2)[:, None]
    off_axis = np.pad(np.ones(2 * steps + 2), 1)[:, None]
    across = np.cos(latitude)
    corners = np.broadcast_arrays(side_x * off_axis, side_y * off_axis, side_z)
    normals = np.broadcast_arrays(across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude))
    here = np.arange(normals[0].size).reshape(normals[0].shape)
    east = np.roll(here, -1, axis=1)
    triangles = np.stack([here[:-1], east[:-1], east[1:], here[:-1], east[1:], here[1:]], axis=-1)
    return np.stack(corners, -1).reshape(-1, 3), np.stack(normals, -1).reshape(-1, 3), triangles.reshape(-1, 3)


def mesh(part: Part, steps: int) -> tuple[Float[np.ndarray, "n 3"], Float[np.ndarray, "n 3"], Int[np.ndarray, "f 3"]]:
    """A part's vertices and normals in its body's frame, and its triangles, none of them flat."""
    corners, normals, triangles = rounded_box(steps)
    vertices = (np.hstack([corners * part.core + normals * part.radius, normals])).round(9) + 0.0  # No negative zero.
    vertices, merged = np.unique(vertices, axis=0, return_inverse=True)
    triangles = merged[triangles]
    triangles = triangles[np.all(triangles != np.roll(triangles, 1, axis=1), axis=1)]
    positions, normals = (rotations.rotate(part.body_from_part, half) for half in np.hsplit(vertices, 2))
    return part.position + positions, normals, triangles
