"""Walks up to a chair, turns, backs onto it and sits."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float
from numpy.random import Generator

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.generated.curves import fixations, through
from egomjx.generated.draft import Draft
from egomjx.generated.feet import Feet
from egomjx.generated.objects import approach
from egomjx.generated.script import Action
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene
from egomjx.scenes import surface

SEAT_SIDES, SEAT_HEIGHTS = (0.38, 0.55), (0.38, 0.58)  # m
BEGINS_SEATED, STAYS_SEATED = 0.15, 0.2  # Shares of the clips.
SHORTEST_STAY = 0.7  # s
RESTING, SHIN_CLEARANCE = 0.002, 0.02  # m from the seat.

_PELVIS = skeleton.SHAPES[0]


def attempt(random: Generator, variant: float, tallness: float) -> Motion | None:
    """`variant` and `tallness`, from 0 to 1, pick how the clip begins and ends, and the seat's height."""
    begins_seated, stays_seated = variant < BEGINS_SEATED, variant > 1 - STAYS_SEATED
    lowering, rising = random.uniform(1.1, 1.5, 2)
    stay = random.uniform(2.5, 4.5) if begins_seated or stays_seated else random.uniform(0.8, 1.8)
    # Half a turn is an approach from the front, and a quarter is one from the side.
    angle, rate = random.uniform(1.2, np.pi), random.uniform(1.2, 1.6)
    actions = [
        approach.walk(random, random.uniform(1.5, 2.5), fastest=1.1),
        Action(angle / rate, turn=rate * random.choice([-1, 1]), look_down=0.3, glance=0.2),
        Action(0.5, forward=-random.uniform(0.25, 0.45), look_down=0.2, glance=0.3),
        Action(lowering + stay + rising + 1, glance=random.uniform(0.3, 1)),
        approach.walk(random, 3, fastest=1.0),
    ]
    draft = approach.draft(actions, random)
    before = [step for step in draft.plan.steps if step.lift < draft.times[3:5].mean()]
    stopped, sets_off = before[-1].land, draft.plan.steps[len(before)].lift
    times = np.add([stopped, stopped + lowering, sets_off - rising, sets_off], [0.05, 0.05, -0.1, -0.1])

    end = times[2] - 0.8 if stays_seated else sets_off + random.uniform(0.8, 2.8 if begins_seated else 1.3)
    start = times[1] + 0.8 if begins_seated else max(draft.times[0], end - approach.SECONDS[1] + 0.05)
    if times[2] - times[1] < SHORTEST_STAY or (not begins_seated and start > draft.times[1] - 0.8):
        return None
    draft = replace(draft, kept=slice(round(start * FPS), round(end * FPS)))
    if draft.kept.stop - draft.kept.start < approach.SECONDS[0] * FPS:
        return None

    (depth, width), height = random.uniform(*SEAT_SIDES, 2), float(np.interp(tallness, [0, 1], SEAT_HEIGHTS))
    # The thighs slope down from a high seat, so one perches nearer its edge.
    perch = np.interp(height, [0.42, 0.5, 0.58], [0.19, 0.11, 0.075]) * random.uniform(0.85, 1)
    behind = max(random.uniform(0.23, 0.29), perch + 0.11)
    stance = before[-1].end, before[-1].support
    heading = (stance[0].yaw + stance[1].yaw) / 2
    forward = np.exp(1j * heading)
    spot = (stance[0].place + stance[1].place) / 2 - behind * forward
    middle = spot + forward * complex(perch - depth / 2, random.uniform(-0.15, 0.15) * (width - 0.2))
    chair = Scene.single("chair", (middle.real, middle.imag), (depth, width, height), heading)

    down = through(len(draft), times, [0, 1, 1, 0])
    draft = _seated_posture(draft, times, down, height, behind, random)
    feet = draft.feet()
    qpos = draft.balanced(feet, random)
    seated = np.column_stack([_on_seat(qpos, spot, heading, height), qpos[:, 3:]])
    seated = _thighs_out(seated, feet, chair, down > 0)
    # The pendulum carries the body over its feet for most of the way down, and the seat takes over at the end.
    qpos[:, :3] += down[:, None] ** 2 * (seated - qpos)[:, :3]
    return draft.cut(legs.solve(qpos, feet.ankles, feet.world_from_foot), chair.lasting(len(draft)))


