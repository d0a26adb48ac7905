"""Scoring bodies from rendered video against the motions that were filmed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from egomjx.body import rotations
from egomjx.control.features import turned
from egomjx.control.perform import Performance
from egomjx.methods.posereg import states
from egomjx.methods.posereg.dataset import under_way
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.scoring import angles, metrics
from egomjx.scoring.report import Report, score


def aligned(motion: Motion, truth: Motion) -> Motion:
    """A video knows neither where it starts nor which way is north, so the head in the first frame settles both."""
    own, true = (HeadTrack.of(Motion(each.qpos[:1])) for each in (motion, truth))
    turn = (rotations.heading(true.world_from_head) - rotations.heading(own.world_from_head))[0]
    place = np.append(true.position[0, :2] - turned(own.position[0, :2], turn), turn)
    return replace(motion, qpos=states.placed(motion.qpos, place), scene=None)


def scored(done: Performance, truth: Motion, align: bool = True) -> Report:
    """Feet and penetration are scored where the body was simulated, among any seats that were inferred."""
    motion = aligned(done.motion, truth) if align else done.motion
    figures = {
        "mpjpe_mm": metrics.mpjpe_mm(motion, truth),
        "world_mpjpe_mm": metrics.world_mpjpe_mm(motion, truth),
        "pose_error": angles.pose_error(motion, truth),
        "velocity_error": angles.velocity_error(motion, truth),
        "acceleration": angles.average_acceleration(motion),
    }
    return {"name": truth.name} | score(done.motion, done.assist, done.reset_frames) | figures


def mean_poses(truths: Sequence[Motion]) -> list[Performance]:
    """The set's own mean angles throughout, upright, which is given the true root's place and heading."""
    mean = np.concatenate([truth.qpos[:, 7:] for truth in truths]).mean(axis=0)
    held = []
    for truth in truths:
        upright = rotations.about(rotations.Z, rotations.heading(truth.qpos[:, 3:7]))
        qpos = np.hstack([truth.qpos[:, :3], upright, np.tile(mean, (len(truth), 1))])
        held.append(Performance(replace(truth, qpos=qpos), np.zeros((0, 6)), ()))
    return held


def walks_or_runs(motion: Motion) -> bool:
    """From its start to its end."""
    return under_way(motion) > 0.95
