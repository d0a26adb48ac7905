"""Checkpoints, runs, scenes and labels that the releases wrote."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import egomjx
from egomjx.control.features import hinges_named
from egomjx.files import ASSETS
from egomjx.learn import checkpoint
from egomjx.learn.run import newest_checkpoint, read_log
from egomjx.methods.uhc.config import CPU, PRESETS
from tests.release import make
from tests.release.conftest import every_release
from train import common, estimators, resuming

pytestmark = pytest.mark.usefixtures("release")

STAGES = {
    "vgail": ["vgail-experts", "vgail-estimators", "vgail"],
    "detector": ["detector/detector"],
    "label": ["label/recurrent"],
}


UNSOLVED = [0, 1, 3, 4, 5, 6, *(7 + hinges_named("foot", "spine", "neck", "head", "hand"))]
"""What plantrack's two networks decide in a plan. Its inverse kinematics of the limbs has been corrected since 0.2."""


def newest(folder):
    return checkpoint.load(newest_checkpoint(Path(folder)), training=True)


def resume(name, more="", release=make.FIRST):
    make.train(f"{release.runs[name]} --out {name} {more}")


RESUMED = [(each, name) for each in make.RELEASES for name in each.runs if name not in ("uhc", "on-shipped-weights")]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), RESUMED, indirect=["release"], ids=str)
def test_run_resumes_with_the_command_that_began_it(release, name):
    folders = STAGES.get(name, [name])
    before = [newest(folder) for folder in folders]
    resume(name, release=release)
    for folder, old in zip(folders, before, strict=True):
        assert_went_on(folder, old)


def assert_went_on(folder, old):
    """By one update, from the release's state and not from a fresh one."""
    new, samples = newest(folder), old.description["training"]["samples"]
    assert [row["samples"] for row in read_log(Path(folder))] == [samples, 2 * samples]
    assert new.description["training"]["metrics"]["skipped_updates"] == 0
    count, before = (max(n.max() for name, n in c.training.items() if name.endswith("-updates")) for c in (new, old))
    assert count == 2 * before > 0


@every_release
@pytest.mark.parametrize("name", ["kinpoly", "kinpoly-regulated"])
def test_run_that_was_given_no_folder_is_found_where_it_was_put(release, name):
    Path("runs").mkdir()
    shutil.copytree(name, Path("runs", name))
    *_, options = make.parsed(f"train.{release.runs[name]}")
    assert options.out == Path("runs", name)


@pytest.fixture
def changed_preset(monkeypatch):
    """In settings that the release lacked, and in one that it had."""
    controller = replace(CPU.controller, assist_margin=0.05, observation="paper")
    ppo = replace(CPU.ppo, smoothness=0.1, discount=0.5)
    changed = replace(CPU, controller=controller, ppo=ppo, reward_weights=(("pose", 2.0),))
    monkeypatch.setitem(PRESETS, "cpu", changed)


@pytest.mark.slow
@pytest.mark.usefixtures("changed_preset")
def test_run_resumes_as_it_began_after_its_preset_has_changed():
    old = newest("uhc")
    resume("uhc")
    assert_went_on("uhc", old)
    settings = newest("uhc").description["training"]["settings"]
    assert (settings["ppo"]["smoothness"], settings["ppo"]["discount"], settings["reward_weights"]) == (0, 0.97, [])
    controller = egomjx.load("uhc", "uhc").config
    assert (controller.assist_margin, controller.observation) == (0, "main")


@pytest.mark.usefixtures("changed_preset")
@pytest.mark.parametrize(
    ("command", "conflict"),
    [
        (make.RUNS["uhc"] + " --smoothness 0.1", "(ppo.smoothness was 0.0 and is now 0.1)"),
        (make.RUNS["uhc"] + " --num-envs 4", "(num_envs was 2 and is now 4)"),
        (make.RUNS["uhc"].replace("--weaning 0.5", ""), "assist_curriculum was 0.5 and is now 0.6"),
        (make.RUNS["uhc"] + " --preset paper", "reward was 'balance' and is now 'paper'"),
    ],
)
def test_run_refuses_another_command(command, conflict, capsys):
    with pytest.raises(SystemExit):
        make.train(f"{command} --out uhc")
    assert conflict in capsys.readouterr().err


