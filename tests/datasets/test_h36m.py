import numpy as np
import pytest

from egomjx.datasets import h36m
from egomjx.errors import InputError
from tests.methods.erd.motion.swings import swing, write_layout


@pytest.fixture
def folder(tmp_path):
    return write_layout(tmp_path / "h3.6m" / "dataset", ("walking", "eating", "walkingdog"), frames=10)


def names(takes):
    return [f"{take.path.parent.name}/{take.path.stem}" for take in takes]


def test_layout_is_found_from_above_and_nowhere_else(folder, tmp_path):
    assert h36m.find(folder) == h36m.find(tmp_path) == folder
    assert h36m.find(folder / "S1") is h36m.find(folder / "S1/walking_1.txt") is h36m.find(None) is None


def test_subject_5_is_held_out_and_every_second_frame_kept(folder):
    held_out, rest = (h36m.read(folder, ["walking"], held_out=side) for side in (True, False))
    assert names(held_out) == ["S5/walking_1", "S5/walking_2"]
    assert names(rest) == ["S1/walking_1", "S1/walking_2", "S11/walking_1", "S11/walking_2"]
    np.testing.assert_allclose(held_out[0].vectors, swing(51, 10)[::2], atol=1e-3)


def test_actions_are_the_papers_unless_all_are_asked_for(folder):
    assert {take.action for take in h36m.read(folder, [], held_out=True)} == {"walking", "eating"}
    assert len(h36m.read(folder, ["all"], held_out=True)) == 6
    with pytest.raises(InputError, match=r"no smoking for S5.*eating, walking, walkingdog"):
        h36m.read(folder, ["smoking"], held_out=True)


def test_two_skeletons_in_a_folder_are_refused(folder):
    write_layout(folder, subjects=[6], frames=10, size=21)
    with pytest.raises(InputError, match=r"walking_1\.txt: it has 21 numbers a line, and the other files have 99"):
        h36m.read(folder, [], held_out=False)
