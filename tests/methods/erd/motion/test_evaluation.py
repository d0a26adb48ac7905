import numpy as np
import pytest

from egomjx import generated
from egomjx.body import kinematics, skeleton
from egomjx.control.perform import Performance
from egomjx.methods.erd.motion import evaluation
from egomjx.motion.motion import Motion


def gliding(frames, name=""):
    """Forward at 1 cm a frame."""
    qpos = np.tile(kinematics.REST_QPOS, (frames, 1))
    qpos[:, 0] = 0.01 * np.arange(frames)
    return Motion(qpos, name)


def frozen(start):
    return Motion(start.past.qpos[[-1] * evaluation.FUTURE])


def test_starts_have_a_second_before_and_400_ms_after():
    starts = evaluation.starts([gliding(41), gliding(42), gliding(130)])
    assert [len(start.truth) - 1 for start in starts] == [12, 90, 90, 80, 70, 60, 50, 40, 30, 20]
    assert all(len(start.past) == 30 and start.past.qpos[-1, 0] == start.truth.qpos[0, 0] for start in starts)


def test_error_is_read_between_frames_and_relative_to_the_root():
    clip = gliding(120)
    clip.qpos[30:, 7 + skeleton.HINGES.index("left_knee_y")] = 1e-3 * np.arange(1, 91)
    start = evaluation.starts([clip])[0]
    report, rest = evaluation.score_start(start, frozen(start)), clip.joints[0]
    knee, *below = rest[skeleton.bodies("left_knee", "left_ankle", "left_foot")]
    per_frame = np.linalg.norm((below - knee)[:, [0, 2]], axis=-1).sum() / 24
    for ms in evaluation.HORIZONS_MS:
        assert report[f"mpjpe_{ms}ms_mm"] == pytest.approx(per_frame * ms * 0.03, rel=1e-3)
    assert report["world_mpjpe_3000ms_mm"] == pytest.approx(900, abs=5)


def test_a_horizon_counts_only_the_starts_that_reach_it_and_a_fall_counts_anywhere():
    starts = evaluation.starts([gliding(42, "short"), gliding(120, "long")], stride=100)
    futures = [
        Performance(frozen(s), np.tile([3, 4, 0, 0, 0, 1], (90, 1)), r)
        for s, r in zip(starts, [(60, 80), ()], strict=True)
    ]
    report = evaluation.summarise(starts, futures)
    assert (report["starts"], report["starts_with_3s"], report["success"], report["resets"]) == (2, 1, 0.5, 2)
    assert (report["world_mpjpe_3000ms_mm"], report["assist_force_n"]) == pytest.approx((900, 5))
    assert ["mpjpe_1000ms_mm" in clip for clip in report["clips"]] == [False, True]


def test_walking_is_neither_freezing_nor_gliding_nor_flying():
    walk = generated.generate("walk", 900).qpos[:150]
    assert evaluation.keeps_walking(Motion(walk))
    assert not evaluation.keeps_walking(Motion(walk[np.minimum(np.arange(150), 80)]))
    assert not evaluation.keeps_walking(Motion(np.column_stack([walk[:, :7], walk[[0] * 150, 7:]])))
    assert not evaluation.keeps_walking(Motion(walk).moved(np.array([0, 0, 0.5])))


def test_walking_on_is_counted_over_the_starts_in_walks_and_a_fall_is_not_walking():
    walk = generated.generate("walk", 900)
    starts = evaluation.starts([gliding(120), *[Motion(walk.qpos[60:110])] * 4], stride=100)
    assert [start.in_walk for start in starts] == [False, True, True, True, True]
    onwards = Motion(walk.qpos[90:180])
    futures = [onwards, onwards, onwards, frozen(starts[3]), Performance(onwards, np.zeros((90, 6)), (50,))]
    report = evaluation.summarise(starts, futures)
    assert (report["starts_in_walks"], report["walks_on"]) == (4, 0.5)
