"""The humanoid's MuJoCo model."""

import mujoco

from egomjx.body import skeleton
from egomjx.motion.motion import FPS

SUBSTEPS = 4
"""Physics steps in a frame, as in the MJCF: 120 Hz."""

PELVIS = 1
"""Its index among MuJoCo's bodies, after the world."""


def load_model(substeps: int = SUBSTEPS) -> mujoco.MjModel:
    """The humanoid on a floor, taking `substeps` physics steps to a frame."""
    spec = mujoco.MjSpec.from_file(str(skeleton.MJCF))
    spec.option.timestep = 1 / (FPS * substeps)
    # Stable PD (Tan, Liu and Turk, 2011) solves (M + dt kd) a = torque, and armature is what adds to M's diagonal.
    for name, damping in zip(skeleton.HINGES, skeleton.DAMPING, strict=True):
        spec.joint(name).armature = spec.option.timestep * damping
    return spec.compile()
