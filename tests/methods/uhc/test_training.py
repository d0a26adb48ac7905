import json
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import egomjx
from egomjx.control.training import StepInfo
from egomjx.files import ASSETS
from egomjx.learn import devices
from egomjx.learn.checkpoint import checksum
from egomjx.learn.rollout import Outcome
from egomjx.learn.run import read_log
from egomjx.methods.uhc import curriculum
from egomjx.methods.uhc.config import CPU, PRESETS
from egomjx.methods.uhc.imitate import evaluate
from egomjx.methods.uhc.training import UHCTraining, training_library
from egomjx.physics.backends import simulator
from tests.learn.probes import final_state
from tests.processes import finished
from train import uhc
from train.validation import tracking

CLIPS = [egomjx.generate("walk", seed) for seed in range(2)]
SMALL = replace(CPU, num_envs=8, ppo=replace(CPU.ppo, rollout=4))


def test_starts_favour_low_values_as_in_the_paper():
    probabilities = curriculum.start_probabilities(jnp.array([10.0, 12.0, 11.0]), temperature=2)
    assert probabilities[0] / probabilities[1] == pytest.approx(np.e, rel=1e-5)


def test_hopeless_start_cannot_take_everything():
    assert curriculum.start_probabilities(jnp.full(100, 30.0).at[0].set(0), temperature=2)[0] < 0.05


def test_allowance_sinks_with_success_and_rises_with_a_fall():
    # Clip 0 is performed and clip 1 falls. Clip 2 falls with the whole assist, which says nothing about its allowance.
    details = StepInfo(*[None] * 5, own=(np.array([[0, 1, 2]]), np.array([[0.5, 0.5, 1]])))
    outcome = Outcome(None, np.array([[False, True, True]]), None, details)
    (after,) = jax.vmap(lambda outcome: curriculum.next_allowances(jnp.full(3, 0.5), outcome), axis_name=devices.AXIS)(
        outcome
    )
    step = curriculum.RISE / curriculum.FRAMES_PER_FALL
    assert_allclose(after, [0.5 - step, 0.5 + curriculum.RISE - step, 0.5], atol=1e-6)


def test_paper_preset_has_the_papers_sizes_and_rates():
    config = PRESETS["paper"]
    training = UHCTraining(config, simulator("native", config.controller.substeps))
    state = jax.eval_shape(training.init, training_library(config, CLIPS), jax.random.key(0))
    networks = state.shared.learner.policy["params"]
    widths = {name: [layer["bias"].shape for layer in network.values()] for name, network in networks.items()}
    assert widths == {"composer": [(300,), (200,), (8,)], "primitives": [(8, 512), (8, 256), (8, 75)]}
    assert (training.samples_per_step, config.ppo.discount, config.ppo.policy_lr) == (50_000, 0.95, 5e-5)
    assert 1 / egomjx.load_model(config.controller.substeps).opt.timestep == pytest.approx(450)
    assert len(state.shared.allowances) == 2 * len(CLIPS)


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "inputs", "steps"), [("paper", 640, [32, 64]), ("deepmimic", 415, [32])])
def test_comparisons_train_save_and_resume_on_their_observations(preset, inputs, steps, command, tmp_path, capsys):
    weights = []
    for samples in steps:
        flags = f"--preset {preset} --hidden 8 --value-hidden 8 --epochs 1 --steps {samples} --out {tmp_path / 'run'}"
        uhc.main([*command, *flags.split()])
        metrics, controller = json.loads(capsys.readouterr().out), egomjx.load("uhc", tmp_path / "run")
        weights.append(checksum(controller.policy))
    assert [row["samples"] for row in read_log(tmp_path / "run")] == steps
    assert (metrics["skipped_updates"], metrics["diverged"], len(set(weights))) == (0, 0, len(steps))
    assert 0 < metrics["reward"] < 1
    assert (metrics["assist_force_n"] == 0) == (preset == "deepmimic")
    assert len(controller.normaliser.mean) == inputs


@pytest.mark.slow
def test_training_can_start_from_a_controller():
    start = egomjx.load("uhc")
    state = jax.jit(UHCTraining(SMALL, simulator("native"), start).init)(
        training_library(SMALL, CLIPS), jax.random.key(0)
    )
    learner = state.shared.learner
    jax.tree.map(assert_array_equal, (learner.policy, learner.normaliser), (start.policy, start.normaliser))


@pytest.mark.slow
def test_diverged_humanoid_resets_alone_and_is_counted():
    training, library = UHCTraining(SMALL, simulator("native")), training_library(SMALL, CLIPS)
    mesh, key = devices.all_devices(), jax.random.key(0)
    step, sound = devices.distribute(training.step, mesh), devices.gather(jax.jit(training.init)(library, key))
    broken = jax.tree.map(np.copy, sound)
    broken.split.warm_start[3] = np.nan
    broken.split.body.qvel[3, -1] = 1e30
    (sound, sound_metrics), (broken, metrics) = (step(devices.scatter(s, mesh), library, key) for s in (sound, broken))

    assert (sound_metrics["diverged"], metrics["diverged"], metrics["skipped_updates"]) == (0, 1, 0)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(broken))
    assert broken.split.age[3] == SMALL.ppo.rollout - 1
    assert_array_equal(np.delete(broken.split.body.qpos, 3, 0), np.delete(sound.split.body.qpos, 3, 0))


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    for index, clip in enumerate(CLIPS):
        egomjx.write(clip, folder / f"{index}.npz")
    return ["--data", str(folder), "--num-envs", "8", "--rollout", "4", "--json"]


