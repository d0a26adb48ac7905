"""The two stages: the planner learns from clips, and then the tracker learns by PPO to perform its plans."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from egomjx.body import rotations, skeleton
from egomjx.control.controller import Controller
from egomjx.control.training import roll_out, summary
from egomjx.estimation import footsteps
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.ppo import PPO
from egomjx.learn.supervised import Batch, Loss, Supervised
from egomjx.methods.plantrack import networks, stepping
from egomjx.methods.plantrack.config import RegulatedConfig, SupervisedConfig
from egomjx.methods.plantrack.dataset import LENGTH, Dataset, Example
from egomjx.methods.plantrack.inference import PlanTrack
from egomjx.methods.plantrack.networks import Guess
from egomjx.methods.plantrack.plans import Plans
from egomjx.methods.plantrack.task import PlanTask
from egomjx.methods.uhc.training import controller_ppo
from egomjx.physics.state import Step

LOSS_WEIGHTS = {
    "joints": 1.0,
    "velocity": 2.5,
    "acceleration": 2.0,
    "angles": 0.08,
    "pelvis": 0.02,
    "swing": 0.03,
    "trunk": 0.3,
    "floor": 2.0,
    "stepping": 0.02,
}

FORECAST_WEIGHT = 0.3  # Of a frame past the last known one, whose error is mostly beyond help.
NEWEST = (-6, 3)  # The frames about the last known one that a stream with a short delay performs,
NEWEST_WEIGHT = 2.5  # and what is added to their weight, as a sequence has so few.
ROLLOUT = 14  # Frames for which the feet run on their own output.
TRUNK_RADIUS = 0.14  # m from the spine, within which a forearm's axis would be in the trunk.

_FOREARMS = skeleton.bodies("left_elbow", "right_elbow", "left_wrist", "right_wrist")
_PELVIS, _NECK = skeleton.bodies("pelvis", "neck")


def _length(vectors: Array, least: float) -> Array:
    """Rounded off near zero, where its gradient would have no direction."""
    return jnp.sqrt(jnp.sum(vectors**2, axis=-1) + least**2)


def _depth_in_trunk(joints: Float[Array, "time 24 3"]) -> Float[Array, " time"]:
    spine, arms = (joints[:, _NECK] - joints[:, _PELVIS])[:, None], joints[:, _FOREARMS] - joints[:, _PELVIS, None]
    along = jnp.clip(jnp.sum(arms * spine, axis=-1) / jnp.sum(spine**2, axis=-1), 0, 0.8)
    return jnp.maximum(TRUNK_RADIUS - _length(arms - along[..., None] * spine, 1e-3), 0).mean(axis=-1)


def _pose_losses(guess: Guess, example: Example) -> dict[str, Float[Array, " time"]]:
    """A difference between frames counts at the last of them."""
    error = guess.pose.joints - example.joints
    velocity, acceleration = (jnp.pad(jnp.diff(error, n, axis=0), ((n, 0), (0, 0), (0, 0))) for n in (1, 2))
    lowest = jnp.minimum(example.joints[..., 2], 0.04) - 0.02
    return {
        "joints": _length(error, 2e-3).mean(axis=-1),
        "velocity": _length(velocity, 3e-4).mean(axis=-1),
        "acceleration": _length(acceleration, 3e-4).mean(axis=-1),
        "angles": jnp.abs(guess.qpos - example.qpos)[:, 7:].mean(axis=-1),
        "pelvis": _length(rotations.difference(guess.qpos[:, 3:7], example.qpos[:, 3:7]), 1e-2),
        "swing": optax.sigmoid_binary_cross_entropy(guess.swing_logit, example.stance.swinging).mean(axis=-1),
        "trunk": _depth_in_trunk(guess.pose.joints),
        "floor": jnp.maximum(lowest - guess.pose.joints[..., 2], 0).mean(axis=-1),
    }


def _stepping_loss(estimator: PlanTrack, guess: Guess, example: Example, key: Array) -> tuple[Array, Array]:
    """Over rollouts that follow each other through the sequence. With the feet's error."""
    preview = stepping.Preview.of(jax.lax.stop_gradient(guess), example.seen)
    frames = np.arange(0, LENGTH - ROLLOUT, ROLLOUT)[:, None] + np.arange(ROLLOUT + 1)
    previews, footings = jax.tree.map(lambda values: values[frames[:, :-1]], (preview, example.footing))
    stances = jax.tree.map(lambda values: values[frames], example.stance)
    rollout = partial(footsteps.rollout_loss, partial(stepping.command, estimator.config, estimator.stepping))
    loss, error = jax.vmap(rollout)(previews, stances, footings, jax.random.split(key, len(frames)))
    counts = example.real[frames[:, 1:]] * (1 - previews.on_the_floor)
    return jnp.mean(loss * counts), jnp.sum(error * counts) / (counts.sum() + 1e-6)


