"""Walks up to a box, leans on it with both hands and pushes it along."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float
from numpy.random import Generator

from egomjx.body import kinematics, skeleton
from egomjx.generated.curves import smooth, through
from egomjx.generated.objects import approach, hands
from egomjx.generated.script import TRUNK, Action
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene

DEPTHS, WIDTHS, HEIGHTS = (0.65, 0.9), (0.6, 0.9), (0.8, 1.15)  # m
MASSES = (4, 14)  # kg
FRICTION = 0.3  # Between the box and the floor.
HEAD_TO_FACE = 0.25  # m along the floor, from the head joint to the box while it is pushed.


def attempt(random: Generator, _: float, tallness: float) -> Motion | None:
    """`tallness`, from 0 to 1, picks the box's height."""
    depth, width, mass = (random.uniform(*limits) for limits in (DEPTHS, WIDTHS, MASSES))
    height = float(np.interp(tallness, [0, 1], HEIGHTS))
    speed = random.uniform(0.25, 0.6)
    seconds = random.uniform(0.5, min(1.5, 4.2 * speed)) / speed
    hand_height = height - np.interp(height, HEIGHTS, [0.06, 0.12])
    # The lower the hands, the further the trunk and knees must bend for the arms to reach.
    lean = np.interp(hand_height, [0.74, 0.88, 1.03], [0.98, 0.78, 0.5]) + random.uniform(0, 0.06)
    squat = np.interp(hand_height, [0.74, 0.88, 1.03], [0.15, 0.08, 0.03])
    stoop = TRUNK * (1 - np.cos(lean))
    braced = Action(1.0, drop=stoop + squat, stoop=stoop / (stoop + squat), look_down=-0.1, glance=0.25)
    actions = [
        approach.walk(random, random.uniform(1.2, 2.5), fastest=1.1),
        Action(0.3, look_down=0.3, glance=0.2),
        braced,
        replace(braced, seconds=seconds, forward=speed),
        braced,
        Action(random.uniform(1, 1.5), forward=-random.uniform(0, 0.25), glance=0.6),
    ]
    if sum(action.seconds for action in actions) > approach.SECONDS[1]:
        return None
    draft = approach.draft(actions, random)
    frames, (begins, ends) = len(draft), draft.times[3:5]
    heading = draft.commands.heading[round(ends * FPS)]
    forward, left = np.array([[np.cos(heading), np.sin(heading), 0], [-np.sin(heading), np.cos(heading), 0]])
    moving = through(frames, [begins - 0.3, begins + 0.1, ends - 0.1, ends + 0.35], [0, 1, 1, 0])

    # The box pushes back, and the body leans on it: its weight is ahead of where the feet press.
    feet = draft.feet()
    ahead = FRICTION * mass * hand_height / skeleton.MASSES.sum()
    qpos = draft.balanced(replace(feet, pressure=feet.pressure + ahead * moving[:, None] * forward[:2]), random)

    pose = kinematics.forward(qpos)
    face = _face(pose.joints[:, skeleton.HEAD] @ forward, moving)
    middle = np.average(qpos[:, :3] @ left, weights=moving)
    holding = through(frames, [begins - 1.05, begins - 0.3, ends + 0.35, ends + 1.1], [0, 1, 1, 0])
    # The hands come at the face from in front of it, and leave the same way.
    between = (face - 0.3 * (1 - holding))[:, None] * forward + middle * left + [0, 0, hand_height]
    spots = between[:, None] + random.uniform(0.16, 0.22) * np.array([left, -left])
    qpos += holding[:, None] * (hands.pressed(qpos, pose, spots, heading) - qpos)

    start = depth / 2 * forward + (middle + random.uniform(-0.03, 0.03)) * left
    box = Scene.single("box", start[:2], (depth, width, height), heading, mass).lasting(frames)
    return draft.cut(qpos, box.moved(face[:, None] * forward)) if 0.4 <= np.ptp(face) <= 1.5 else None


def _face(head: Float[np.ndarray, "time"], moving: Float[np.ndarray, "time"]) -> Float[np.ndarray, "time"]:
    """How far along the near face is. It keeps ahead of the head, but never comes back."""
    travelled = np.cumsum(moving * np.maximum(np.gradient(smooth(head, 0.2)), 0))
    return travelled + np.average(head - travelled, weights=moving) + HEAD_TO_FACE
