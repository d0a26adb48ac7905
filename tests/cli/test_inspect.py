import json

import pytest
import tyro

from egomjx import generated
from egomjx.cli import inspect
from egomjx.errors import InputError
from egomjx.export import output
from tests.recordings.head_logs import rows, write


@pytest.fixture
def run(capsys):
    def run(*words):
        inspect.run(tyro.cli(inspect.Options, args=list(map(str, words))))
        return capsys.readouterr().out

    return run


@pytest.fixture(scope="module")
def motions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("motions")
    output.write(generated.demo(), folder / "demo.BVH")
    (folder / "LICENSE\x1b[2J.txt").write_text("Terms")
    return folder


def test_a_head_track_shows_its_assumptions_and_their_flags(run, tmp_path):
    path = write(tmp_path, rows(up="+y", metres=0.01))
    facts = json.loads(run(path, "--json"))
    assert (facts["kind"], facts["up"], facts["length_unit"], facts["frames"]) == ("head track", "+y", "cm", 360)
    assert facts["problem"] is None
    assert "Up is taken to be +y (--up)." in run(path)


def test_flags_replace_assumptions(run, tmp_path):
    path = write(tmp_path, rows(up="-y", device=("-z", "+y")))
    facts = json.loads(run(path, "--up=-y", "--device-forward=-z", "--height", 1.8, "--floor", -0.05, "--json"))
    assert (facts["up"], facts["device_up"], facts["height_m"], facts["floor_m"]) == ("-y", "+y", 1.8, -0.05)
    assert not any("(--up)" in note or "(--floor)" in note for note in facts["notes"])


def test_a_track_that_cannot_be_used_shows_its_problem(run, tmp_path):
    assert "problem\n  it is too short" in run(write(tmp_path, rows()[:10]))


def test_a_motion_file_is_described_at_the_given_rate(run, motions):
    assert json.loads(run(motions / "demo.BVH", "--json"))["seconds"] == 12
    assert json.loads(run(motions / "demo.BVH", "--fps", 60, "--json"))["seconds"] == 6


def test_a_folder_lists_its_clips_and_what_is_set_aside(run, motions):
    facts = json.loads(run(motions, "--json"))
    assert facts["seconds_by_clip"] == {"demo": 12}
    assert list(facts["set_aside"]) == ["LICENSE\x1b[2J.txt"]
    assert r"LICENSE\x1b[2J.txt" in run(motions)


def test_a_folder_of_head_tracks_lists_them(run, tmp_path):
    write(tmp_path, rows(), "walk.txt")
    write(tmp_path, "Recorded on Monday.", "about.txt")
    assert json.loads(run(tmp_path, "--json"))["head_tracks"] == {"walk.txt": "TUM"}


def test_a_missing_file_is_an_error(run, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        run(tmp_path / "absent.csv")