@pytest.mark.slow
def test_humanoids_train_the_same_when_resumed_and_refuse_other_settings(command, tmp_path, capsys):
    for name, steps in (("whole", 128), ("resumed", 64), ("resumed", 128)):
        uhc.main([*command, "--out", str(tmp_path / name), "--steps", str(steps)])
        assert json.loads(capsys.readouterr().out)["samples"] == steps
    jax.tree.map(assert_array_equal, final_state(tmp_path / "resumed"), final_state(tmp_path / "whole"))
    assert egomjx.load("uhc", tmp_path / "whole").config == CPU.controller

    with pytest.raises(SystemExit) as stopped:
        uhc.main([*command, "--out", str(tmp_path / "whole"), "--network", "mlp", "--seed", "1"])
    message = capsys.readouterr().err
    assert stopped.value.code == 2
    assert "controller.network was 'symmetric' and is now 'mlp'" in message
    assert "seed was 0 and is now 1" in message


@pytest.mark.slow
def test_training_improves_on_the_prior_for_a_walk_that_it_has_not_seen(command, tmp_path, capsys):
    egomjx.write(egomjx.generate("walk", 2), held := tmp_path / "held.npz")
    flags = "--num-envs 64 --rollout 16 --hidden 64 --value-hidden 64 --episode 30 --assist-curriculum 0 --steps 184320"
    flags += " --reward-weights pose 0.5 assist 0"
    uhc.main([*command, *flags.split(), "--validation", str(held), "--out", str(run := tmp_path / "run")])
    report, (first, *_, last), trained = (
        json.loads(capsys.readouterr().out),
        read_log(run),
        egomjx.load("uhc", run / "best"),
    )
    prior = evaluate(replace(trained, policy=jax.tree.map(np.zeros_like, trained.policy)), [egomjx.read_motion(held)])
    print(
        "UHC",
        first["reward"],
        last["reward"],
        report["best_error"],
        tracking(prior),
        tracking(evaluate(trained, [egomjx.read_motion(held)])),
    )
    assert last["reward"] > 1.05 * first["reward"]
    assert report["best_error"] < 0.9 * tracking(prior)["error"]
    weights = CPU.weights() | {"pose": 0.5, "assist": 0}
    assert last["reward"] == pytest.approx(sum(weights[name] * last[f"reward/{name}"] for name in weights), rel=1e-4)


@pytest.mark.slow
def test_humanoids_on_four_devices_take_the_step_that_they_take_on_one(command, tmp_path):
    for count in (1, 4):
        finished("-m", "train.uhc", *command, "--out", tmp_path / str(count), "--steps", 32, JAX_NUM_CPU_DEVICES=count)
    one, four = final_state(tmp_path / "1"), final_state(tmp_path / "4")
    jax.tree.map(
        lambda a, b: assert_allclose(a, b, rtol=1e-2, atol=2e-4),
        *({name: array for name, array in state.items() if "warm_start" not in name} for state in (one, four)),
    )


@pytest.mark.slow
@pytest.mark.skipif(jax.__version_info__ < (0, 11, 1), reason="this JAX's LAPACK can deadlock on several CPU devices")
def test_mjx_on_two_devices_takes_the_step_that_native_takes(command, tmp_path):
    for backend in ("native", "mjx"):
        options = ["--backend", backend, "--out", tmp_path / backend, "--steps", 32]
        finished("-m", "train.uhc", *command, *options, JAX_NUM_CPU_DEVICES=2)
    (native,), (mjx,) = read_log(tmp_path / "native"), read_log(tmp_path / "mjx")
    for row in (native, mjx):
        assert (row["samples"], row["diverged"], row["skipped_updates"]) == (32, 0, 0)
    assert mjx["reward"] == pytest.approx(native["reward"], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--preset", "tpu"], "cpu, gpu, paper, paper-cpu, deepmimic"),
        (["--steps", "0"], "must be positive"),
        (["--num-envs", "0"], "must be positive"),
        (["--minibatches", "5"], "does not divide"),
        (["--target-kl", "-1"], "from 0 to 1"),
        (["--fps", "60"], "--data: it is missing"),
        (["--checkpoint", str(ASSETS / "uhc"), "--assist", "none"], "--checkpoint have prior"),
        (["--data", "missing"], "missing"),
    ],
)
def test_bad_option_gets_one_message(arguments, message, capsys, tmp_path):
    with pytest.raises(SystemExit) as stopped:
        uhc.main([*arguments, "--out", str(tmp_path / "run")])
    assert stopped.value.code == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
