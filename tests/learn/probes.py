"""Tiny tasks whose right values and actions are known, as methods for the real training loop."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp

from egomjx.learn import checkpoint, devices, loop
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import TrainState
from egomjx.learn.distillation import Distillation
from egomjx.learn.networks import MLP
from egomjx.learn.ppo import PPO
from egomjx.learn.ppo_config import PPOConfig
from egomjx.learn.rollout import Outcome, collect
from egomjx.learn.run import Run, newest_checkpoint

CONFIG = PPOConfig(rollout=8, epochs=2, minibatches=2, discount=0.8, noise=0.2, policy_lr=3e-3, value_lr=1e-2)
ENVIRONMENTS = 64


def _sign(key):
    return jax.random.rademacher(key, (), jnp.float32)


def endless(state, action, key):
    """A reward of 1 for ever, cut short now and then. The value is 1 / (1 - discount) all the same."""
    return state, Outcome(1.0, False, jax.random.bernoulli(key, 0.3))


def match(state, action, key):
    """One step, in which the best action is half of the sign shown."""
    return jnp.array([_sign(key), 0]), Outcome(-((action[0] - state[0] / 2) ** 2), True, False)


def delayed(state, action, key):
    """As `match`, but the reward comes a step after the action that earned it."""
    shown, second = state[0], state[0] == 0
    following = jnp.where(second, jnp.array([_sign(key), 0]), jnp.array([0, -jnp.abs(action[0] - shown / 2)]))
    return following, Outcome(state[1], second, False)


@dataclass(frozen=True)
class Probe:
    task: Callable = match
    ppo: PPO = PPO(CONFIG, MLP((16,), 1, 0.01), MLP((16,), 1))  # noqa: RUF009
    samples_per_step: int = ENVIRONMENTS * CONFIG.rollout

    def init(self, _data, key):
        return TrainState(self.ppo.init(key, 2), jnp.zeros((ENVIRONMENTS, 2)).at[:, 0].set(1))

    def step(self, state, _data, key):
        rollout_key, update_key = jax.random.split(key)
        policy, step = partial(self.ppo.mean_action, state.shared), jax.vmap(self.task)
        noise = self.ppo.noise(state.shared)
        teacher = self.ppo.teacher(state.shared, lambda states: states[:, :1] / 2)
        split, trajectory = collect(policy, noise, lambda x: x, step, state.split, rollout_key, CONFIG.rollout, teacher)
        learner, metrics = self.ppo.update(state.shared, trajectory, update_key)
        return TrainState(learner, split), metrics | {"reward": devices.mean(trajectory.outcome.reward.mean())}

    def export(self, state):
        return Checkpoint({"method": "probe"}, {"policy": state.shared.policy})


def train(folder, steps, seed=0, taught=False):
    probe = Probe(ppo=Distillation.of(Probe.ppo, int(steps))) if taught else Probe()
    return loop.train(probe, (), Run(Path(folder), {"seed": seed}), loop.Budget(steps * probe.samples_per_step), seed)


def final_state(folder):
    return checkpoint.load(newest_checkpoint(Path(folder)), training=True).training


if __name__ == "__main__":
    devices.join_hosts()
    loop.SAVE_SECONDS = 0.5
    summary = train(sys.argv[1], float(sys.argv[2]), taught="taught" in sys.argv[3:])
    print(json.dumps({"samples": summary.samples, "interrupted": summary.interrupted, "devices": jax.device_count()}))
