"""A head track from optical flow, for plantrack: turns from geometry, and the rest from the regressor."""

import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.control.features import turned
from egomjx.estimation.gait import orientation
from egomjx.methods.posereg import states
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.vision.flow import Flow

# The share of the way by which tilt and height go to the regressed ones in a frame, or they would drift.
_RIGHTING = 0.1


def track(flow: Flow, said: states.States) -> HeadTrack:
    """`said` is what the regressor made of the flow. The track starts over the origin, heading along x."""
    head, scale = states.parts(said.astype(float)), flow.height / skeleton.STATURE
    velocity, spins = head["head_velocity"], rotations.from_rotvec(flow.values[:, :3].astype(float) / FPS)
    turns, heights = [orientation(np.zeros(()), head["head_tilt"][0])], [head["eye_height"][0, 0]]
    for frame in range(1, len(flow)):
        turn, height = rotations.multiply(turns[-1], spins[frame]), heights[-1] + velocity[frame - 1, 2] / FPS
        turns.append(rotations.slerp(turn, orientation(rotations.heading(turn), head["head_tilt"][frame]), _RIGHTING))
        heights.append(height + _RIGHTING * (head["eye_height"][frame, 0] - height))
    world_from_head = rotations.normalize(np.array(turns))
    steps = turned(velocity[:, :2], rotations.heading(world_from_head)) / FPS
    position = scale * np.column_stack([np.cumsum(steps, axis=0) - steps, heights])
    return HeadTrack(position, world_from_head, flow.height, flow.name, notes=flow.notes)
