"""Compiles one program for one chip, with whichever egomjx is on the path. `__main__.py` starts it with no network."""

import json
import os
import socket
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    raise SystemExit("This process can reach a network, so it will not load a compiler. Run benchmarks/compilers.")

import jax
import numpy as np
from jax.experimental import topologies
from jax.sharding import Mesh, NamedSharding, PartitionSpec

import egomjx
from egomjx.learn import devices
from egomjx.physics.backends import simulator
from egomjx.physics.state import Action, State

HOUR, CLIP = 108_000, 300  # Frames.

# From NVIDIA's data sheets, and the CUDA programming guide's table of compute capabilities.
CARDS = {
    "t4": {"major": 7, "minor": 5, "cores": 40, "threads": 1024, "shared": 64, "l2": 4, "ghz": 1.59, "gb_s": 320},
    "a100": {"major": 8, "minor": 0, "cores": 108, "threads": 2048, "shared": 163, "l2": 40, "ghz": 1.41, "gb_s": 1555},
}
MEMORY = {"t4": 15 << 30, "a100": 40 << 30}


def device(chip: str) -> Any:
    if chip == "v5e":
        return topologies.get_topology_desc("v5e:2x2", "tpu").devices[0]
    card = CARDS[chip]
    description = f"""
        gpu_device_info {{
          cuda_compute_capability {{ major: {card["major"]} minor: {card["minor"]} }}
          core_count: {card["cores"]} fpus_per_core: 64 clock_rate_ghz: {card["ghz"]}
          threads_per_warp: 32 threads_per_block_limit: 1024 threads_per_core_limit: {card["threads"]}
          registers_per_block_limit: 65536 registers_per_core_limit: 65536
          block_dim_limit_x: {2**31 - 1} block_dim_limit_y: 65535 block_dim_limit_z: 65535
          shared_memory_per_block: {48 << 10}
          shared_memory_per_block_optin: {card["shared"] << 10} shared_memory_per_core: {card["shared"] << 10}
          l2_cache_size: {card["l2"] << 20} memory_bandwidth: {card["gb_s"] * 10**9} device_memory_size: {MEMORY[chip]}
        }}
        platform_name: "CUDA" device_description_str: "{chip}" dnn_version_info {{ major: 9 minor: 12 }}
    """
    # `get_topology_desc` would look for a card of the platform first.
    from jax._src import xla_bridge

    xla_bridge._discover_and_register_pjrt_plugins()
    topology = xla_bridge._topology_factories["cuda"]("cuda", target_config=description, topology="1x1x1")
    return topology._make_compile_only_devices()[0]


def physics(num_envs: int, furnished: bool) -> tuple[Any, tuple[Any, ...], int]:
    one = State.at(np.zeros(76), np.zeros(75), egomjx.Scene.empty(4) if furnished else None)
    arguments = one, Action(np.zeros(69, np.float32), np.zeros(6, np.float32))
    batch = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct((num_envs, *leaf.shape), leaf.dtype), arguments)
    return jax.jit(simulator("mjx")), batch, num_envs


def training(program: str, num_envs: int, mesh: Mesh) -> tuple[Any, tuple[Any, ...], int]:
    """On an hour of motion."""
    clips = [egomjx.Motion(egomjx.generate("walk", 0).qpos[:CLIP])] * (HOUR // CLIP)
    if program == "uhc":
        from egomjx.methods.uhc.config import PRESETS
        from egomjx.methods.uhc.training import UHCTraining

        config = replace(PRESETS["gpu"], num_envs=num_envs or PRESETS["gpu"].num_envs)
        method, one = UHCTraining(config, simulator("mjx")), egomjx.Library.of(clips[:1])
        lengths = (HOUR, HOUR, len(clips), len(clips), len(clips))
        data: Any = egomjx.Library(*map(_grown, one, lengths))
    else:
        from egomjx.generated import generate_interaction
        from egomjx.methods.kinpoly.algorithm2 import RegulatedTraining
        from egomjx.methods.kinpoly.config import REGULATED_PRESETS
        from egomjx.methods.kinpoly.dataset import Dataset

        config = replace(REGULATED_PRESETS["gpu"], num_envs=num_envs or REGULATED_PRESETS["gpu"].num_envs)
        method = RegulatedTraining(config, simulator("mjx"), egomjx.load("uhc"), None)
        data = Dataset.of([*clips, generate_interaction("push", 0)], [], simulated=True)
    key = jax.random.key(0)
    return devices.distribute(method.step, mesh), (jax.eval_shape(method.init, data, key), data, key), config.num_envs


def _grown(tree: Any, length: int) -> Any:
    return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct((length, *leaf.shape[1:]), leaf.dtype), tree)


def main(chip: str, program: str, count: str, out: str) -> None:
    mesh = Mesh(np.array([device(chip)]), (devices.AXIS,))
    if program.startswith("physics"):
        step, arguments, num_envs = physics(int(count) or 4096, program.endswith("furnished"))
    else:
        step, arguments, num_envs = training(program, int(count), mesh)
    there = NamedSharding(mesh, PartitionSpec())
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=there), jax.eval_shape(lambda *a: a, *arguments)
    )
    began = sum(os.times()[:4])  # With the child processes, such as ptxas.
    compiled = step.lower(*shapes).compile()
    seconds, plan = sum(os.times()[:4]) - began, compiled.memory_analysis()
    memory = (
        plan.temp_size_in_bytes + plan.argument_size_in_bytes + plan.output_size_in_bytes - plan.alias_size_in_bytes
    )
    Path(out).write_text(compiled.as_text())
    print(json.dumps({"seconds": seconds, "scratch": plan.temp_size_in_bytes, "memory": memory, "num_envs": num_envs}))


if __name__ == "__main__":
    main(*sys.argv[1:])
