"""The files in examples/, run as a newcomer would run them, from another folder."""

import re
import runpy
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx import generated
from egomjx.body import rotations
from tests.processes import ROOT

EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives the names that the script leaves."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["script"])
    return lambda name: runpy.run_path(str(EXAMPLES / name))


def test_log_is_what_its_script_writes(run):
    run("make_walk.py")
    assert (EXAMPLES / "walk.csv").stat().st_size < 100_000
    made, kept = (np.loadtxt(path, delimiter=",", skiprows=1) for path in ("walk.csv", EXAMPLES / "walk.csv"))
    assert_allclose(made, kept, atol=1e-3)


def test_log_is_read_rightly_with_no_flag():
    head, true = egomjx.read_head(EXAMPLES / "walk.csv"), egomjx.HeadTrack.of(generated.demo(), hands=True)
    assert (len(head), head.breaks, head.height) == (len(true), (), pytest.approx(true.height, abs=0.03))
    turn = rotations.multiply(true.world_from_head[0], rotations.inverse(head.world_from_head[0]))
    assert_allclose(turn[1:3], 0, atol=1e-3)  # The reader may face it any way, but not tilt it.
    shift = true.position[0] - rotations.rotate(turn, head.position[0])
    assert abs(shift[2]) < 0.01
    for read, wanted in ((head.position, true.position), (head.hands.position, true.hands.position)):
        assert_allclose(rotations.rotate(turn, read) + shift, wanted, atol=0.01)
    assert head.hands.tracked.all()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_script_uses_only_public_names_and_is_in_the_readme(path):
    assert set(re.findall(r"(?:egomjx\.|from egomjx import )(\w+)", path.read_text())) <= {*egomjx.__all__, "generated"}
    assert path.name in (EXAMPLES / "README.md").read_text()


@pytest.mark.slow
def test_log_becomes_an_animation(run, tmp_path):
    left = run("animate.py")
    assert left["result"].report["resets"] == 0
    assert left["result"].report["head_error_mm"] < 40
    assert len(egomjx.read_motion("body.bvh")) == len(left["head"])
    assert b"<canvas" in (tmp_path / "body.html").read_bytes()


@pytest.mark.slow
def test_stream_gives_every_pose_a_body_under_the_head(run):
    left = run("stream.py")
    assert [(body.frame, body.reset) for body in left["bodies"]] == [(frame, False) for frame in range(150)]
    pelvis = np.array([body.joints[0] for body in left["bodies"]])
    assert np.linalg.norm((pelvis - left["head"].position)[:, :2], axis=-1).max() < 0.4


@pytest.mark.slow
def test_controller_walks_in_a_bare_loop(run):
    left = run("controller.py")
    assert np.linalg.norm(left["qpos"][:, -1, :2] - left["qpos"][:, 0, :2], axis=-1).min() > 0.5
    assert left["apart"].max() < 0.2
