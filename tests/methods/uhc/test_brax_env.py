from dataclasses import replace

import jax
import numpy as np
import pytest

import egomjx


@pytest.mark.slow
def test_batch_steps_under_jit_and_restarts_at_new_frames():
    walk = egomjx.generate("walk", 0)
    env = egomjx.ImitationEnv([replace(walk, qpos=walk.qpos[:12])], backend="native")
    state, step = jax.jit(jax.vmap(env.reset))(jax.random.split(jax.random.key(0), 4)), jax.jit(jax.vmap(env.step))
    starts = []
    for _ in range(60):
        frame = state.pipeline_state.frame[0, 0]
        state = step(state, np.zeros((4, env.action_size), np.float32))
        assert state.done[0] == state.info["truncation"][0] == (frame == 10)
        assert ((state.reward > 0.3) & (state.reward < 1)).all()
        starts += [int(state.pipeline_state.frame[0, 0])] * int(state.done[0])
    assert state.obs.shape == (4, env.observation_size)
    assert len(set(starts)) > 2
