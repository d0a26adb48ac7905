from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.datasets.h36m import H36MSequence
from egomjx.errors import InputError
from egomjx.methods.erd.motion import h36m


def ramp(frames, rate=1.0):
    """The root runs off, and the first joint turns about X by `rate` a frame."""
    vectors = np.zeros((frames, 12))
    vectors[:, 0], vectors[:, 6] = 50 * np.arange(frames), rate * np.arange(frames)
    return H36MSequence(Path("S5/walking_1.txt"), "walking", vectors)


def test_euler_angles_are_those_of_the_inverse_rotation():
    maps = np.random.default_rng(0).normal(0, 0.7, (5, 3))
    expected = Rotation.from_rotvec(maps).inv().as_euler("xyz")
    np.testing.assert_allclose(h36m.euler_angles(np.append(np.ones(6), maps)), expected.ravel(), atol=1e-7)


def test_prefixes_alternate_between_the_takes():
    windows = h36m.windows([ramp(1500), ramp(1500, -1)])
    assert windows.shape == (8, 150, 12)
    assert np.sign(windows[:, 0, 6]).tolist() == [1, -1] * 4
    assert len(set(np.abs(windows[:, 0, 6]))) == 8
    with pytest.raises(InputError, match=r"walking_1\.txt: the protocol needs 6\.7 s"):
        h36m.windows([ramp(166)])


def test_error_leaves_out_the_root_and_angles_that_never_move():
    truth = ramp(100, 0.01).vectors[None]
    predicted = truth[:, :14] + np.array([9, 9, 9, 1, 1, 1, 0.2, 0, 0, 0.5, 0, 0])
    np.testing.assert_allclose(h36m.angle_errors(predicted, truth), 0.2, atol=1e-7)


def test_horizons_are_counted_at_25_frames_a_second():
    sequences = [ramp(200, 0.01)]
    (row,) = h36m.evaluate({"frozen": h36m.baselines(sequences)["frozen"]}, sequences)
    assert [row[f"angle_error_{ms}ms"] for ms in (80, 400, 560)] == pytest.approx([0.02, 0.1, 0.14], abs=1e-5)
