"""The things that a body can touch, other than the floor."""

from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from egomjx.body import rotations
from egomjx.body.arrays import Array, namespace

Kind = Literal["chair", "step", "box", "obstacle"]

KINDS: tuple[Kind, ...] = ("chair", "step", "box", "obstacle")
CHAIR, STEP, BOX, OBSTACLE = range(len(KINDS))

NOTHING = -1
"""The kind of an object while it is away, and of the padding that lets scenes of different sizes share a batch."""

SEAT_THICKNESS = 0.08  # m. Only a chair's seat is solid, so that feet can go under it.
BOX_MASS = 8.0  # kg

_FAR = 1e6  # m


class Scene(NamedTuple):
    """Solid cuboids, in NumPy or JAX arrays. Only a BOX can be pushed. Leading axes are over time or a batch."""

    kind: Int[Array, "... objects"]
    centre: Float[Array, "... objects 3"]

    world_from_object: Float[Array, "... objects 4"]
    """Somebody on a chair faces along its +x."""

    size: Float[Array, "... objects 3"]
    """Whole lengths, along the object's own axes."""

    mass: Float[Array, "... objects"]

    @classmethod
    def single(
        cls,
        kind: Kind,
        position: Float[np.ndarray, "2"] | tuple[float, float],
        size: Float[np.ndarray, "3"] | tuple[float, float, float],
        heading: float = 0.0,
        mass: float = BOX_MASS,
    ) -> "Scene":
        """One object that stands on the floor, by the middle of its footprint and its depth, width and height."""
        depth, width, height = size
        solid = min(SEAT_THICKNESS, height) if kind == "chair" else height
        centre, turn = [*position, height - solid / 2], rotations.about(rotations.Z, np.array(float(heading)))
        fields = (centre, turn, [depth, width, solid], mass)
        return cls(np.array([KINDS.index(kind)], np.int32), *(np.array([field], float) for field in fields))

    @classmethod
    def empty(cls, slots: int = 0) -> "Scene":
        """With `slots` objects of kind NOTHING, under the floor."""
        buried = cls.single("obstacle", (0, 0), (0.1, 0.1, 0.1))._replace(
            kind=np.array([NOTHING], np.int32), centre=np.array([[0, 0, -10.0]])
        )
        return cls(*(np.repeat(field, slots, axis=0) for field in buried))

    @classmethod
    def of(cls, *scenes: "Scene") -> "Scene":
        """All their objects. Their leading axes must agree."""
        if not scenes:
            return cls.empty()
        axis = scenes[0].kind.ndim - 1
        return cls(*(np.concatenate(fields, axis) for fields in zip(*scenes, strict=True)))

    @property
    def objects(self) -> int:
        return self.kind.shape[-1]

    @property
    def top(self) -> Float[Array, "... objects"]:
        """The height of each, if it is upright."""
        return self.centre[..., 2] + self.size[..., 2] / 2

    def at(self, index: Array | slice | int) -> "Scene":
        """Indexes the first axis."""
        return Scene(*(field[index] for field in self))

    def lasting(self, frames: int) -> "Scene":
        """With a leading axis over time, in which nothing moves. Its arrays are read-only views."""
        return Scene(*(np.broadcast_to(field, (frames, *field.shape)) for field in self))

    def only(self, there: Bool[np.ndarray, "... objects"]) -> "Scene":
        """With each object away wherever it is not `there`."""
        return self._replace(kind=np.where(there, self.kind, NOTHING))

    def padded(self, slots: int) -> "Scene":
        """With at least this many objects."""
        padding = Scene.empty(max(slots - self.objects, 0))
        return Scene.of(self, Scene(*(np.broadcast_to(field, self.kind.shape[:-1] + field.shape) for field in padding)))

    def scaled(self, factor: float) -> "Scene":
        """About the origin. Masses go with volumes."""
        return self._replace(centre=self.centre * factor, size=self.size * factor, mass=self.mass * factor**3)

    def moved(self, offset: Float[Array, "... 3"]) -> "Scene":
        return self._replace(centre=self.centre + offset[..., None, :])

    def mirrored(self) -> "Scene":
        """In the plane y = 0, as `Motion.mirrored` is."""
        turn = self.world_from_object * np.array([1, -1, 1, -1])
        return self._replace(centre=self.centre * np.array([1, -1, 1]), world_from_object=turn)

    def local(self, point: Float[Array, "... 3"]) -> Float[Array, "... objects 3"]:
        """A point in each object's frame."""
        return rotations.rotate(rotations.inverse(self.world_from_object), point[..., None, :] - self.centre)

    def distance(self, point: Float[Array, "... 3"]) -> Float[Array, "... objects"]:
        """From each object's surface. It is negative inside, and huge for padding."""
        xp = namespace(point, self.centre)
        beyond = xp.abs(self.local(point)) - self.size / 2
        distance = xp.linalg.norm(xp.maximum(beyond, 0), axis=-1) + xp.minimum(beyond.max(axis=-1), 0)
        return xp.where(self.kind == NOTHING, _FAR, distance)

    def ground(self, point: Float[Array, "... 3"], margin: float = 0.0) -> Float[Array, "..."]:
        """The height of the floor, or of the highest step, at a point's x and y. `margin` widens the steps."""
        xp = namespace(point, self.centre)
        within = (xp.abs(self.local(point)) <= self.size / 2 + margin)[..., :2].all(axis=-1)
        return xp.max(xp.where(within & (self.kind == STEP), self.top, 0.0), axis=-1, initial=0.0)

    def chosen(self, indices: Int[Array, "... count"]) -> "Scene":
        """Some of the objects. The indices have the scene's own leading axes."""
        xp, axis = namespace(indices, self.centre), self.kind.ndim - 1
        return Scene(*(xp.take_along_axis(f, indices[(..., *[None] * (f.ndim - axis - 1))], axis) for f in self))
