import json
from dataclasses import replace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import egomjx
from egomjx.api.estimate_flow import estimate_flow
from egomjx.api.estimators import SHIPPED
from egomjx.body import kinematics, skeleton
from egomjx.errors import InputError
from egomjx.estimation.sensors import Sensors
from egomjx.learn import checkpoint
from egomjx.learn.run import read_log
from egomjx.methods.kinpoly.config import REGULATED_PRESETS, SUPERVISED_PRESETS, GRUConfig, SequenceConfig
from egomjx.methods.kinpoly.dataset import Dataset, Example
from egomjx.methods.kinpoly.inference import GRUEstimator
from egomjx.methods.kinpoly.networks import StepNetwork
from egomjx.methods.kinpoly.observation import Cue
from egomjx.methods.kinpoly.policy import KinematicPolicy
from egomjx.methods.kinpoly.task import KinPolyEpisode, KinPolyTask
from egomjx.physics.backends import simulator
from egomjx.vision import flow
from tests.learn.probes import final_state
from tests.release import make
from train import kinpoly

WALK = replace(walk := egomjx.generate("walk", 0), qpos=walk.qpos[40:70])
HEAD = egomjx.HeadTrack.of(WALK)
TINY = GRUConfig(memory=8, initial_memory=4, hidden=(16,), image_features=4, context=4)
SIZES = "--memory 8 --initial-memory 4 --hidden 16 --context 4"


def untrained(config=TINY):
    return jax.jit(KinematicPolicy.create, static_argnums=0)(config, jax.random.key(0), WALK.qpos[0, 7:])


