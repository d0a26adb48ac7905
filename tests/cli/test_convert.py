import json

import numpy as np
import pytest
import tyro

from egomjx.cli import convert
from egomjx.errors import InputError
from egomjx.export import output
from tests.viewer.walk import walk

MOTION = walk(40, scale=1.05)


def run(*arguments):
    convert.run(tyro.cli(convert.Options, args=list(map(str, arguments))))


@pytest.fixture
def clip(tmp_path):
    output.write(MOTION, tmp_path / "walk.bvh")
    return tmp_path / "walk.bvh"


def test_bvh_becomes_an_npz_of_the_same_joints(clip, tmp_path, capsys):
    run(clip, tmp_path / "walk.npz", "--json")
    assert json.loads(capsys.readouterr().out) == {"frames": 40, "output": str(tmp_path / "walk.npz")}
    np.testing.assert_allclose(np.load(tmp_path / "walk.npz")["joints"], MOTION.joints, atol=0.001)


def test_fps_flag_reaches_the_reader(clip, tmp_path, capsys):
    run(clip, tmp_path / "walk.glb", "--fps", 60)
    assert "20 frames" in capsys.readouterr().out


def test_input_is_never_overwritten(clip):
    before = clip.read_bytes()
    with pytest.raises(InputError, match="also an input"):
        run(clip, clip)
    assert clip.read_bytes() == before


@pytest.mark.parametrize(("name", "cause"), [("out.html", "no such file"), ("out.fbx", "not an output format")])
def test_mistake_is_named_and_leaves_no_file(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path / "absent.bvh", tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_body_model_sets_the_poses_of_an_npz_and_needs_one(clip, tmp_path):
    run(clip, tmp_path / "x.npz", "--body-model", "smplx")
    assert np.load(tmp_path / "x.npz")["poses"].shape == (40, 165)
    with pytest.raises(InputError, match=r"only to \.npz"):
        run(clip, tmp_path / "x.glb", "--body-model", "smplx")


def test_source_is_the_files_own_rate_but_not_its_world(tmp_path):
    output.write(MOTION, fast := tmp_path / "fast.bvh", output_fps=120)
    run(fast, tmp_path / "body.csv", "--output-fps", "source")
    time = np.loadtxt(tmp_path / "body.csv", delimiter=",", skiprows=1, usecols=0)
    np.testing.assert_allclose(time, np.arange(4 * (len(MOTION) - 1) + 1) / 120, atol=1e-6)
    with pytest.raises(InputError, match="--frame: a motion file's performer is replaced"):
        run(fast, tmp_path / "body.glb", "--frame", "source")
    with pytest.raises(InputError, match=r"--output-fps: it applies only to \.bvh"):
        run(fast, tmp_path / "body.html", "--output-fps", "60")
