import numpy as np
import pytest
from scipy import ndimage

from egomjx import generated
from egomjx.body import kinematics, skeleton
from egomjx.estimation import filters
from egomjx.estimation.augmentation import EXTRA_ROWS, noisy_hands

POSE = kinematics.forward(generated.demo().qpos[:150])


def test_training_hands_are_absent_single_lost_frozen_and_offset():
    random = np.random.default_rng(0)
    draws = [noisy_hands(POSE, random.normal(size=(150 + EXTRA_ROWS, 2, 3))) for _ in range(400)]
    tracked = np.array([hands.tracked.mean(axis=0) for hands in draws])
    seen = [hands for hands in draws if hands.tracked.all()]
    gaps = np.array(
        [np.linalg.norm(hands.position - POSE.joints[:, skeleton.WRISTS], axis=-1).mean() for hands in seen]
    )
    assert np.mean(tracked.max(axis=1) == 0) == pytest.approx(0.47, abs=0.08)
    assert np.mean((tracked.min(axis=1) == 0) & (tracked.max(axis=1) == 1)) > 0.02
    assert np.mean((tracked > 0.1) & (tracked < 0.9)) > 0.05
    assert min(np.mean(gaps == 0), np.mean(gaps > 0.05)) > 0.15
    assert any((np.diff(hands.position, axis=0) == 0).all(axis=-1).any() for hands in seen)
    assert {hands.oriented.max() for hands in seen} == {0, 1}


def test_filters_agree_with_scipys():
    values = np.random.default_rng(0).normal(size=(20, 2))
    np.testing.assert_allclose(filters.smooth(values, 1.2), ndimage.gaussian_filter1d(values, 1.2, 0, mode="nearest"))
    np.testing.assert_array_equal(filters.dilate(values, 2), ndimage.maximum_filter1d(values, 5, 0))
