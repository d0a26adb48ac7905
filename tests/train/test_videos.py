"""Training and evaluating on paired data, during which nothing may be rendered."""

import json

import numpy as np
import pytest

import egomjx
from egomjx.cli import main
from egomjx.datasets import filmed
from egomjx.learn.run import read_log
from egomjx.methods.baselines.pathpose import PathPose
from egomjx.methods.egopose.estimate.inference import EgoPose
from egomjx.methods.posereg.inference import Regressor
from tests.datasets.paired.studio import part, read, write_take
from train import common, egopose, pathpose, posereg, videos

pytestmark = pytest.mark.slow

REGRESSOR = "--channels 2 --features 2 --memory 8 --hidden 16 --sequences 2 --fragment 16 --lr 0.02 --decay 7680"
POLICY = "--preset paper --hidden 8 --value-hidden 8 --num-envs 4 --rollout 4 --epochs 1 --steps 48"


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(filmed, "film", lambda *_: pytest.fail("a video was rendered"))
    write_take(tmp_path / "takes/first")
    write_take(tmp_path / "held", part(0, 45), offset=0)


def reported(program, capsys, flags):
    program.main([*flags.split(), "--json"])
    return json.loads(capsys.readouterr().out)


def test_folder_of_paired_video_and_motion_trains_posereg_and_egopose(tmp_path, capsys):
    report = reported(posereg, capsys, f"--data takes --validation held --out regressor {REGRESSOR}")
    assert report["loss"] < 0.85 * read_log(tmp_path / "regressor")[0]["loss"]
    assert 0 < report["best_error"] < 1000
    regressor = Regressor.load("regressor")

    report = reported(egopose, capsys, f"--data takes --regressor regressor --out policy {POLICY}")
    assert (report["samples"], report["skipped_updates"]) == (48, 0)
    assert 0 < report["reward"] < 1
    assert EgoPose.load("policy").regressor.centre == pytest.approx(regressor.centre)

    report = reported(main, capsys, "evaluate video --data takes --methods posereg --checkpoint regressor")
    assert (report["video"], report["refused"], report["frames"]) == ("real", 0, 90)
    assert report["mpjpe_mm"] < 200


def test_pathpose_recalls_the_take_that_it_was_fitted_to(tmp_path):
    pathpose.main(["--data", "takes", "--out", "fitted"])
    take = read(tmp_path / "takes/first")
    recalled = PathPose.load("fitted").motion(take.flow)
    assert len(recalled) == 90
    assert np.abs(recalled.qpos - take.motion.qpos)[:, 7:].mean() < 0.2


def test_real_takes_are_used_whole_and_only_other_clips_are_rendered(tmp_path):
    egomjx.write(part(0, 40), "walk.npz")
    options = common.TrainingOptions(data=(tmp_path / "walk.npz", tmp_path / "takes"), config=None)
    takes = videos.for_training(options, lambda clips: clips * 2, 0)
    assert [(motion.name, len(motion)) for motion in takes.motions] == [("first", 90), ("walk", 40), ("walk", 40)]


def test_take_that_is_trained_on_is_refused_for_validation(tmp_path, capsys):
    write_take(tmp_path / "copy")
    with pytest.raises(SystemExit, match="2"):
        posereg.main(["--data", "takes", "--validation", "copy"])
    assert "is in --data too" in capsys.readouterr().err
