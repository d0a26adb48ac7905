"""The trained controller in your own JAX loop, on MJX: python examples/controller.py"""

import jax
import numpy as np
from mujoco import mjx

import egomjx

FRAMES = 45

controller = egomjx.load("uhc")  # A pytree of weights. Its `act` is a pure function for one humanoid.
host_model = egomjx.load_model(controller.config.substeps)
model, blank = mjx.put_model(host_model), mjx.make_data(host_model)
library = jax.device_put(egomjx.Library.of([egomjx.generate("walk", seed) for seed in range(2)]))


def follow(controller, library, first):
    """One humanoid follows the library from frame `first`, by its joints' torques alone."""

    def frame(data, index):
        action = controller.act(data.qpos, data.qvel, egomjx.Goal.at(library, index), allowance=0.0)
        data = data.replace(ctrl=action.target)
        with jax.default_matmul_precision("highest"):
            after = jax.lax.fori_loop(0, controller.config.substeps, lambda _, data: mjx.step(model, data), data)
        return after, data.qpos

    start = library.at(first)
    return jax.lax.scan(frame, blank.replace(qpos=start.qpos, qvel=start.qvel), first + np.arange(FRAMES))[1]


starts = library.first + 60  # By then each clip is walking.
qpos = jax.jit(jax.vmap(follow, in_axes=(None, None, 0)))(controller, library, starts)

apart = np.linalg.norm(qpos[:, -1, :3] - library.at(starts + FRAMES - 1).qpos[:, :3], axis=-1)
for clip, metres in enumerate(apart):
    print(f"Clip {clip}: after {FRAMES} frames the pelvis is {1000 * metres:.0f} mm from the reference's.")
