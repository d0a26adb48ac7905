import os
import subprocess
import sys
from dataclasses import asdict
from itertools import combinations
from pathlib import Path

import pytest

import egomjx
from egomjx.control.controller import Controller
from egomjx.datasets.splits import listed
from egomjx.errors import flag
from egomjx.files import ASSETS
from egomjx.learn.settings import flatten
from egomjx.methods.uhc.config import PRESETS
from tests.processes import ROOT
from train import common, uhc


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(flags):
    return common.parse(uhc.Options, "uhc", PRESETS, flags.split())


def write_clips(*paths):
    walk = egomjx.Motion(egomjx.generate("walk", 0).qpos[:20])
    for path in paths:
        egomjx.write(walk, f"{path}.npz")


@pytest.mark.parametrize("flags", ["--data a b --seed 1", "--data=a --seed 1 --data b"])
def test_data_may_be_several_paths(flags):
    write_clips("a/one", "b/two")
    assert [motion.name for motion in parsed(flags).motions()] == ["one", "two"]


def test_split_takes_the_published_clips_from_one_folder(capsys):
    write_clips("cmu/01_01", "cmu/113_01", "cmu/07_01", "cmu/unlisted")
    options = parsed("--data cmu --validation cmu --split train")
    assert [[motion.name for motion in clips] for clips in (options.motions(), options.held_out())] == [
        ["01_01"],
        ["113_01"],
    ]
    assert "cmu has 1 of the 67 cmu clips on the validation list" in capsys.readouterr().err


def test_no_clip_is_on_two_lists_and_no_cmu_subject_in_training_and_testing():
    lists = {split: listed(split) for split in ("train", "validation", "test")}
    assert {source: len(names) for source, names in lists["test"].items()} == {"cmu": 31, "everyday": 13, "vive": 11}
    for one, other in combinations(lists.values(), 2):
        assert not set().union(*one.values()) & set().union(*other.values())
        assert not {name.split("_")[0] for name in one["cmu"]} & {name.split("_")[0] for name in other["cmu"]}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--data clips --validation clips/held", "not held out"),
        ("--data", "names nothing"),
        ("--split train", "--data: it is missing"),
        ("--data clips --split train", "none of its files is on the list"),
        ("--reward-weights posture 1", "no term 'posture'"),
    ],
)
def test_bad_data_or_weights_are_refused(flags, message):
    write_clips("clips/held/one")
    with pytest.raises(egomjx.InputError, match=message):
        parsed(flags).motions()


def test_reward_weights_replace_only_the_named_terms():
    weights = parsed("--reward-weights pose 0.5 assist 0").config.weights()
    assert weights == PRESETS["cpu"].weights() | {"pose": 0.5, "assist": 0}


def test_assist_margin_alone_may_differ_from_the_checkpoints():
    def started_with(flags):
        options = parsed(f"--preset paper --checkpoint {ASSETS / 'uhc'} {flags}")
        return common.start_from(options, Controller.load, "controller", adjustable=["assist_margin"])

    config, start = started_with("")
    assert config.controller == start.config
    assert vars(started_with("--assist-margin 0.321")[0].controller) == vars(start.config) | {"assist_margin": 0.321}
    with pytest.raises(egomjx.InputError, match="--network: it is mcp"):
        started_with("--network mcp")


def test_docs_describe_every_flag_of_the_controllers_training():
    names = {path.rpartition(".")[2] for path, _ in flatten(asdict(parsed("")))} - {"command"}
    page = (ROOT / "docs/training.md").read_text()
    assert {"data", "fps", "hidden", "kl_decay"} < names
    assert not {name for name in names if f"`{flag(name)}`" not in page}


@pytest.mark.slow
def test_egomjx_train_is_not_hidden_by_a_users_own_train_py():
    Path("train.py").write_text("raise SystemExit('this is the wrong one')")
    command, path = [sys.executable, "-m", "egomjx", "train", "export", "missing", "copy"], {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=os.environ | path, capture_output=True, text=True, check=False)
    assert "missing: there is no such checkpoint" in done.stderr
