"""A motion posed by formula, and ways to find it in a picture."""

from dataclasses import replace

import numpy as np

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.dynamics import Dynamics
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene


def walk(frames=30, speed=1.3, heading=0.0, start=(0.0, 0.0), scale=1.0, name="walk"):
    """Swings its limbs while it moves in a straight line, with its lowest point on the floor."""
    seconds = np.arange(frames) / FPS
    swing, lift = np.sin(2 * np.pi * seconds + 1), np.cos(2 * np.pi * seconds + 1)
    qpos = np.tile(kinematics.REST_QPOS, (frames, 1))
    qpos[:, :2] = np.array(start) + np.outer(seconds * speed, [np.cos(heading), np.sin(heading)])
    qpos[:, 3:7] = rotations.about(rotations.Z, heading)
    for side, sign in (("left", 1), ("right", -1)):
        angles = {
            "hip_y": -0.1 - 0.35 * sign * swing,
            "knee_y": 0.1 + 0.8 * np.maximum(sign * lift, 0),
            "shoulder_x": -1.3,
            "shoulder_z": -0.5 + 0.3 * sign * swing,
            "shoulder_y": 0.7,
            "elbow_z": -0.4,
        }
        for hinge, angle in angles.items():
            qpos[:, 7 + skeleton.HINGES.index(f"{side}_{hinge}")] = angle
    qpos[:, 2] -= kinematics.clearance(kinematics.forward(qpos)).min(axis=1)
    return Motion(qpos, name, scale)


def furnished(motion):
    """With an object of each kind and some padding. The box tips over from frame 10 to frame 20."""
    scene = Scene.of(
        Scene.single("chair", (-0.6, 0.2), (0.45, 0.45, 0.45), heading=0.4),
        Scene.single("step", (0.6, -0.7), (0.5, 0.8, 0.2)),
        Scene.single("box", (0.7, 0.6), (0.4, 0.4, 0.4)),
        Scene.single("obstacle", (-0.3, 1.3), (0.4, 0.4, 1.5)),
    )
    scene = Scene(*map(np.array, scene.padded(6).lasting(len(motion))))
    progress = np.clip(np.arange(len(motion)) / 10 - 1, 0, 1)
    scene.centre[:, 2, 0] += 0.5 * progress
    scene.world_from_object[:, 2] = rotations.about(rotations.Y, progress * np.pi / 2)
    return replace(motion, scene=scene)


def pressing(motion, left, right, mass=70.0):
    """Steady forces under the ankles, in body weights. A foot with no force has no centre of pressure."""
    frames = len(motion)
    force = np.tile(np.array([left, right], float) * mass * 9.81, (frames, 1, 1))
    contact = force.any(axis=-1)
    under = motion.joints[:, skeleton.bodies("left_ankle", "right_ankle")] * [1, 1, 0]
    torque, centre, assist, other = (np.zeros((frames, width)) for width in (69, 3, 6, 3))
    return Dynamics(force, np.where(contact[..., None], under, np.nan), contact, torque, centre, assist, other, mass)


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def arrow_pixels(image):
    """Forces alone are pink or purple."""
    red, green, blue = np.moveaxis(image[..., :3].astype(int), -1, 0)
    return (red > green + 50) & (blue > green + 25) & (red > blue)


def prop_pixels(image, colour):
    """Those of this colour, however they are lit."""
    shares = image[..., :3] / np.maximum(image[..., :3].sum(axis=-1, keepdims=True), 1)
    return (np.abs(shares - np.array(colour) / sum(colour)).max(axis=-1) < 0.012) & (
        image.max(axis=-1) < 1.15 * max(colour)
    )


def body_pixels(image):
    """The body alone is orange."""
    red, green, blue = np.moveaxis(image[..., :3].astype(int), -1, 0)
    return (red > blue + 50) & (green > blue + 10)


def ghost_pixels(image):
    red, green, blue = np.moveaxis(image[..., :3].astype(int), -1, 0)
    return (blue > red + 45) & (blue > green + 25)


def future_pixels(image):
    red, green, blue = np.moveaxis(image[..., :3].astype(int), -1, 0)
    return (blue > green + 30) & (blue > red + 15) & (red > green + 5)


def head_pixels(image):
    red, green, blue = np.moveaxis(image[..., :3].astype(int), -1, 0)
    return (green > red + 50) & (green >= blue)


def bounds(mask):
    """Left, top, right and bottom, as fractions of the picture."""
    rows, columns = np.nonzero(mask)
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) / np.tile(mask.shape[::-1], 2)
