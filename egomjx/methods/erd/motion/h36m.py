"""The ERD paper's experiment on Human3.6M: the error in joint angles, up to 560 ms after eight prefixes."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.datasets.h36m import FPS, H36MSequence
from egomjx.errors import InputError
from egomjx.formats.h36m import ROOT_NUMBERS
from egomjx.methods.baselines.naive import ConstantVelocity, Frozen
from egomjx.methods.baselines.ngram import NGram
from egomjx.methods.erd.motion.dataset import STILL, MotionDataset
from egomjx.methods.erd.motion.inference import Predictor, predict_all
from egomjx.scoring.report import Report

SKELETON = "Human3.6M layout"
HORIZONS_MS = (80, 160, 240, 320, 400, 480, 560)

# The paper does not say which prefixes it drew. These are the ones that later work compares on, after Jain et al.
PREFIXES, PREFIX, SUFFIX, EARLIEST, SEED = 8, 50, 100, 16, 1234567890

_ROOT_SHARE = 0.05  # Radians for a standard deviation of the root, whose own units are unknown.


def dataset(sequences: Sequence[H36MSequence]) -> MotionDataset:
    plain = MotionDataset.of([sequence.vectors for sequence in sequences])
    spread = np.maximum(plain.scales.spread, STILL)
    jacobian = np.where(np.arange(len(spread)) < ROOT_NUMBERS, _ROOT_SHARE / spread, 1)
    return plain._replace(jacobian=plain.jacobian * jacobian[:, None, None].astype(np.float32))


def baselines(training: Sequence[H36MSequence]) -> dict[str, Predictor]:
    clips = [sequence.vectors for sequence in training]
    relative, angles = np.zeros(size := clips[0].shape[1], bool), np.arange(size) >= ROOT_NUMBERS
    return {"frozen": Frozen(relative), "velocity": ConstantVelocity(relative), "6gram": NGram.of(clips, angles)}


def windows(sequences: Sequence[H36MSequence]) -> Float[np.ndarray, "8 150 size"]:
    """Prefixes with what follows them, from one action's sequences in turn."""
    random, chosen = np.random.RandomState(SEED), []
    for index in range(PREFIXES):
        sequence = sequences[index % len(sequences)]
        if (end := len(sequence.vectors) - PREFIX - SUFFIX) <= EARLIEST:
            cause = f"the protocol needs {(EARLIEST + PREFIX + SUFFIX + 1) / FPS:.1f} s of it, and it is shorter"
            raise InputError(sequence.path, cause, "Copy it again, or leave its action out of --actions.")
        chosen.append(sequence.vectors[(start := random.randint(EARLIEST, end)) : start + PREFIX + SUFFIX])
    return np.stack(chosen)


def euler_angles(vectors: Float[np.ndarray, "... size"]) -> Float[np.ndarray, "... angles"]:
    """The joints' rotations as this literature's Euler angles, which turn about X, Y and Z the other way."""
    maps = np.asarray(vectors, float)[..., ROOT_NUMBERS:].reshape(*vectors.shape[:-1], -1, 3)
    matrix = rotations.to_matrix(rotations.from_rotvec(maps))
    x, z = np.arctan2(matrix[..., 1, 2], matrix[..., 2, 2]), np.arctan2(matrix[..., 0, 1], matrix[..., 0, 0])
    y = -np.arcsin(np.clip(matrix[..., 0, 2], -1, 1))
    return np.stack([x, y, z], axis=-1).reshape(*vectors.shape[:-1], -1)


def angle_errors(predicted: Float[np.ndarray, "n time size"], truth: Float[np.ndarray, "n 100 size"]) -> np.ndarray:
    """For each frame, the mean over prefixes of the Euclidean distance between the angles that truly move."""
    angles = euler_angles(truth)
    errors = (euler_angles(predicted) - angles[:, : predicted.shape[1]]) * (angles.std(axis=1, keepdims=True) > STILL)
    return np.linalg.norm(errors, axis=-1).mean(axis=0)


def evaluate(predictors: Mapping[str, Predictor], held_out: Sequence[H36MSequence]) -> list[Report]:
    """A row for each action and forecaster."""
    frames, rows = [ms * FPS // 1000 for ms in HORIZONS_MS], []
    for action in dict.fromkeys(sequence.action for sequence in held_out):
        past, truth = np.split(windows([each for each in held_out if each.action == action]), [PREFIX], axis=1)
        for name, predictor in predictors.items():
            errors = angle_errors(predict_all(predictor, past, frames[-1]), truth)
            by_horizon = {
                f"angle_error_{ms}ms": float(errors[n - 1]) for ms, n in zip(HORIZONS_MS, frames, strict=True)
            }
            rows.append({"action": action, "method": name} | by_horizon)
    return rows
