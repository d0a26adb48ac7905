import json

import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.formats.openpose import JOINTS, read_keypoints


def person(count, confidence):
    """Each keypoint's x is its own number in the model."""
    return {"pose_keypoints_2d": [value for index in range(count) for value in (index, 0, confidence)]}


def test_both_models_give_the_same_joints_of_the_clearest_person_in_the_frames_order(tmp_path):
    frames = {2: [person(25, 0.2), person(25, 0.9)], 10: [person(18, 0.5)], 11: []}
    for number, people in frames.items():
        (tmp_path / f"walk_{number}_keypoints.json").write_text(json.dumps({"people": people}))
    body_25, coco, nobody = read_keypoints(tmp_path)
    names = [JOINTS.index(name) for name in ("right_shoulder", "left_wrist", "right_hip", "left_ankle")]
    np.testing.assert_array_equal(body_25[names], [[2, 0, 0.9], [7, 0, 0.9], [9, 0, 0.9], [14, 0, 0.9]])
    np.testing.assert_array_equal(coco[names, 0], [2, 7, 8, 13])
    assert not nobody.any()


@pytest.mark.parametrize(
    "text",
    ["{", "[]", '{"people": 3}', json.dumps({"people": [person(15, 1)]}), json.dumps({"people": [person(25, np.nan)]})],
)
def test_a_file_that_is_not_openposes_is_named(tmp_path, text):
    (tmp_path / "0.json").write_text(text)
    with pytest.raises(InputError, match=r"0\.json: .* keypoints"):
        read_keypoints(tmp_path)


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a folder with JSON files"):
        read_keypoints(tmp_path / "absent")