@pytest.fixture(scope="module")
def policy():
    return untrained()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--preset paper", kinpoly.GRUOptions),
        ("--preset paper --hidden 8", kinpoly.GRUOptions),
        ("--preset paper --algorithm regulated --reward none", kinpoly.RegulatedGRUOptions),
        ("--preset paper --algorithm regulated --regulator-hidden 8", kinpoly.RegulatorOptions),
        (f"--preset paper --algorithm regulated --checkpoint {SHIPPED['mlp']}", kinpoly.RegulatorOptions),
        ("--hidden 8", kinpoly.MLPOptions),
    ],
)
def test_paper_preset_selects_the_gru_unless_the_command_is_the_regulators(flags, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert type(make.parsed(f"train.kinpoly {flags}")[-1]) is options


def test_paper_presets_have_the_papers_sizes():
    config = REGULATED_PRESETS["paper"]
    assert SUPERVISED_PRESETS["paper"].network == config.network
    weights = jax.eval_shape(lambda: untrained(config.network)).step["params"]
    assert weights["cell"]["hn"]["kernel"].shape == (1024, 1024)
    assert [len(layer["bias"]) for layer in weights["decoder"].values()] == [1024, 512, 256, 75]
    assert (config.num_envs * config.ppo.rollout, config.ppo.discount, config.ppo.noise) == (10_000, 0.95, 0.04)


@pytest.mark.slow
def test_drawn_sequences_stay_in_their_clip_and_have_its_camera():
    short = replace(WALK, qpos=WALK.qpos[:5] + 9 * np.eye(76)[2])
    draw = jax.vmap(lambda data, key: data.draw(SequenceConfig(8, head_noise=0, pace=0), key), (None, 0))
    drawn = jax.device_get(jax.jit(draw)(Dataset.of([short, WALK]), jax.random.split(jax.random.key(0), 32)))
    is_short = drawn.qpos[..., 2] > 5
    assert_array_equal(drawn.real.sum(axis=1), np.where(is_short[:, 0], 5, 9))
    assert_array_equal(is_short.all(axis=1), is_short.any(axis=1))
    assert_allclose(drawn.cues.joint, kinematics.forward(drawn.qpos).joints[:, :, skeleton.HEAD], atol=1e-4)
    for poses in (WALK.qpos, WALK.mirrored().qpos):
        assert np.abs(drawn.qpos[:, :1] - poses).max(axis=-1).min() < 1e-5


@pytest.mark.slow
def test_stream_gives_what_the_whole_track_does(policy):
    estimator = GRUEstimator(policy)
    (plan,), whole = estimator.poses(HEAD), egomjx.estimate(HEAD, estimator, search=False).motion
    assert_allclose(egomjx.HeadTrack.of(plan).position, HEAD.position, atol=0.15)
    assert_allclose(egomjx.estimate(HEAD, estimator, delay=13).motion.qpos[:20], whole.qpos[:20], atol=0.01)
    with pytest.raises(InputError, match="next frame"):
        egomjx.Stream(estimator=estimator, delay=0)


@pytest.mark.slow
def test_inference_is_the_episode_that_algorithm_2_trains_on_and_replays(policy):
    controller, config = egomjx.load("uhc"), replace(REGULATED_PRESETS["cpu"], network=TINY)
    task, network = KinPolyTask(config, simulator("native")), StepNetwork(TINY)
    cues, joints = Cue.sensed(Sensors.of(HEAD, None)), kinematics.forward(WALK.qpos).joints
    example = Example(cues, WALK.qpos, joints, np.ones(len(WALK), bool), None)

    def step(episode, _):
        action = network.apply(policy.step, inputs := task.observe(episode))
        return task.step(policy, controller, episode, action)[0], (episode.state.qpos[0], inputs, action)

    @jax.jit
    def run(example):
        start = jax.tree.map(lambda x: x[None], KinPolyEpisode.begin(policy, example))
        qpos, inputs, actions = jax.lax.scan(step, start, length=6)[1]
        # Twice over, with an episode's end between: the second must not remember the first.
        twice = network.apply(policy.step, jax.numpy.tile(inputs, (2, 1, 1)), np.arange(12)[:, None] == 5)
        return qpos, actions, twice

    qpos, actions, twice = run(example)
    assert_allclose(twice, np.tile(actions, (2, 1, 1)), atol=1e-5)
    estimated = egomjx.estimate(HEAD, GRUEstimator(policy, controller), search=False)
    assert_allclose(estimated.motion.qpos[:6], qpos, atol=5e-3)


@pytest.mark.slow
def test_policy_that_reads_flow_takes_a_video_and_refuses_a_head_track(tmp_path):
    checkpoint.save(GRUEstimator(untrained(replace(TINY, inputs="flow"))).to_checkpoint(), path := tmp_path / "flow")
    videos = [flow.Flow(np.full((6, flow.SIZE), rate, np.float32), 1.73) for rate in (0, 1)]
    still, moving = (estimate_flow(video, "kinpoly-flow", path).motion for video in videos)
    assert kinematics.clearance(kinematics.forward(still.qpos[0])).min() == pytest.approx(0, abs=1e-4)
    assert np.abs(still.qpos - moving.qpos).max() > 1e-3
    with pytest.raises(InputError, match="kinpoly-flow"):
        egomjx.estimate(HEAD, egomjx.load("kinpoly", path))


@pytest.mark.slow
def test_paper_preset_learns_saves_and_resumes_in_both_algorithms(tmp_path, capsys):
    egomjx.write(WALK, tmp_path / "clip.npz")

    def train(name, flags):
        common = f"--preset paper --horizon 6 --data {tmp_path}/clip.npz --out {tmp_path / name} --json"
        kinpoly.main(f"{common} {flags}".split())
        return json.loads(capsys.readouterr().out)

    for steps in (1200, 4800):
        last = train("first", f"{SIZES} --sequences 4 --lr 0.01 --decay 4800 --steps {steps}")
    log = read_log(tmp_path / "first")
    assert [row["samples"] for row in log] == list(range(240, 4801, 240))
    assert last["loss"] < 0.5 * log[0]["loss"]

    regulated = f"--algorithm regulated --checkpoint {tmp_path}/first --num-envs 4 --rollout 8 --value-hidden 4"
    for steps in (32, 64):
        last = train("second", f"{regulated} --steps {steps}")
    assert (last["samples"], last["diverged"], last["skipped_updates"]) == (64, 0, 0)
    assert 0 < last["reward"] < 1
    assert last["kl"] > 0
    assert final_state(tmp_path / "second")["shared-supervised_updates"] == 20
    before, after = (egomjx.load("kinpoly", tmp_path / name) for name in ("first", "second"))
    assert (before.guide, after.config) == (None, before.config)
    assert not any(jax.tree.leaves(jax.tree.map(np.array_equal, before.weights, after.weights)))
    jax.tree.map(assert_array_equal, after.steered.policy, egomjx.load("uhc").policy)
