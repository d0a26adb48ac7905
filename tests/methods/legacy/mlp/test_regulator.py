from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx import Goal, HeadTrack, Library, generated
from egomjx.body import kinematics, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.features import hinges_named
from egomjx.estimation.sliding import slide
from egomjx.learn.rewards import weighted
from egomjx.methods.legacy.mlp import gaze, regulator, rewards
from egomjx.methods.legacy.mlp.config import REWARD_WEIGHTS
from egomjx.methods.legacy.mlp.regulator import Camera
from egomjx.scoring.metrics import foot_slide_mm

CLIP = generated.generate_interaction("sit", 0)


def situation(clip, frame=60):
    """A body that lags its plan by five frames."""
    library, cameras = Library.of([clip]), Camera.of(HeadTrack.of(clip), clip)
    camera = Camera(*(field[frame] for field in cameras))
    return library.at(frame - 5), Goal.at(library, np.array(frame)), camera, clip.scene.at(frame)


def test_mirrored_situation_gives_the_mirrored_observation():
    correction = np.random.default_rng(0).normal(size=len(regulator.OUTPUTS))
    seen = regulator.observe(*situation(CLIP), correction)
    mirrored = regulator.observe(*situation(CLIP.mirrored()), regulator.OUTPUTS(correction))
    assert_allclose(mirrored, regulator.INPUTS(seen), atol=2e-3)


def test_correction_is_recovered_from_the_target_that_it_gives():
    plan, correction = situation(CLIP)[1], np.random.default_rng(0).normal(size=len(regulator.OUTPUTS))
    target = jax.jit(regulator.corrected)(plan, correction)
    assert_allclose(jax.jit(regulator.correction_to)(target.now.qpos, plan.now.qpos), correction, atol=1e-3)


def test_camera_has_no_gap_from_the_head_that_wore_it():
    _, plan, camera, _ = situation(CLIP)
    assert_allclose(camera.gaps(plan.now, plan.now), 0, atol=1e-5)


def total(name):
    return jax.jit(lambda seen: weighted(rewards.REWARDS[name](seen), REWARD_WEIGHTS[name]))


def inputs(**changes):
    body = situation(CLIP)[1].now
    return rewards.RewardInputs(
        body, np.zeros((2, 3)), body.qpos, body.qvel, body, body.qpos, np.zeros(6), 0.0
    )._replace(**changes)


@pytest.mark.parametrize("reward", ["paper", "balance"])
def test_perfect_frame_earns_one(reward):
    assert total(reward)(inputs()) == pytest.approx(1, abs=1e-4)


def test_papers_terms_have_its_weights_and_sharpnesses():
    paper, body = total("paper"), inputs().body
    bent, shifted = body.qpos + 0.1 * np.eye(76)[7 + 4], body.qpos + 0.02 * np.eye(76)[0]
    cases = [
        (inputs(camera_gaps=np.array([[0.1, 0, 0], [0, 0, 0]])), 0.15, 45 * 0.1**2),
        (inputs(camera_gaps=np.array([[0, 0, 0], [0, 0.2, 0]])), 0.15, 45 * 0.2**2),
        (inputs(true_qpos=bent), 0.2, 50 * 0.1**2),
        (inputs(true_qvel=body.qvel + 10 * np.eye(75)[20]), 0.1, 0.005 * 10**2),
        (inputs(target=shifted), 0.2, 50 * 24 * 0.02**2),
    ]
    for seen, weight, exponent in cases:
        assert paper(seen) == pytest.approx(1 - weight * (1 - np.exp(-exponent)), abs=1e-3)


def test_our_reward_cannot_be_earned_by_moving_the_target_to_the_body():
    body, balance = inputs().body, total("balance")
    plan = Snapshot.of(body.qpos + 0.2 * np.eye(76)[0], body.qvel)
    assert balance(inputs(plan=plan)) == balance(inputs(plan=plan, target=plan.qpos)) < 0.8


def test_slide_is_the_metrics_on_the_floor_and_on_a_step():
    clip = generated.generate_interaction("step", 0)
    gliding = replace(clip, qpos=clip.qpos + 0.002 * np.outer(np.arange(len(clip)), np.eye(76)[0]))
    bodies = Snapshot.of(gliding.qpos, np.zeros((len(clip), 75)))
    before, after = (jax.tree.map(lambda values, at=at: values[at], bodies) for at in (np.s_[:-1], np.s_[1:]))
    slides = jax.vmap(slide, (0, 0, None))(before, after, jax.tree.map(jnp.asarray, clip.scene.at(0)))
    assert 1000 * slides.mean() * clip.scale == pytest.approx(foot_slide_mm(gliding), rel=0.1)
    assert foot_slide_mm(gliding) > 1


def test_neck_turns_against_a_swaying_chest_and_not_a_leaning_one():
    rest, twist = Snapshot.of(kinematics.REST_QPOS, np.zeros(75)), np.eye(69)[skeleton.HINGES.index("spine2_z")]
    plan = Goal(rest, rest.qpos, np.zeros(0))
    swaying = rest._replace(qvel=np.append(np.zeros(6), 3 * twist))
    leaning = rest._replace(qpos=rest.qpos + np.append(np.zeros(7), 0.1 * twist))
    turned, kept = (jax.jit(gaze.steadied)(plan, body, plan).next_qpos - rest.qpos for body in (swaying, leaning))
    assert turned[7 + hinges_named("neck_z", "head_z")].sum() == pytest.approx(-0.1 * gaze.FORESIGHT, rel=0.02)
    assert_allclose(kept, 0, atol=1e-6)
