import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.export import output
from egomjx.motion.head import HeadTrack
from egomjx.viewer import page
from egomjx.viewer.replay import Replay
from tests.viewer.walk import walk

STARTS = {
    ".bvh": b"HIERARCHY",
    ".npz": b"PK",
    ".glb": b"glTF",
    ".vrma": b"glTF",
    ".csv": b"time,",
    ".html": b"<!doctype html>",
    ".mp4": b"\0\0\0 ftyp",
    ".gif": b"GIF89a",
}


def test_suffix_in_any_case_picks_the_format(tmp_path):
    folder = tmp_path / "new" / "歩く: 100%d"
    paths = [folder / f"body{suffix.upper()}" for suffix in output.SUFFIXES]
    output.write_replay(Replay(walk(1)), paths)
    assert sorted(folder.iterdir()) == sorted(paths)
    for path in paths:
        assert path.read_bytes().startswith(STARTS[path.suffix.lower()])


def test_keywords_reach_the_page(tmp_path):
    motion = walk(5)
    extras = {"reference": walk(4), "head": HeadTrack.of(motion), "report": {"mpjpe_mm": 17.0}, "reset_frames": [2]}
    output.write(motion, str(tmp_path / "one.html"), **extras)
    output.write_replay(Replay(motion, **extras), [tmp_path / "all.html"])
    expected = page.encode(Replay(motion, **extras))
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "all.html").read_bytes() == expected


def test_failure_of_the_last_file_leaves_all_as_they_were(tmp_path, monkeypatch):
    def disk_full(replay):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(page, "encode", disk_full)
    (tmp_path / "old.bvh").write_text("earlier")
    with pytest.raises(InputError, match=r"body\.html.*No space left"):
        output.write_replay(Replay(walk(2)), [tmp_path / "old.bvh", tmp_path / "body.glb", tmp_path / "body.html"])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.bvh": "earlier"}


@pytest.mark.parametrize("name", ["body.fbx", "body", ".html"])
def test_unknown_suffix_is_refused_with_the_valid_ones(tmp_path, name):
    with pytest.raises(InputError, match=r"\.bvh, \.npz, \.glb, \.vrma, \.csv, \.html, \.mp4, \.gif"):
        output.check_outputs([tmp_path / name])


@pytest.mark.parametrize("name", ["clip.bvh", "here/clip.bvh", "missing/../clip.bvh", "soft.bvh", "hard.npz"])
def test_input_is_refused_as_output_by_any_route(tmp_path, name):
    clip = tmp_path / "clip.bvh"
    clip.write_text("precious")
    (tmp_path / "here").symlink_to(tmp_path)
    (tmp_path / "soft.bvh").symlink_to(clip)
    (tmp_path / "hard.npz").hardlink_to(clip)
    with pytest.raises(InputError, match="also an input"):
        output.check_outputs([tmp_path / name], [tmp_path / "absent.csv", clip])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("folder.html", "is a folder"),
        ("file/deeper/body.html", "cannot be written"),
        ("x" * 300 + ".html", "cannot be written"),
        ("pipe.html", "no ordinary file"),
    ],
    ids=["folder", "under a file", "long name", "pipe"],
)
def test_impossible_place_is_refused(tmp_path, name, cause):
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "file").touch()
    os.mkfifo(tmp_path / "pipe.html")
    with pytest.raises(InputError, match=cause):
        output.check_outputs([tmp_path / name])


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_read_only_folder_is_refused(tmp_path):
    (tmp_path / "locked").mkdir(mode=0o555)
    with pytest.raises(InputError, match="Permission denied"):
        output.check_outputs([tmp_path / "locked" / "body.html"])


def test_checking_leaves_no_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output.check_outputs([Path("body.html"), Path("new/deeper/body.bvh")])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("replay", "cause"),
    [
        (Replay(replace(walk(3), qpos=walk(3).qpos * [[1], [1], [np.nan]])), "frame 2 holds a number that is not"),
        (Replay(replace(walk(3), qpos=np.zeros((0, 76)))), "no frames"),
        (Replay(head=HeadTrack.of(walk(3))), "only a head track"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, replay, cause):
    with pytest.raises(InputError, match=cause):
        output.write_replay(replay, [tmp_path / "body.html", tmp_path / "body.glb"])
    assert list(tmp_path.iterdir()) == []


def test_page_and_bvh_load_no_heavy_library(tmp_path):
    script = """
import sys
from egomjx.export import output
from egomjx.body.kinematics import REST_QPOS
from egomjx.motion.motion import Motion
output.write_replay(output.Replay(Motion(REST_QPOS[None])), ["body.html", "body.bvh"])
print(sorted({"av", "cv2", "jax"} & set(sys.modules)))
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert run.stdout == "[]\n"