def sits_well(gaps: Float[np.ndarray, "24 time"]) -> bool:
    """Whether, at these distances from the seat, it bears the pelvis or both thighs, and the shins are clear."""
    borne = np.minimum(gaps[0], gaps[legs.HIPS].max(axis=0)) < RESTING
    return bool(borne.sum() > FPS / 4 and gaps[legs.KNEES].min() > SHIN_CLEARANCE)


def _seated_posture(
    draft: Draft,
    times: Float[np.ndarray, "4"],
    down: Float[np.ndarray, "time"],
    height: float,
    behind: float,
    random: Generator,
) -> Draft:
    """`times` are when the body starts down, meets the seat, leaves it and stands. It is `behind` the ankles."""
    starts, meets, leaves, stands = times
    frames, settling = len(draft), min(0.8, (leaves - meets) / 2)
    # The further back the seat, the further the trunk must bow to keep the weight over the feet.
    bow = 2.7 * behind + random.uniform(-0.03, 0.08)
    keys = [starts - 0.15, meets - 0.3, meets + settling, leaves - settling, leaves + 0.3, stands + 0.15]
    bowing, resting = through(frames, keys, [(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (0, 0)]).T
    fidget, *gestures = fixations(random, frames, 1.5, 7)
    lean = random.uniform(-0.05, 0.3) + 0.8 * (height - SEAT_HEIGHTS[0]) + 0.25 * fidget
    arms = random.uniform([0, -0.35, 0.7], [0.4, 0.1, 1.3], (2, 3)) + 0.3 * np.transpose(gestures).reshape(-1, 2, 3)
    commands = replace(
        draft.commands,
        squat=down * (0.77 - height),
        lean=bow * bowing + lean * resting,
        arms=arms * resting[:, None, None],
    )
    return replace(draft, commands=commands, sway=draft.sway * (1 - bowing - resting) * (1 - down))


def _on_seat(
    qpos: Float[np.ndarray, "time 76"], spot: complex, heading: float, height: float
) -> Float[np.ndarray, "time 3"]:
    """Where the root is when the pelvis rests on the seat. It rolls from `spot` as it tips, and does not slide."""
    radius, forward = _PELVIS.size[0], np.array([np.cos(heading), np.sin(heading), 0])
    pitch = np.arcsin(rotations.rotate(qpos[:, 3:7], rotations.Z) @ forward)
    centre = [spot.real, spot.imag, height + radius] + radius * (pitch[:, None] - 0.2) * forward
    return centre - rotations.rotate(qpos[:, 3:7], _PELVIS.position)


def _thighs_out(
    qpos: Float[np.ndarray, "time 76"], feet: Feet, chair: Scene, frames: Bool[np.ndarray, "time"]
) -> Float[np.ndarray, "time 76"]:
    """Raised, in these frames, until the thighs rest on the seat's edge. They are rigid, where real ones give way."""
    raised = qpos[frames]
    for _ in range(3):
        raised = legs.solve(raised, feet.ankles[frames], feet.world_from_foot[frames])
        thighs = surface.spheres(kinematics.forward(raised))[:, legs.HIPS]
        gaps = chair.distance(thighs).min(axis=(0, 1, 3)) - surface.RADII[legs.HIPS[0]]
        raised[:, 2] += 1.15 * np.maximum(-gaps, 0)  # The knee stays down, so the thigh rises less than the hip.
    qpos = qpos.copy()
    qpos[frames] = raised
    return qpos
