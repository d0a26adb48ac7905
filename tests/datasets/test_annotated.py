import numpy as np
import pytest

from egomjx.datasets.annotated import is_annotated, read_annotated
from egomjx.errors import InputError
from tests.datasets.penn_action import add_video, annotate, some_joints
from tests.formats.test_video import write

RED = np.full((3, 32, 48, 3), [250, 0, 0], np.uint8)


@pytest.fixture
def folder(tmp_path):
    add_video(tmp_path, "0001", RED, some_joints(3), train=1)
    add_video(tmp_path, "0002", RED, some_joints(3), train=-1)
    return tmp_path


def test_folder_gives_one_split_in_rgb(folder):
    assert is_annotated(folder)
    assert not is_annotated(folder / "frames")
    (train,), (test,) = read_annotated(folder, "train"), read_annotated(folder, "test", fps=25)
    assert (train.name, test.name) == ("0001", "0002")
    frames = list(test.frames())
    assert [frame.time for frame in frames] == [0, 0.04, 0.08]
    np.testing.assert_allclose(frames[0].image, RED[0], atol=5)


def test_missing_or_broken_picture_is_named(folder):
    (folder / "frames/0001/000002.jpg").unlink()
    with pytest.raises(InputError, match="0001: its annotation has 3 frames, and it has 2"):
        read_annotated(folder, "train")
    (folder / "frames/0002/000002.jpg").write_bytes(b"no picture")
    with pytest.raises(InputError, match=r"000002\.jpg: it is not a picture"):
        list(read_annotated(folder, "test")[0].frames())


def test_empty_split_is_refused(folder):
    (folder / "labels/0002.mat").unlink()
    with pytest.raises(InputError, match="test split"):
        read_annotated(folder, "test")


def test_video_must_have_as_many_frames_as_its_annotation(tmp_path):
    video = write(tmp_path / "a.mp4")
    annotate(tmp_path / "a.mat", some_joints(10))
    assert len(list(read_annotated(video, "test")[0].frames())) == 10
    for count in (9, 11):
        annotate(tmp_path / "a.mat", some_joints(count))
        with pytest.raises(InputError, match=f"annotation has {count} frames"):
            list(read_annotated(video, "test")[0].frames())
