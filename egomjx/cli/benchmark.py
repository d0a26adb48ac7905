"""`egomjx benchmark`."""

import json
from dataclasses import dataclass, replace
from typing import Literal

import jax

from egomjx import generated
from egomjx.cli import shared
from egomjx.errors import InputError, out_of_memory
from egomjx.methods.uhc.config import PRESETS
from egomjx.methods.uhc.speed import CompiledTraining, samples_per_second
from egomjx.methods.uhc.training import UHCTraining
from egomjx.motion.library import Library
from egomjx.physics.backends import Backend, resolve, simulator
from egomjx.scoring.tables import print_rows

HEADINGS = {
    "humanoids": "humanoids",
    "compile_seconds": "compile, s",
    "samples_per_second": "samples/s",
    "planned_memory_mb": "XLA's plan, MB",
    "peak_memory_mb": "device peak, MB",
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Times the controller's whole training step, rollout and update, at several batch sizes."""

    backend: Backend = "auto"

    preset: Literal["cpu", "gpu", "paper"] | None = None
    """Whose networks to train. Without it, whichever suits the machine."""

    num_envs: tuple[int, ...] = ()
    """The batch sizes. Without them, a quarter of the preset's, the preset's, and four times that."""

    seconds: float = 5.0
    """Of timing at each size, after compiling."""

    json: shared.Flag = False
    """Print the result as one JSON object."""


def run(options: Options) -> None:
    backend, device = resolve(options.backend), jax.local_devices()[0]
    preset = options.preset or ("cpu" if device.platform == "cpu" else "gpu")
    config = PRESETS[preset]
    sizes = options.num_envs or (config.num_envs // 4, config.num_envs, config.num_envs * 4)
    configs = [replace(config, num_envs=size) for size in sizes]
    library = Library.of([generated.generate(kind, 0) for kind in generated.KINDS])
    rows: list[dict[str, float | None]] = []
    for config in configs:
        shared.note(f"Compiling for {config.num_envs} humanoids.")
        try:
            compiled = CompiledTraining(UHCTraining(config, simulator(backend, config.controller.substeps)), library)
            compiled()
        except Exception as error:
            if not out_of_memory(error):
                raise
            if not rows:
                raise InputError("--num-envs", f"{config.num_envs} do not fit in memory", "Ask for fewer.") from None
            shared.note(f"{config.num_envs} humanoids do not fit in memory.")
            break
        rate = samples_per_second({"training": compiled}, options.seconds)["training"]
        peak = (device.memory_stats() or {}).get("peak_bytes_in_use")
        figures = (config.num_envs, compiled.compile_seconds, rate, compiled.memory_bytes / 1e6, peak and peak / 1e6)
        rows.append(dict(zip(HEADINGS, figures, strict=True)))
    setting = {"device": device.device_kind, "devices": jax.device_count(), "backend": backend, "preset": preset}
    if options.json:
        print(json.dumps(setting | {"sizes": rows}))
    else:
        print(", ".join(f"{name}: {value}" for name, value in setting.items()))
        print_rows(rows, HEADINGS)
