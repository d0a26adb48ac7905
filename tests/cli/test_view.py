import json
import re
import sys
import tempfile
import webbrowser
from pathlib import Path

import numpy as np
import pytest
import tyro

from egomjx.cli import view
from egomjx.errors import InputError
from egomjx.export import output
from egomjx.motion.head import HeadTrack
from tests.viewer.walk import furnished, walk


def run(*arguments):
    view.run(tyro.cli(view.Options, args=list(arguments)))


def shown(path):
    """What a page holds: its name, its frames and its actors."""
    data = json.loads(re.search(r'application/json">(.*?)</script>', Path(path).read_text("utf-8"))[1])
    return data["name"], data["frames"], [actor["label"] for actor in data["actors"]]


@pytest.fixture(autouse=True)
def opened(tmp_path, monkeypatch):
    """In a folder of inputs, on a desktop whose browser only lists the addresses that it is given."""
    addresses = []
    monkeypatch.setattr(webbrowser, "open", lambda address: addresses.append(address) or True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.chdir(tmp_path)
    output.write_replay(output.Replay(walk(40)), ["walk.bvh", "saved #1.html", "walk.glb"])
    head = HeadTrack.of(walk(90))
    np.savetxt("head.tum", np.column_stack([np.arange(90) / 30, head.position, np.roll(head.world_from_head, -1, 1)]))
    Path("other.html").write_text("<html></html>")
    Path("cut.html").write_bytes(Path("saved #1.html").read_bytes()[:-2000])
    return addresses


def test_motion_opens_in_the_browser_and_its_page_is_printed(opened, capsys):
    run("walk.bvh")
    path = Path(capsys.readouterr().out.strip())
    assert opened == [path.as_uri()]
    assert shown(path) == ("walk", 40, ["Body"])


def test_head_track_is_shown_alone_and_json_is_all_that_is_printed(capsys):
    run("head.tum", "--height", "1.73", "--floor", "0", "--json")
    assert shown(json.loads(capsys.readouterr().out)["output"]) == ("head", 90, ["Head track"])


@pytest.mark.parametrize(("file", "subject"), [("head.tum", "Head track"), ("walk.bvh", "Body")])
def test_scene_file_is_shown_with_a_track_or_a_motion(file, subject):
    Path("room.json").write_text('[{"kind": "chair", "position": [1, 1]}]')
    run(file, "--scene", "room.json", "-o", "room.html")
    assert shown("room.html")[2] == [subject, "Chair"]


def test_objects_saved_with_a_motion_are_shown_again():
    output.write(furnished(walk(12)), "body.npz")
    run("body.npz", "-o", "body.html")
    assert shown("body.html")[2] == ["Body", "Chair", "Step", "Box", "Obstacle"]


def test_out_keeps_the_page_and_opens_nothing(opened):
    run("walk.bvh", "-o", "kept.html", "--fps", "60", "--up", "y")
    assert shown("kept.html") == ("walk", 20, ["Body"])
    assert opened == []


def test_saved_page_is_opened_where_it_is_or_copied(opened, tmp_path):
    run("saved #1.html")
    assert opened == [f"{tmp_path.as_uri()}/saved%20%231.html"]
    run("saved #1.html", "-o", "copy.html")
    assert Path("copy.html").read_bytes() == Path("saved #1.html").read_bytes()


@pytest.mark.parametrize("lacks", ["display", "browser"])
def test_page_is_left_and_explained_on_a_server(lacks, opened, monkeypatch, capsys):
    if lacks == "display":
        monkeypatch.setattr(sys, "platform", "linux")
        for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):
            monkeypatch.delenv(name, raising=False)
    else:
        monkeypatch.setattr(webbrowser, "open", lambda address: False)
    run("walk.bvh")
    printed = capsys.readouterr()
    assert opened == []
    assert "No browser" in printed.err
    assert shown(printed.out.strip()) == ("walk", 40, ["Body"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.bvh"], "absent.bvh: there is no such file"),
        (["absent.html"], "absent.html: there is no such file"),
        (["other.html"], "did not write this page"),
        (["cut.html"], "cut off"),
        (["walk.glb"], "does not read it"),
        (["saved #1.html", "-o", "film.mp4"], "can only be copied"),
        (["walk.bvh", "-o", "walk.bvh"], "also an input"),
        (["walk.bvh", "--floor", "0"], "--floor: it does not apply to a motion"),
        (["saved #1.html", "--scene", "room.json"], "--scene: it does not apply to a saved page"),
        (["walk.bvh", "--scene", "head.tum"], "head.tum: it is not JSON"),
        (["walk.bvh", "--up", "sideways"], "is no axis"),
        (["head.tum", "--mapping", "joints.json"], "--mapping: it does not apply to a head track"),
        (["head.tum", "-o", "body.bvh"], "only a head track"),
    ],
)
def test_mistake_is_named_and_leaves_no_file(arguments, message, opened, tmp_path):
    before = set(tmp_path.iterdir())
    with pytest.raises(InputError, match=message):
        run(*arguments)
    assert set(tmp_path.iterdir()) == before
    assert opened == []
