import jax
import numpy as np

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.learn.rewards import weighted
from egomjx.methods.egopose import rewards
from egomjx.methods.egopose.estimate.config import EgoPoseConfig
from egomjx.methods.egopose.estimate.training import deepmimic_terms
from egomjx.methods.egopose.forecast.config import ForecastConfig
from egomjx.methods.flow_policy.policy import BodyState
from egomjx.methods.flow_policy.task import StepInfo, TrackingDataset, at


def body(heading=0.0, speed=0.0, spin=0.0, lift=0.0, elbow=0.0):
    qpos, qvel = kinematics.REST_QPOS.copy(), np.zeros(75)
    qpos[:3] += [7 * heading, 0, lift]
    qpos[3:7] = rotations.about(rotations.Z, heading)
    qpos[7 + skeleton.HINGES.index("left_elbow_z")] = elbow
    qvel[:3], qvel[5] = rotations.rotate(qpos[3:7], speed * rotations.X), spin
    return Snapshot.of(qpos, qvel)


def test_terms_follow_the_papers_formulas():
    own, truth = body(speed=0.5, spin=2, lift=0.05, elbow=-0.5), body()
    wrist = np.linalg.norm(np.diff(truth.joints[skeleton.bodies("left_elbow", "left_wrist"), :2], axis=0))
    expected = np.exp([-2 * 0.5**2, -20 * (2 * wrist * np.sin(0.25)) ** 2, -300 * 0.05**2, -(0.5**2) - 0.1 * 2**2])
    terms = [rewards.pose, rewards.end_effectors, rewards.root_pose, rewards.root_velocity]
    np.testing.assert_allclose([term(own, truth) for term in terms], expected, rtol=1e-4)


def test_reward_ignores_drift_and_falls_in_a_straight_line():
    terms = rewards.imitation(body(heading=2, speed=1), body(speed=1))
    reward = rewards.decay(np.array([0, 45, 89]), 90) * weighted(terms, ForecastConfig().weights())
    np.testing.assert_allclose(reward, [1, 0.5, 1 / 90], rtol=1e-4)


def test_deepmimics_reward_counts_the_drift_that_the_papers_ignores():
    truth, place = jax.tree.map(lambda leaf: leaf[None], body(speed=1)), np.array([[5.0, 2.0, 1.0]])
    drifts = np.array([[[0, 0, 0], [0.3, 0, 0]]])
    episodes = BodyState(at(truth, np.zeros((1, 2), int)), np.zeros((1, 2)), place + drifts, np.zeros((1, 2)))
    reached = StepInfo(episodes, np.zeros((1, 2), int), *[None] * 4)
    terms = jax.jit(deepmimic_terms)(TrackingDataset(None, truth, place, None), reached)
    np.testing.assert_allclose(terms["centre_of_mass"], [[1, np.exp(-10 * 0.3**2)]], rtol=1e-4)
    np.testing.assert_allclose(terms["velocity"], 1, rtol=1e-4)
    assert terms.keys() == EgoPoseConfig(reward="deepmimic").weights().keys()
