"""What there is to show, in the form that the page and the video both draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import appearance, kinematics, rotations, skeleton
from egomjx.body.appearance import Colour, Part
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.viewer import style


@dataclass(frozen=True, eq=False)
class Actor:
    """A tree of rigid bodies that moves, in the person's world. After its last frame it is not drawn."""

    label: str
    parts: tuple[Part, ...]
    parents: Int[np.ndarray, " bodies"]

    offsets: Float[np.ndarray, "bodies 3"]
    """Each body's place in its parent's frame."""

    pose: kinematics.Pose
    """Every body at every frame."""

    opacity: float = 1.0
    """Only what is opaque casts a shadow."""

    trail: bool = False
    """Whether the path of the first body is drawn."""

    cuts: tuple[int, ...] = ()
    """The frames that do not continue from the one before."""

    def __len__(self) -> int:
        return len(self.pose.joints)

    @property
    def colour(self) -> Colour:
        return self.parts[0].colour


def body_actor(motion: Motion, label: str, cuts: Sequence[int] = ()) -> Actor:
    joints, world_from_body = kinematics.forward(np.asarray(motion.qpos, float))
    parts = tuple(part.scaled(motion.scale) for part in appearance.PARTS)
    pose = kinematics.Pose(joints * motion.scale, world_from_body)
    return Actor(label, parts, skeleton.PARENTS, skeleton.OFFSETS * motion.scale, pose, cuts=tuple(cuts))


def ghost_actor(motion: Motion, label: str) -> Actor:
    actor = body_actor(motion, label)
    parts = tuple(replace(part, colour=style.GHOST) for part in actor.parts)
    return replace(actor, parts=parts, opacity=style.GHOST_OPACITY)


def head_actor(head: HeadTrack, label: str) -> Actor:
    """A camera's wire pyramid with its tip between the eyes, and a gable that shows which way is up."""
    tip, gable = np.zeros(3), np.array([0.16, 0, 0.085])
    rim = np.array([[0.16, 0.075, 0.05], [0.16, -0.075, 0.05], [0.16, -0.075, -0.05], [0.16, 0.075, -0.05]])
    wires = [*((tip, corner) for corner in rim), *zip(rim, np.roll(rim, 1, axis=0), strict=True)]
    wires += [(gable, rim[0] * [1, 0.45, 1]), (gable, rim[1] * [1, 0.45, 1])]
    parts = tuple(appearance.rod(0, start, end, style.WIRE_RADIUS, style.HEAD) for start, end in wires)
    world_from_head = rotations.normalize(np.asarray(head.world_from_head, float))
    pose = kinematics.Pose(np.asarray(head.position, float)[:, None], world_from_head[:, None])
    return Actor(label, parts, np.array([-1]), np.zeros((1, 3)), pose, trail=True, cuts=tuple(map(int, head.breaks)))


@dataclass(frozen=True, eq=False)
class Replay:
    """A motion with what it should be judged against, or a head track alone."""

    motion: Motion | None = None

    reference: Motion | None = None
    """Drawn translucent."""

    head: HeadTrack | None = None

    report: Mapping[str, object] | None = None
    """The figures that `--json` prints, and any `notes`."""

    reset_frames: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.subject)

    @property
    def subject(self) -> Motion | HeadTrack:
        """What the camera follows. It sets the length and the name."""
        subject = self.head if self.motion is None else self.motion
        if subject is None:
            raise ValueError("A replay needs a motion or a head track.")
        return subject

    @cached_property
    def resets(self) -> list[int]:
        """The frames of the resets, in order."""
        return sorted(map(int, self.reset_frames))

    @cached_property
    def actors(self) -> tuple[Actor, ...]:
        """The subject comes first."""
        actors = []
        if self.motion is not None:
            actors.append(body_actor(self.motion, "Body", self.resets))
        if self.head is not None:
            actors.append(head_actor(self.head, "Head track"))
        if self.reference is not None:
            actors.append(ghost_actor(self.reference, "Reference"))
        return tuple(actors)
