"""Fits the weights of the cues that tell a log's axes, and prints them as `conventions/cues.py` holds them.

python benchmarks/cue_weights.py SAMPLES

It is a logistic regression that must pick the true axes from all 144 square pairings, with no preference among them.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import tyro
from recordings import tracks_of
from scipy.optimize import minimize
from scipy.special import log_softmax

from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.recordings.conventions import axes, cues
from egomjx.recordings.poses import Poses

CAPTURED = ("cmu/train", "rocketbox", "accad", "cmu/val", "everyday/val")
WORN = ("trackers/val", "vive/val")

PIECE, MOST_PIECES = 10 * FPS, 3  # A long clip must not outvote the others.
RIDGE = 3e-4


def examples(track: HeadTrack) -> Iterator[np.ndarray]:
    """Each cue's value under each pairing, the true one first: with and without the hands, and a floor at 0."""
    assert track.hands is not None
    hands = np.where(track.hands.tracked[..., None], track.hands.position - track.position[:, None], np.nan)
    mounts = sorted(axes.SQUARE, key=lambda mount: mount.axes != ("+x", "+z"))
    pairings = axes.stacked(axes.UPS, mounts)
    for start in range(0, min(len(track) - FPS, PIECE * MOST_PIECES), PIECE):
        frames = Poses(np.arange(len(track)) / FPS, track.position, track.world_from_head)
        frames = frames.take(piece := np.arange(start, min(start + PIECE, len(track))))
        trial = cues.Trial.of(frames, *pairings)
        adrift = cues.Trial.of(frames._replace(position=frames.position - frames.position[0]), *pairings)
        movement, held = cues.of_movement(trial), cues.of_hands(trial, hands[piece])
        for posture in (cues.of_posture(trial), cues.of_posture(adrift)):
            for found in (posture | movement, posture | movement | held):
                shape = len(axes.UPS), len(mounts)
                yield np.stack([np.broadcast_to(found.get(name, 0), shape).ravel() for name in cues.WEIGHTS], axis=1)


def fit(groups: Sequence[np.ndarray]) -> dict[str, float]:
    """Each group of examples counts alike, so that the few real headsets weigh as much as the many actors."""
    values = np.concatenate(groups)
    share = np.concatenate([np.full(len(group), 1 / len(group) / len(groups)) for group in groups])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds = log_softmax(-values @ weights, axis=1)
        slope = share @ values[:, 0] - np.tensordot(share[:, None] * np.exp(log_odds), values, 2)
        return RIDGE * weights @ weights - share @ log_odds[:, 0], slope + 2 * RIDGE * weights

    best = minimize(loss, np.ones(len(cues.WEIGHTS)), jac=True, bounds=[(0, None)] * len(cues.WEIGHTS)).x
    return {name: round(float(weight), 1) for name, weight in zip(cues.WEIGHTS, best, strict=True)}


def main(samples: Path, /) -> None:
    """Fits on the training and validation sets under `samples`."""
    captured, worn = ([track for name in names for track in tracks_of(samples, name)] for names in (CAPTURED, WORN))
    # A log with no clock is read at 30 rows a second, which makes a headset's three times too slow.
    worn += tracks_of(samples, "vive/val", rate_known=False)
    weights = fit([np.array([each for track in tracks for each in examples(track)]) for tracks in (captured, worn)])
    print(f"WEIGHTS = {weights}")
    print("These are the shipped weights." if weights == cues.WEIGHTS else "The shipped weights differ.")


if __name__ == "__main__":
    tyro.cli(main)
