"""What there is to show, in the form that the page and the video both draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from jaxtyping import Bool, Float, Int

from egomjx.body import appearance, kinematics, rotations, skeleton
from egomjx.body.appearance import Colour, Part
from egomjx.motion.dynamics import Dynamics
from egomjx.motion.head import Hands, HeadTrack, Trackers
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.viewer import forces, style
from egomjx.viewer.props import Prop, props

CHUNK = 2048  # Frames posed at once, which keeps an hour's temporary arrays small.


@dataclass(frozen=True, eq=False)
class Actor:
    """A tree of rigid bodies that moves, in the person's world."""

    label: str
    parts: tuple[Part, ...]
    parents: Int[np.ndarray, " bodies"]

    offsets: Float[np.ndarray, "bodies 3"]
    """Each body's place in its parent's frame."""

    pose: kinematics.Pose
    """Every body at every frame."""

    opacity: float = 1.0
    """Only what is opaque casts a shadow."""

    trail: int = 0
    """For how many frames before and after the present the path of the first body is drawn."""

    cuts: tuple[int, ...] = ()
    """The frames that do not continue from the one before."""

    start: int = 0
    """The replay's frame that is its own first."""

    stays: bool = False
    """Whether it is drawn before its first frame and after its last, at rest."""

    shown: Bool[np.ndarray, " time"] | None = None
    """The frames at which it is there, if that is not all of them."""

    faint: Bool[np.ndarray, " time"] | None = None
    """The frames at which it is only a stand-in, and is drawn translucent."""

    def __len__(self) -> int:
        return len(self.pose.joints)

    def own_frame(self, frame: int) -> int | None:
        """Its pose's index at a frame of the replay, if it is there."""
        nearest = min(max(frame - self.start, 0), len(self) - 1)
        there = self.stays or 0 <= nearest == frame - self.start
        return nearest if there and (self.shown is None or self.shown[nearest]) else None

    def as_at(self, own_frame: int) -> "Actor":
        """With the opacity that it has then."""
        return replace(self, opacity=style.FAINT_OPACITY) if self.faint is not None and self.faint[own_frame] else self

    @property
    def colour(self) -> Colour:
        return self.parts[0].colour


def body_actor(motion: Motion, label: str, cuts: Sequence[int] = ()) -> Actor:
    # Places keep double precision, because a map's origin may be kilometres away.
    bodies = (len(motion), len(skeleton.BODIES))
    pose = kinematics.Pose(np.empty((*bodies, 3)), np.empty((*bodies, 4), np.float32))
    for start in range(0, len(motion), CHUNK):
        frames = slice(start, start + CHUNK)
        joints, pose.world_from_body[frames] = kinematics.forward(np.asarray(motion.qpos[frames], float))
        pose.joints[frames] = joints * motion.scale
    parts = tuple(part.scaled(motion.scale) for part in appearance.PARTS)
    return Actor(label, parts, skeleton.PARENTS, skeleton.OFFSETS * motion.scale, pose, cuts=tuple(cuts))


def ghost_actor(motion: Motion, label: str, colour: Colour, opacity: float, start: int) -> Actor:
    actor = body_actor(motion, label)
    parts = tuple(replace(part, colour=colour) for part in actor.parts)
    return replace(actor, parts=parts, opacity=opacity, start=start)


def rigid_actor(label: str, parts: tuple[Part, ...], position: np.ndarray, world_from_body: np.ndarray) -> Actor:
    pose = kinematics.Pose(position[:, None], world_from_body[:, None])
    return Actor(label, parts, np.array([-1]), np.zeros((1, 3)), pose)


def prop_actor(prop: Prop, start: int) -> Actor:
    actor = rigid_actor(prop.kind.capitalize(), prop.parts, prop.centre, prop.world_from_object)
    return replace(actor, opacity=prop.opacity, start=start + prop.start, stays=prop.stays)


def unworn(head: HeadTrack) -> Bool[np.ndarray, " time"]:
    return np.zeros(len(head), bool) if head.worn is None else ~np.asarray(head.worn, bool)


def untracked(head: HeadTrack) -> Bool[np.ndarray, " time"]:
    """The frames that bridge a long gap in the log."""
    tracked = None if head.source is None else head.source.tracked
    return np.zeros(len(head), bool) if tracked is None else ~tracked


def head_actor(head: HeadTrack, label: str) -> Actor:
    """A camera's wire pyramid with its tip between the eyes, and a gable that shows which way is up."""
    tip, gable = np.zeros(3), np.array([0.16, 0, 0.085])
    rim = np.array([[0.16, 0.075, 0.05], [0.16, -0.075, 0.05], [0.16, -0.075, -0.05], [0.16, 0.075, -0.05]])
    wires = [*((tip, corner) for corner in rim), *zip(rim, np.roll(rim, 1, axis=0), strict=True)]
    wires += [(gable, rim[0] * [1, 0.45, 1]), (gable, rim[1] * [1, 0.45, 1])]
    parts = tuple(appearance.rod(0, start, end, style.WIRE_RADIUS, style.HEAD) for start, end in wires)
    world_from_head = rotations.normalize(np.asarray(head.world_from_head, float))
    actor = rigid_actor(label, parts, np.asarray(head.position, float), world_from_head)
    missing = unworn(head) | untracked(head)
    shown = ~missing if missing.any() else None
    return replace(actor, trail=style.TRAIL_FRAMES, cuts=tuple(map(int, head.breaks)), shown=shown)


