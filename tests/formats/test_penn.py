import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.formats import penn
from tests.datasets.penn_action import annotate, some_joints


def test_pixels_count_from_the_corner_and_hidden_joints_are_unknown(tmp_path):
    joints = some_joints(2)
    joints[1, 4] = np.nan
    path = annotate(tmp_path / "a.mat", joints, train=-1, x=np.ones((2, 13), np.uint8))
    found = penn.decode(path.read_bytes(), path)
    assert not found.for_training
    assert found.joints[0, 0, 0] == 0.5
    np.testing.assert_allclose(found.joints[..., 1], joints[..., 1])


def test_real_bowler_seen_from_behind_has_their_right_on_the_right(samples):
    path = samples / "video/penn-action-0502.mat"
    x = dict(zip(penn.JOINTS, penn.decode(path.read_bytes(), path).joints[0, :, 0], strict=True))
    assert x["right_shoulder"] > x["left_shoulder"]
    assert x["right_hip"] > x["left_hip"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"y": None}, "no numbers called `y`"),
        ({"x": "text"}, "no numbers called `x`"),
        ({"x": np.ones((2, 14))}, "needs 13 joints"),
        ({"visibility": np.zeros((2, 13))}, "none of its joints"),
    ],
)
def test_wrong_fields_are_named(tmp_path, changes, cause):
    path = annotate(tmp_path / "a.mat", some_joints(2), **changes)
    with pytest.raises(InputError, match=cause):
        penn.decode(path.read_bytes(), path)


def test_file_cut_anywhere_is_refused(tmp_path):
    content = annotate(tmp_path / "a.mat", some_joints(2)).read_bytes()
    for length in range(0, 700, 23):
        with pytest.raises(InputError):
            penn.decode(content[:length], "a.mat")
