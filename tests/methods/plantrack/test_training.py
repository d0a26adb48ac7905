import json

import jax
import numpy as np
import pytest

import egomjx
from egomjx import generated
from egomjx.api.estimators import SHIPPED
from egomjx.cli import data_flags
from egomjx.learn.run import read_log
from train import kinpoly, plantrack

pytestmark = pytest.mark.slow


@pytest.fixture
def train(tmp_path, capsys):
    egomjx.write(generated.demo(), tmp_path / "clip.npz")

    def run(flags, trainer=kinpoly):
        trainer.main(["--data", str(tmp_path / "clip.npz"), "--out", str(tmp_path / "run"), "--json", *flags.split()])
        last = json.loads(capsys.readouterr().out)
        return read_log(tmp_path / "run")[0], last, egomjx.load("kinpoly", tmp_path / "run")

    return run


def test_supervised_training_lowers_the_loss_and_gives_weights_that_load(train):
    first, last, estimator = train("--sequences 16 --horizon 4 --updates 2 --hidden 64 --decay 12800")
    assert last["loss"] < 0.8 * first["loss"]
    assert (estimator.config.hidden, estimator.regulator) == ((64,), None)


@pytest.mark.parametrize("reward", ["paper", "none"])
def test_regulated_training_adds_a_regulator_and_leaves_the_plan_alone(train, reward):
    _, last, estimator = train(f"--algorithm regulated --reward {reward} --num-envs 8 --rollout 8 --steps 256")
    assert (last["diverged"], last["skipped_updates"]) == (0, 0)
    assert 0 < last["reward"] < 1
    assert last["supervised_loss"] > 0
    assert ("kl" in last) == (reward != "none")
    assert estimator.regulator.normaliser.mean.any()
    assert jax.tree.all(jax.tree.map(np.array_equal, estimator.pose, egomjx.load("kinpoly", SHIPPED["mlp"]).pose))


def test_regulated_training_goes_on_from_a_named_checkpoints_regulator(train):
    flags = f"--algorithm regulated --num-envs 8 --rollout 8 --steps 64 --checkpoint {SHIPPED['mlp']}"
    trained, shipped = train(flags)[2].regulator, egomjx.load("kinpoly", SHIPPED["mlp"]).regulator
    assert jax.tree.all(jax.tree.map(lambda a, b: np.allclose(a, b, atol=0.01), trained.policy, shipped.policy))


def test_planner_learns_to_estimate_its_clip_and_keeps_the_best_checkpoint(train, tmp_path):
    egomjx.write(generated.generate("walk", 5), tmp_path / "held.npz")
    flags = (
        f"--sequences 2 --updates 1 --width 32 --dilations 1 4 --stepping-hidden 16 --validation {tmp_path}/held.npz"
    )
    first, last, estimator = train(f"{flags} --lr 0.01 --decay 40000", plantrack)
    assert last["world_mpjpe_mm"] < 0.6 * first["world_mpjpe_mm"]
    assert last["loss/stepping"] < first["loss/stepping"]
    assert (estimator.policy, estimator.config.width, estimator.tracker) == ("tcn", 32, None)
    assert egomjx.load("plantrack", tmp_path / "run/best").policy == "tcn"
    assert last["best_error"] < 150


def test_tracker_trains_among_objects_and_is_saved_with_the_plans_that_it_performs(train, monkeypatch):
    clips = [generated.generate("walk", 0), generated.generate_interaction("push", 0)]
    monkeypatch.setattr(data_flags, "motions", lambda *_, **__: clips)
    flags = "--algorithm regulated --num-envs 8 --rollout 8 --steps 128 --assist-margin 0.2 --reward-weights alive 5"
    _, last, estimator = train(flags, plantrack)
    assert (last["diverged"], last["skipped_updates"], last["reward/alive"]) == (0, 0, 1)
    assert 5 < last["reward"] < 6.23  # The other terms weigh 1.23 together.
    assert estimator.controller().config.assist_margin == 0.2
    assert estimator.stream_tracker is None
    assert jax.tree.all(jax.tree.map(np.array_equal, estimator.pose, egomjx.load("kinpoly").pose))
    assert not jax.tree.all(jax.tree.map(np.array_equal, estimator.tracker.policy, egomjx.load("uhc").policy))


def test_training_for_streams_leaves_the_tracker_of_whole_tracks(train, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(data_flags, "motions", lambda *_, **__: [generated.generate("walk", 0)[:40]])
    flags = "--algorithm regulated --for-streams --num-envs 2 --rollout 8 --steps 16 --assist-margin 0.2"
    with pytest.raises(SystemExit):
        train(f"{flags} --validation {tmp_path}/held.npz", plantrack)
    assert "--for-streams leaves alone" in capsys.readouterr().err
    estimator = train(flags, plantrack)[2]
    assert estimator.stream_tracker.config.assist_margin == 0.2
    assert jax.tree.all(jax.tree.map(np.array_equal, estimator.tracker, egomjx.load("plantrack").tracker))


def test_policy_that_is_not_the_checkpoints_is_refused(train, capsys):
    with pytest.raises(SystemExit):
        train(f"--policy tcn --checkpoint {SHIPPED['mlp']}")
    assert "are of mlp" in capsys.readouterr().err
