"""Walks round one obstacle, or between two, that stand in the straight way."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from egomjx.body import kinematics
from egomjx.generated.kinds import SIDEWAYS_ACCELERATION
from egomjx.generated.objects import approach
from egomjx.generated.script import Action
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene
from egomjx.scenes import obstacles, surface

TWO_OBSTACLES = 0.35  # The share of the clips.
FASTEST = 1.3  # m/s


def attempt(random: Generator, variant: float, _: float) -> Motion | None:
    """`variant`, from 0 to 1, picks how many obstacles there are."""
    two = variant < TWO_OBSTACLES
    angle, detour = random.uniform([0.6, 0.75], [1.0, 1.15])
    side = random.choice([-1, 1])
    # Turning out by `angle` and back again, each in `bend` seconds, takes the path about `detour` to the side.
    bend = random.uniform(1.0, 1.2 if two else 1.8)
    speed = min(detour / (bend * np.sin(angle)), FASTEST)
    ahead = Action(0, speed, look_down=random.uniform(0, 0.3), glance=random.uniform(0.1, 0.8))
    turns = [1, -1, -1, 0, 1, 1, -1] if two else [1, -1, -1, 1]
    actions = [
        replace(ahead, seconds=random.uniform(0.2, 1.2)),
        *(replace(ahead, seconds=bend, turn=side * turn * angle / bend) for turn in turns),
        replace(ahead, seconds=random.uniform(0.2, 1.2)),
    ]
    if speed * angle / bend > SIDEWAYS_ACCELERATION or sum(action.seconds for action in actions) > approach.SECONDS[1]:
        return None
    draft = approach.draft(actions, random)
    motion = draft.cut(draft.balanced(draft.feet(), random))

    path, centres = motion.qpos[:, :2] @ np.array([1, 1j]), surface.spheres(kinematics.forward(motion.qpos))
    straight = np.linspace(motion.qpos[0, :3], motion.qpos[-1, :3], 200) * [1, 1, 0] + [0, 0, 0.2]
    blocks = []
    for widest, inward in [(3, -side), (6, side)][: 1 + two]:
        place = path[round((draft.times[widest] - draft.times[0]) * FPS)]
        obstacle = obstacles.near(centres, place, inward * 1j * path[-1] / abs(path[-1]), random)
        if obstacle is None or obstacle.distance(straight).min() > 0:
            return None
        blocks.append(obstacle)
    return replace(motion, scene=Scene.of(*blocks).lasting(len(motion)))
