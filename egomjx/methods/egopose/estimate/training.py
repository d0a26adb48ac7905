"""Training the estimation policy by PPO, on the paper's imitation reward."""

import jax
import jax.numpy as jnp

from egomjx.body.snapshot import Snapshot
from egomjx.control.controller import Controller
from egomjx.control.features import turned
from egomjx.control.training import Lessons
from egomjx.learn.rewards import Terms
from egomjx.methods.egopose import rewards
from egomjx.methods.egopose.estimate.config import EgoPoseConfig
from egomjx.methods.egopose.estimate.inference import EgoPose
from egomjx.methods.flow_policy.policy import BodyState, Policy, video_size
from egomjx.methods.flow_policy.task import StepInfo, TrackingDataset, TrackingTask, at
from egomjx.methods.flow_policy.training import PolicyTraining
from egomjx.methods.posereg import states
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.posereg.states import Place
from egomjx.methods.uhc.rewards import deepmimic
from egomjx.physics.state import Step


def imitation_terms(dataset: TrackingDataset, reached: StepInfo) -> Terms:
    return jax.vmap(jax.vmap(rewards.imitation))(reached.episode.body, at(dataset.truth, reached.frame))


def deepmimic_terms(dataset: TrackingDataset, reached: StepInfo) -> Terms:
    """These compare the two bodies where they are in the world, so drift counts."""

    def terms(episode: BodyState, truth: Snapshot, place: Place) -> Terms:
        own = episode.body
        qvel = own.qvel.at[:2].set(turned(own.qvel[:2], episode.place[2]))
        body = Snapshot.of(*states.seen_from(place, states.placed(own.qpos, episode.place), qvel))
        return deepmimic(body, truth, jnp.zeros(6))

    return jax.vmap(jax.vmap(terms))(reached.episode, *at((dataset.truth, dataset.place), reached.frame))


def trainer(
    config: EgoPoseConfig,
    simulate: Step,
    controller: Controller,
    regressor: Regressor,
    start: Policy | None = None,
    lessons: Lessons | None = None,
) -> PolicyTraining:
    task = TrackingTask(config, simulate, controller, video_size(config.policy, regressor.config), lessons)
    terms = deepmimic_terms if config.reward == "deepmimic" else imitation_terms
    return PolicyTraining(
        task, terms, config.weights(), lambda own: EgoPose(regressor, own).to_checkpoint(), start, regressor
    )