@pytest.mark.slow
def test_run_on_shipped_weights_that_were_replaced_says_to_name_them(capsys):
    with pytest.raises(SystemExit):
        resume("on-shipped-weights")
    assert "earlier release's shipped weights" in capsys.readouterr().err
    resume("on-shipped-weights", "--checkpoint kinpoly --controller exported --steps 4 --json")
    assert json.loads(capsys.readouterr().out)["samples"] == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "named", "start"),
    [
        ("egopose", "--regressor posereg", "c304232e45ad"),
        ("vgail", "--regressor posereg", "c304232e45ad"),
        ("egopose-forecast", "--planner erd", "b09c74e50936"),
    ],
)
def test_run_on_a_replaced_regressor_or_planner_finds_it(name, named, start, monkeypatch):
    """`start` is what the release recorded for the same run on its own shipped weights."""
    config = Path(name, "config.json")
    stored = json.loads(config.read_text())
    stored["settings"]["start"] = start
    config.write_text(json.dumps(stored))

    def stop_once_opened(*arguments, open_run=common.open_run, **options):
        raise SystemExit(open_run(*arguments, **options).settings["start"])

    monkeypatch.setattr(common, "open_run", stop_once_opened)
    with pytest.raises(SystemExit, match=start):
        make.train(f"{make.RUNS[name].replace(named, '')} --out {name}")


@pytest.mark.parametrize(
    ("command", "start"),
    [("plantrack", "f020b51446b0"), ("kinpoly --policy gru", "22ac3597457f")],
)
def test_run_on_the_second_releases_estimator_or_controller_finds_them(command, start, monkeypatch):
    """`start` is what that release recorded for a run on its own shipped weights."""
    config = Path("kinpoly-regulated/config.json")
    stored = json.loads(config.read_text())
    stored["settings"]["start"] = start
    Path("run").mkdir()
    Path("run/config.json").write_text(json.dumps(stored))

    def stop(options, stage):
        raise SystemExit(resuming.origin(stage.start))

    monkeypatch.setattr(estimators.Options, "train", stop)
    with pytest.raises(SystemExit, match=start):
        make.train(f"{command} --algorithm regulated --out run")


@pytest.mark.slow
@pytest.mark.parametrize("shipped", [True, False], ids=["shipped", "released"])
def test_every_checkpoint_reads_back_to_its_checksum(shipped, unpacked):
    folders = [path.parent for path in (ASSETS if shipped else unpacked).rglob(checkpoint.DESCRIPTION)]
    assert len(folders) > 10
    for folder in folders:
        found = checkpoint.load(folder, training=(folder / "training").is_dir())
        assert checkpoint.checksum(found.weights) == found.description["sha256"]["weights"]


@pytest.mark.slow
@every_release
def test_networks_give_what_they_gave(release):
    found, released = make.outputs(release), np.load("outputs.npz")
    for name in released:
        kept = UNSOLVED if release is not make.FIRST and name in ("poses", "hands") else slice(None)
        assert_allclose(found[name][..., kept], released[name][..., kept], rtol=1e-3, atol=1e-3, err_msg=name)


@every_release
def test_scene_file_reads_as_it_did():
    scene, released = egomjx.read_scene("scene.json"), np.load("scene.npz")
    assert len(released["kind"]) >= 4
    for name in released:
        assert_array_equal(getattr(scene, name), released[name])


@pytest.mark.slow
def test_labels_file_is_written_as_it_was():
    found = json.loads(egomjx.label("head.mp4", egomjx.load("label", "label"), make.BOX).to_json())
    released = json.loads(Path("head.labels.json").read_text())
    assert found.keys() >= released.keys()
    for name in released.keys() - {"notes", "frames"}:
        assert found[name] == released[name]
    for frame, old in zip(found["frames"], released["frames"], strict=True):
        for name in old:
            assert_allclose(frame[name], old[name], atol=0.5, err_msg=name)
