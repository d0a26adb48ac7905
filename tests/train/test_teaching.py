"""`--distil` from the command line."""

import json

import pytest

import egomjx
from egomjx.learn import checkpoint
from egomjx.learn.checkpoint import checksum
from egomjx.learn.run import newest_checkpoint, read_log
from egomjx.methods.uhc.imitate import evaluate
from egomjx.methods.vgail.experts import load_experts
from train import egopose, uhc, vgail

WALK = egomjx.generate("walk", 0)[30:130]
TINY = "--preset paper-cpu --hidden 8 --value-hidden 8 --num-envs 4 --rollout 4 --epochs 1 --filmed 40"


@pytest.fixture
def train(tmp_path, capsys):
    egomjx.write(WALK, tmp_path / "walk.npz")

    def run(program, flags):
        program.main([*flags.split(), "--data", str(tmp_path / "walk.npz"), "--out", str(tmp_path / "run"), "--json"])
        return json.loads(capsys.readouterr().out)

    return run


def weights(folder):
    return checkpoint.load(newest_checkpoint(folder)).weights


@pytest.mark.slow
def test_the_published_controller_is_taught_to_walk_and_ppo_does_not_undo_it(train, tmp_path, capsys):
    flags = "--preset paper-cpu --hidden 16 --composer-hidden 8 --value-hidden 16 --num-envs 32 --noise 0.2"
    train(uhc, f"{flags} --distil 25000 --steps 2048")
    lessons = read_log(tmp_path / "run-taught")
    assert lessons[-1]["distillation_loss"] < 0.5 * lessons[0]["distillation_loss"]
    assert "value_error" not in lessons[0] and lessons[-1]["value_error"] > 0

    taught, trained = (egomjx.load("uhc", tmp_path / name) for name in ("run-taught", "run"))
    untaught = taught.replace(policy={"params": silenced(taught)})
    assert evaluate(untaught, [WALK])["resets"] > 0
    for controller in (taught, trained):
        report = evaluate(controller, [WALK])
        assert report["resets"] == 0 and report["mpjpe_mm"] < 30
    assert checksum(taught.policy) != checksum(trained.policy)

    with pytest.raises(SystemExit, match="2"):
        train(uhc, f"{flags} --distil 26000 --steps 4096")
    assert "this run has other settings" in capsys.readouterr().err


def silenced(controller):
    """Its weights, with primitives that correct nothing, as an untrained policy's do."""
    weights = controller.policy["params"]
    last = {name: 0 * array for name, array in weights["primitives"]["Dense_1"].items()}
    return weights | {"primitives": weights["primitives"] | {"Dense_1": last}}


@pytest.mark.slow
def test_vgails_experts_and_policy_are_each_taught_and_then_trained(train, tmp_path):
    stages = "--expert-samples 16 --expert-rollout 4 --demonstrations 1 --estimator-samples 1 --discriminator-hidden 8"
    report = train(vgail, f"{TINY} {stages} --clips walk --episode 10 --distil 32 --steps 16")
    assert (report["assist_force_n"], report["skipped_updates"]) == (0, 0) and "distillation_loss" not in report
    for name in ("run-experts", "run"):
        assert read_log(tmp_path / f"{name}-taught")[-1]["distillation_loss"] > 0
        assert checksum(weights(tmp_path / f"{name}-taught")) != checksum(weights(tmp_path / name))
    assert load_experts(tmp_path / "run-experts")["walk"].config.torques == 2


@pytest.mark.slow
def test_the_forecasting_policy_is_taught_and_then_trained(train, tmp_path):
    report = train(egopose, f"{TINY} --task forecast --memory 4 --distil 32 --steps 16")
    assert read_log(tmp_path / "run-taught")[-1]["distillation_loss"] > 0
    assert report["kl"] < 1e-7  # PPO's one epoch finds the actions of its own rollout, and none of the teacher's.
    assert checksum(weights(tmp_path / "run-taught")["normaliser"]) != checksum(weights(tmp_path / "run")["normaliser"])


@pytest.mark.parametrize(
    ("program", "flags", "cause"),
    [
        (uhc, "--distil -5", "Give a number of samples"),
        (uhc, "--teacher paper", "only with --distil"),
        (egopose, "--distil 100", "for the published policies"),
        (egopose, "--task forecast --distil 100", "for the published policies"),
        (vgail, "--distil 100", "for the published policies"),
    ],
)
def test_teaching_that_cannot_be_is_refused_before_anything_is_written(program, flags, cause, train, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        train(program, flags)
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["walk.npz"]
