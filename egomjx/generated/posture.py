"""Everything above the legs: the pelvis's turn, the spine, the gaze and the arms."""

from functools import reduce

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.body.rotations import X, Y, Z
from egomjx.generated.balance import pendulum
from egomjx.generated.curves import fixations, smooth, wander
from egomjx.generated.feet import Feet
from egomjx.generated.footsteps import SIDES
from egomjx.generated.script import Commands
from egomjx.generated.style import Style
from egomjx.motion.motion import FPS

WIDEST_GAZE = np.radians(100)  # From the hips. The chest takes a quarter, which leaves the neck under 70°.
GAZE_PITCH = np.radians([-20, 55])  # From up to down, when upright.
GAZE_LEAD = 0.45  # s by which the head turns ahead of the path.

SPINE = skeleton.bodies("spine1", "spine2", "spine3")
NECK = skeleton.bodies("neck", "head")
AS_LEFT = np.array([[1, 1, 1, 1], [1, -1, 1, -1]])  # Mirrors the right limb's rotation, so both are posed alike.

_ARMS = [skeleton.bodies(f"left_{part}", f"right_{part}") for part in ("collar", "shoulder", "elbow", "wrist", "hand")]


def posture(commands: Commands, feet: Feet, style: Style, random: np.random.Generator) -> Float[np.ndarray, "time 76"]:
    """`qpos` with the toes bent, but with straight legs and the pelvis at the origin."""
    frames = len(commands)
    heading = smooth(feet.yaw.mean(axis=-1), 0.2)
    apart = (feet.ankles[:, 0, :2] - feet.ankles[:, 1, :2]) @ [1, 1j]
    stride = smooth((apart * np.exp(-1j * heading)).real, 0.06)
    load = smooth(feet.load, 0.09)
    yaw, pitch = _gaze(commands, heading, style, random)
    drift = wander(random, frames, 0.7, 5)
    # The trunk tilts the way it is pushed. That leans it into starts and turns, and spares the head each step's surge.
    mass = pendulum(feet.pressure, np.full(frames, skeleton.OFFSETS[0, 2]))
    tilt = style.steadying * ((smooth(mass, 0.2) - mass) @ [1, 1j]) * np.exp(-1j * heading)
    lean = commands.lean + 0.015 * commands.speed + tilt.real + 0.012 * drift[0]

    # The hips take most of a lean, and the spine curves through the rest.
    world_from_pelvis = turns(
        (Z, heading - style.hip_swing * stride + 0.06 * yaw), (X, style.hip_drop * load), (Y, 0.6 * lean)
    )
    bend = 0.6 * lean + style.slouch + 0.18 * pitch
    world_from_chest = turns(
        (Z, heading + 0.7 * style.hip_swing * stride + 0.02 * drift[1]),
        (Y, 0.6 * lean + bend),
        (Z, 0.25 * yaw + 0.5 * commands.twist),
        (X, -tilt.imag - style.shoulder_roll * stride + 0.015 * drift[2]),
    )
    # The head is held steady in the world, and nods only a little against the bob of each step.
    tremor = wander(random, frames, 0.12, 3) * (0.004 + 0.005 * commands.speed)
    nod = -0.06 * (stride**2 - smooth(stride**2, 0.3))
    world_from_head = turns(
        (Z, heading + 0.03 * stride),
        (Y, 0.6 * commands.lean),
        (Z, yaw + tremor[0]),
        (Y, pitch * (1 - 0.4 * commands.lean) + nod + tremor[1] + 0.02 * drift[3]),
        (X, -0.3 * style.shoulder_roll * stride + tremor[2] + 0.035 * drift[4]),
    )

    local = np.tile(rotations.IDENTITY, (frames, len(skeleton.BODIES), 1))
    local[:, 0] = world_from_pelvis
    local[:, SPINE] = _shared(world_from_pelvis, world_from_chest, [0.45, 0.3, 0.25])
    local[:, NECK] = _shared(world_from_chest, world_from_head, [0.5, 0.5])
    local[:, legs.TOES] = rotations.about(Y, -feet.toe_bend)
    for bodies, left_handed in zip(_ARMS, _arms(commands, stride, 0.6 * lean + bend, style, random), strict=True):
        local[:, bodies] = left_handed * AS_LEFT
    return kinematics.to_qpos(np.zeros((frames, 3)), local)