def _sequence_loss(estimator: PlanTrack, guess: Guess, example: Example, key: Array) -> Loss:
    known = example.real & (example.seen.ahead == 0)
    counts = jnp.where(known, 1, FORECAST_WEIGHT * example.real)
    later = jnp.arange(LENGTH) - jnp.max(known * jnp.arange(LENGTH))
    counts += NEWEST_WEIGHT * (example.real & (later >= NEWEST[0]) & (later <= NEWEST[1]))
    by_frame = _pose_losses(guess, example)
    losses = {name: jnp.mean(loss * counts) for name, loss in by_frame.items()}
    losses["stepping"], foot_error = _stepping_loss(estimator, guess, example, key)
    metrics = {"world_mpjpe_mm": 1000 * by_frame["joints"].mean(where=known), "foot_error_mm": 1000 * foot_error}
    total = jnp.stack([weight * losses[name] for name, weight in LOSS_WEIGHTS.items()]).sum()
    return Loss(total, metrics | {f"loss/{name}": loss for name, loss in losses.items()})


def planner_training(config: SupervisedConfig, start: PlanTrack | None = None) -> Supervised:
    """`start` gives weights to begin from. Its tracker is dropped, as that was fitted to plans that will now change."""

    def loss(estimator: PlanTrack, dataset: Dataset, batch: Batch) -> Loss:
        draw_keys, noise_keys = (devices.batch_keys(key, batch.size) for key in jax.random.split(batch.key))
        examples = jax.vmap(partial(dataset.draw, head_noise=config.head_noise))(draw_keys)
        guesses = networks.guess(estimator.config, estimator.pose, examples.seen)
        return jax.tree.map(jnp.mean, jax.vmap(partial(_sequence_loss, estimator))(guesses, examples, noise_keys))

    if start and config.planner.trackers:
        start = start.with_trackers()
    updates = max(config.decay // (config.sequences * LENGTH), 2)
    return Supervised(
        model=lambda _, key: start.unregulated() if start else PlanTrack.create(config.planner, key),
        parts=("pose", "stepping"),
        loss=loss,
        batch_size=config.sequences,
        frames=LENGTH,
        updates=config.updates,
        schedule=optax.warmup_cosine_decay_schedule(0, config.lr, updates // 100 + 1, updates, config.lr / 100),
        weight_decay=config.weight_decay,
        decay_kernels_only=True,
    )


@dataclass(frozen=True)
class TrackerTraining:
    """A method for `egomjx.learn.loop`."""

    config: RegulatedConfig
    simulate: Step

    estimator: PlanTrack
    """It made the plans, and does not change."""

    start: Controller

    @cached_property
    def task(self) -> PlanTask:
        controller = replace(self.start.config, assist_margin=self.config.assist_margin)
        if self.config.feed_forward and controller.targets == "velocity":
            controller = replace(controller, targets="dynamics")
        return PlanTask(self.config, controller, self.simulate)

    @cached_property
    def ppo(self) -> PPO:
        return controller_ppo(self.config.ppo, self.task.controller, self.config.value_hidden)

    @property
    def samples_per_step(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(self, plans: Plans, key: Array) -> TrainState:
        learner_key, start_key = jax.random.split(key)
        learner = self.ppo.init(learner_key, len(self.start.normaliser.mean))
        learner = learner._replace(normaliser=self.start.normaliser, policy=self.start.policy)
        return TrainState(learner, self.task.reset(plans, jax.random.split(start_key, self.config.num_envs)))

    def step(self, state: TrainState, plans: Plans, key: Array) -> tuple[TrainState, Metrics]:
        (learner, episodes), (rollout_key, update_key) = state, jax.random.split(key)
        observe = partial(self.task.observe, plans)
        step, reset = partial(self.task.step, plans), partial(self.task.reset, plans)
        episodes, trajectory = roll_out(self.ppo, learner, observe, step, reset, episodes, rollout_key)
        learner, metrics = self.ppo.update(learner, trajectory, update_key)
        return TrainState(learner, episodes), metrics | summary(trajectory.outcome)

    def export(self, state: TrainState) -> Checkpoint:
        tracker = Controller(self.task.controller, state.shared.normaliser, state.shared.average_policy)
        if self.config.for_streams:
            return replace(self.estimator, stream_tracker=tracker).to_checkpoint()
        return replace(self.estimator, tracker=tracker, stream_tracker=None).to_checkpoint()
