import json
from dataclasses import replace

import jax
import numpy as np
import pytest

import egomjx
from egomjx.learn import devices
from egomjx.learn.checkpoint import checksum
from egomjx.learn.run import read_log
from egomjx.methods.erd.video import dataset, heatmaps, inference
from egomjx.methods.erd.video.config import PRESETS
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.erd.video.shots import rendered_videos
from egomjx.methods.erd.video.training import detector_stage, jittered, recurrent_stage
from egomjx.vision.pretrained.resnet import ResNet
from tests.datasets.penn_action import add_video
from train import label as train_label

WALK = egomjx.generate("walk", 0)
WALK = replace(WALK, qpos=WALK.qpos[60:90])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--stage", "recurrent"], "needs a trained detector"),
        (["--cells", "6"], "halved"),
        (["--steps", "0"], "budget"),
        (["--encoder", "resnet18", "--patch", "2"], "Give 4, 8 or 16"),
        (["--preset", "paper"], "EGOMJX_MODELS"),
    ],
)
def test_wrong_flags_are_refused_before_anything_is_written(tmp_path, capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        train_label.main([*flags, "--out", str(tmp_path / "run")])
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_both_stages_learn_from_penn_actions_layout(tmp_path, capsys):
    (video,) = rendered_videos([WALK])
    joints = video.joints.copy()
    joints[5:9, 3] = np.nan
    add_video(tmp_path / "penn", "0001", [frame.image for frame in video.frames()], joints)
    sizes = "--cells 8 --patch 2 --channels 8 8 8 --memory 8 --batch 4 --sequences 2 --unroll 4 --detector-lr 0.01"
    run, budget = tmp_path / "run", ["--detector-decay", "240", "--recurrent-decay", "480", "--recurrent-lr", "0.01"]
    train_label.main(["--data", str(tmp_path / "penn"), "--out", str(run), "--json", *sizes.split(), *budget])
    assert json.loads(capsys.readouterr().out)["skipped_updates"] == 0
    for stage, loss in (("detector", "loss"), ("recurrent", "forecast_loss")):
        first, *_, last = read_log(run / stage)
        assert last[loss] < 0.9 * first[loss]
    before, after = Labeller.load(run / "detector"), Labeller.load(run)
    assert after.saw_real_video
    assert checksum(before.detector) == checksum(after.detector)
    assert checksum(before.recurrent) != checksum(after.recurrent)


def test_jitter_moves_the_joints_with_the_picture():
    crop, along = np.zeros((32, 32, 3), np.float32), heatmaps.centres(32)
    crop[6:10, 20:24] = 1
    joint, jitter = np.array([[22 / 32 - 0.5, 8 / 32 - 0.5]]), jax.jit(jittered)
    for seed in range(3):
        moved, (place,) = jax.device_get(jitter(crop, joint, 0.3, jax.random.key(seed)))
        centre = np.array([moved.sum(axis=(0, 2)) @ along, moved.sum(axis=(1, 2)) @ along]) / moved.sum()
        np.testing.assert_allclose(centre, place, atol=2e-3)
        assert np.abs(place - joint).max() > 0.02


@pytest.fixture
def stand_in(monkeypatch):
    """Random weights in place of the published ones, in a ResNet of one stage that compiles quickly."""
    resnet, random = ResNet(blocks=(1,)), np.random.default_rng(0)
    shapes = jax.eval_shape(resnet.init, jax.random.key(0), np.zeros((1, 16, 16, 3)))
    weights = jax.tree.map(lambda leaf: random.normal(0, 0.1, leaf.shape).astype(np.float32), shapes)
    monkeypatch.setattr(inference, "RESNET", resnet)
    monkeypatch.setattr(inference, "resnet18", lambda _stages: weights)
    return weights


@pytest.mark.slow
def test_paper_preset_tunes_the_resnet_saves_it_and_resumes(tmp_path, stand_in):
    egomjx.write(WALK, tmp_path / "walk.npz")
    sizes = "--cells 4 --patch 4 --channels 4 4 4 --memory 4 --stills 4 --batch 2 --shots 1 --sequences 1 --unroll 2"
    command = ["--preset", "paper", "--data", str(tmp_path / "walk.npz"), *sizes.split()]
    command += ["--detector-decay", "8", "--recurrent-decay", "8", "--out", str(tmp_path / "run")]
    detector, recurrent = tmp_path / "run/detector", tmp_path / "run/recurrent"
    for stage, more in ((detector, []), (recurrent, ["--checkpoint", str(detector)])):
        for steps in ("2", "4"):
            train_label.main([*command, "--stage", stage.name, *more, "--steps", steps])
        assert [(row["samples"], row["skipped_updates"]) for row in read_log(stage)] == [(2, 0), (4, 0)]
    resnets = [stand_in, Labeller.load(detector).resnet, Labeller.load(recurrent).resnet]
    assert len(set(map(checksum, resnets))) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "stage", "parts"),
    [
        ("gpu", recurrent_stage, {"detector", "recurrent"}),
        ("paper", detector_stage, {"resnet", "detector"}),
        ("paper", recurrent_stage, {"resnet", "detector", "recurrent"}),
    ],
)
def test_step_that_tunes_the_encoder_exports_for_accelerators(preset, stage, parts):
    config, key = PRESETS[preset], jax.random.key(0)
    data = next(dataset.rendered([WALK], 1, config.labeller.crop, seed=0, stills=False))
    state = jax.eval_shape(lambda: stage(config, Labeller.untrained(config.labeller, key)).init(data, key))
    assert set(state.shared.optimiser) == parts
    step = devices.distribute(stage(config, state.shared.model).step, devices.all_devices())
    assert "callback" not in jax.export.export(step, platforms=["cuda", "tpu"])(state, data, key).mlir_module()