def device_actor(head: HeadTrack, devices: Hands | Trackers, index: int, colour: Colour, label: str) -> Actor | None:
    """A wire octahedron about a device, in the frames in which it is tracked. It has no front, as devices differ."""
    position = np.asarray(devices.position[:, index], float)
    shown = devices.tracked[:, index] & np.isfinite(position).all(axis=1)
    if not shown.any():
        return None
    tips = style.DEVICE_RADIUS * np.vstack([np.eye(3), -np.eye(3)])
    wires = [(start, end) for start, end in combinations(tips, 2) if start @ end == 0]
    parts = tuple(appearance.rod(0, start, end, style.WIRE_RADIUS, colour) for start, end in wires)
    position = np.where(shown[:, None], position, head.position)
    cuts = tuple(sorted({*map(int, head.breaks), *(np.flatnonzero(np.diff(shown)) + 1).tolist()}))
    actor = rigid_actor(label, parts, position, np.tile(rotations.IDENTITY, (len(shown), 1)))
    return replace(actor, trail=style.DEVICE_TRAIL_FRAMES, cuts=cuts, shown=shown)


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

    past: Motion | None = None
    """Played first, which makes the motion a forecast. The head track starts with it; all else follows it."""

    futures: Sequence[Motion] = ()
    """Other samples of the forecast."""

    scene: Scene | None = None
    """Still objects besides the motion's own, in the person's world and with no axis over time."""

    dynamics: Dynamics | None = None
    """The motion's forces, of which the ground's and the assist are drawn."""

    inferred: bool = False
    """The body comes from what a head-worn device recorded."""

    def __len__(self) -> int:
        return self.present + len(self.subject)

    @property
    def present(self) -> int:
        """The frame at which the motion starts."""
        return 0 if self.past is None else len(self.past)

    @property
    def subject(self) -> Motion | HeadTrack:
        """It sets the length and the name."""
        subject = self.head if self.motion is None else self.motion
        if subject is None:
            raise ValueError("A replay needs a motion or a head track.")
        return subject

    @cached_property
    def resets(self) -> list[int]:
        """The frames of the resets, in order."""
        return sorted(self.present + int(frame) for frame in self.reset_frames)

    @cached_property
    def actors(self) -> tuple[Actor, ...]:
        """The subject comes first, after its past."""
        actors = []
        if self.motion is not None:
            actors.append(body_actor(self.motion, "Body", [frame - self.present for frame in self.resets]))
            if self.past is not None:
                forecast = replace(actors[0], label="Forecast", opacity=style.FORECAST_OPACITY, start=self.present)
                actors = [body_actor(self.past, "Past"), forecast]
        if self.head is not None:
            head = head_actor(self.head, "Head track")
            if actors and head.shown is not None:
                frames = len(actors[0])
                actors[0] = replace(actors[0], faint=np.pad(~head.shown, (0, frames))[:frames])
            actors += [head, *self.device_actors]
        if self.reference is not None:
            actors.append(ghost_actor(self.reference, "Reference", style.GHOST, style.GHOST_OPACITY, self.present))
        return (*actors, *self.future_actors, *self.prop_actors)

    @property
    def body(self) -> Actor:
        """The motion's own actor."""
        return self.actors[self.past is not None]

    @cached_property
    def arrows(self) -> list[forces.Arrow]:
        if self.motion is None or self.dynamics is None:
            return []
        return forces.arrows(self.dynamics, self.body.pose.joints[:, 0], self.motion.scale, self.body.faint)

    @cached_property
    def device_actors(self) -> list[Actor]:
        """The hands, then the trackers. The first of each gives the legend its colour."""
        if (head := self.head) is None:
            return []
        kinds = (
            (head.hands, "Hand tracks", {1: style.HEAD, 0: style.LEFT_DEVICE}),
            (head.trackers, "Trackers", {0: style.HEAD, 2: style.HEAD, 1: style.LEFT_DEVICE}),
        )
        return [
            actor
            for devices, label, colours in kinds
            for index, colour in colours.items()
            if devices and (actor := device_actor(head, devices, index, colour, label))
        ]

    @cached_property
    def future_actors(self) -> list[Actor]:
        """Numbered from 2, as their files are: the motion is the first sample."""
        return [
            ghost_actor(future, f"Sample {index + 2}", style.sample_colour(index), style.FUTURE_OPACITY, self.present)
            for index, future in enumerate(self.futures)
        ]

    @cached_property
    def lead(self) -> Actor:
        """What the camera follows: the subject, joined to its past."""
        if self.past is None:
            return self.actors[0]
        past, forecast = self.actors[:2]
        pose = kinematics.Pose(*map(np.concatenate, zip(past.pose, forecast.pose, strict=True)))
        return replace(past, pose=pose, cuts=tuple(self.resets))

    @cached_property
    def prop_actors(self) -> list[Actor]:
        still = [] if self.scene is None else [prop_actor(prop, 0) for prop in props(self.scene.lasting(1))]
        before, after = (None if motion is None else motion.scene for motion in (self.past, self.motion))
        scene, start = (before, 0) if after is None else (after, self.present)
        if before is not None and after is not None and np.array_equal(before.kind[-1:], after.kind[:1]):
            scene, start = Scene(*map(np.concatenate, zip(before, after, strict=True))), 0
        return still + [prop_actor(prop, start) for prop in props(scene, self.subject.scale)]