def turns(*turns: tuple[np.ndarray, np.ndarray]) -> Float[np.ndarray, "... 4"]:
    """Turns by (axis, angle), each in the frame that the ones before it leave."""
    return reduce(rotations.multiply, (rotations.about(axis, angle) for axis, angle in turns))


def _shared(
    world_from_base: Float[np.ndarray, "time 4"], world_from_tip: Float[np.ndarray, "time 4"], shares: list[float]
) -> Float[np.ndarray, "time joints 4"]:
    """The local rotations of a chain of joints that divide one turn between them."""
    turn = rotations.to_rotvec(rotations.multiply(rotations.inverse(world_from_base), world_from_tip))
    return rotations.from_rotvec(turn[:, None] * np.array(shares)[:, None])


def _gaze(
    commands: Commands, heading: Float[np.ndarray, "time"], style: Style, random: np.random.Generator
) -> tuple[Float[np.ndarray, "time"], Float[np.ndarray, "time"]]:
    """The head's yaw from the heading, and its downward pitch."""
    across, down = fixations(random, len(commands), style.fixation, 2) * commands.glance
    soon = np.minimum(np.arange(len(commands)) + round(GAZE_LEAD * FPS), len(commands) - 1)
    yaw = 2.7 * across + 0.8 * (commands.heading[soon] - heading) + commands.twist
    pitch = style.look_down + commands.look_down + 0.65 * down
    middle, half = GAZE_PITCH.mean(), np.ptp(GAZE_PITCH) / 2
    return WIDEST_GAZE * np.tanh(yaw / WIDEST_GAZE), middle + half * np.tanh(1.2 * (pitch - middle) / half)


def _arms(
    commands: Commands,
    stride: Float[np.ndarray, "time"],
    chest_pitch: Float[np.ndarray, "time"],
    style: Style,
    random: np.random.Generator,
) -> list[Float[np.ndarray, "time 2 4"]]:
    """The local rotations of collar, shoulder, elbow, wrist and hand, with both arms posed as left ones."""
    lift, outward, elbow = np.moveaxis(commands.arms, -1, 0)
    drift = wander(random, len(commands), 0.6, 8).T.reshape(-1, 2, 4).transpose(2, 0, 1)
    # A hanging arm swings against the leg on its side, and a busy one hardly swings.
    busy = np.tanh(np.abs(lift) + elbow)
    swing = -SIDES * style.arm_swing * stride[:, None] * (1 - 0.85 * busy)
    # Arms hang by gravity when the chest leans, and go forward to clear the knees in a squat.
    squat = commands.squat[:, None] * (1 - busy)
    flexion = lift + swing + 0.85 * chest_pitch[:, None] + 0.9 * squat - 0.15 * style.elbow_bend + 0.03 * drift[0]
    flexion = 2.9 * np.tanh(flexion / 2.9)
    shrug = -0.14 + 0.12 * lift**2 / (1 + 0.25 * lift**2)
    elbow = style.elbow_bend + elbow + 0.6 * swing + 0.8 * swing**2 + 1.2 * squat + (0.04 + 0.12 * busy) * drift[1]
    spread = style.arm_spread + 0.25 * squat + 0.015 * drift[2]
    collar = turns((Z, -0.1 * flexion), (X, shrug))
    # The upper arm rolls inwards, so that a bent elbow brings the hand in front of the body.
    chest_from_arm = turns((Z, outward), (Y, -flexion), (X, spread - np.pi / 2), (Y, 0.25 + 0.1 * busy))
    return [
        collar,
        rotations.multiply(rotations.inverse(collar), chest_from_arm),
        turns((Z, -np.clip(elbow, 0, 2.4)), (Y, 0.1 + 0.6 * busy + 0.1 * drift[3])),
        rotations.about(X, 0.2 * busy + 0.08 * drift[3] - 0.05),
        rotations.about(X, -0.3 - 0.2 * busy),
    ]
