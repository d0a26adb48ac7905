"""The paper's equations, against cases worked out by hand."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import AHEAD_FRAMES
from egomjx.estimation.sensors import Sensors
from egomjx.methods.kinpoly import observation
from egomjx.methods.kinpoly.config import GRUConfig
from egomjx.methods.kinpoly.lookahead import goal_between
from egomjx.methods.kinpoly.loss import frame_losses
from egomjx.methods.kinpoly.observation import Cue
from egomjx.methods.kinpoly.policy import integrate
from egomjx.methods.kinpoly.rewards import reward_terms
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

REST, WALK = kinematics.REST_QPOS, egomjx.generate("walk", 0).qpos[60:64]


def moved(qpos, angle=0.0, shift=(0, 0, 0)):
    turn = rotations.about(rotations.Z, angle)
    root = [rotations.rotate(turn, qpos[..., :3]) + shift, rotations.multiply(turn, qpos[..., 3:7])]
    return np.concatenate([*root, qpos[..., 7:]], axis=-1)


def cues(qpos, scene=None):
    return Cue.sensed(Sensors.of(egomjx.HeadTrack.of(Motion(qpos)), scene and scene.lasting(len(qpos))))


def test_head_pose_is_that_of_forward_kinematics():
    qpos = WALK[0] + np.pad(np.random.default_rng(0).normal(0, 0.3, 69), (7, 0))
    for found, bodies in zip(observation.head_pose(qpos), kinematics.forward(qpos), strict=True):
        assert_allclose(found, bodies[skeleton.HEAD], atol=1e-9)


def test_observation_does_not_depend_on_place_or_heading():
    def seen(angle, shift):
        qpos = moved(WALK, angle, shift)
        chair = Scene.single("chair", moved(WALK[0] + np.eye(76)[0] / 2, angle, shift)[:2], (0.4, 0.4, 0.45), angle)
        return observation.observe(GRUConfig(), qpos[1], cues(qpos, chair).at(3))

    assert_allclose(seen(2.0, (3, -4, 0)), seen(0.0, (0, 0, 0)), atol=1e-6)
    assert np.abs(seen(0.0, (0, 0, 0)) - observation.observe(GRUConfig(), WALK[1], cues(WALK).at(3))).max() > 1


def test_integration_moves_and_turns_the_root_in_the_agents_frame():
    angles = np.linspace(-1, 1, 69)
    target = jax.jit(integrate)(moved(REST, np.pi / 2), np.concatenate([[3, 0, 0.3], [0, 0, 6], angles]))
    assert_allclose(target[:3], moved(REST, np.pi / 2, (0, 0.1, 0.01))[:3], atol=1e-6)
    assert rotations.heading(np.asarray(target[3:7])) == pytest.approx(np.pi / 2 + 0.2, abs=1e-5)
    assert_allclose(target[7:], angles, atol=1e-6)


def test_equation_2_sums_squares_over_the_root_the_joints_and_the_object():
    truth = np.stack([REST, REST])
    qpos = np.stack([moved(REST, shift=(0.1, 0, 0)), moved(REST, 0.2)])
    given = cues(truth, Scene.single("chair", (0.5, 0), (0.4, 0.4, 0.45))), np.zeros(2, bool)
    loss = jax.jit(frame_losses, static_argnums=0)("paper", qpos, truth, kinematics.forward(truth).joints, *given)
    shifted, turned = ({name.removeprefix("loss/"): x[frame] for name, x in loss.metrics.items()} for frame in (0, 1))
    assert_allclose([shifted[f"{part}_position"] for part in ("root", "object", "joint")], [0.01, 0.01, 0.24], 1e-4)
    assert loss.value[0] == pytest.approx(50 * 0.01 + 0.01 + 10 * 0.24, rel=1e-4)
    assert_allclose([turned[f"{part}_rotation"] for part in ("root", "object", "joint")], [0.01, 0.01, 0], 0.01)


def test_equation_3_holds_the_body_to_the_camera_the_truth_and_its_own_target():
    body, camera = Snapshot.of(REST, np.zeros(75)), cues(moved(REST, shift=(0.1, 0, 0))[None]).at(0)
    camera = camera._replace(world_from_head=rotations.about(rotations.Y, 0.2))
    target, truth = moved(REST, shift=(0, 0.2, 0)), REST + 0.96 * np.eye(76)[7]
    terms = jax.jit(reward_terms)(body, camera, target, truth, 10 * np.eye(75)[20])
    exponents = {
        "head_position": 45 * 0.1**2,
        "head_rotation": 45 * 0.1**2,
        "true_rotation": 50 * (0.48 / 24) ** 2,
        "true_velocity": 0.005 * 10**2,
        "target_rotation": 0,
        "target_position": 50 * 0.2**2,
    }
    assert {name: -np.log(term) for name, term in terms.items()} == pytest.approx(exponents, abs=1e-4)


@pytest.mark.parametrize(("lookahead", "speed"), [("fading", 0.04), ("velocity", 0.04), ("still", 0)])
def test_goal_of_a_body_that_glides_is_extrapolated_along_its_path(lookahead, speed):
    goal = goal_between(lookahead, REST, moved(REST, shift=(0.04, 0, 0)))
    assert_allclose(goal.now.centre_velocity, [1.2, 0, 0], atol=1e-6)
    assert_allclose(goal.ahead[:, 0], REST[:3] + speed * AHEAD_FRAMES[:, None] * rotations.X, atol=1e-9)
