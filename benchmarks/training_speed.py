"""UHCTraining against bare physics and against the paper's preset, in turns within one run.

python benchmarks/training_speed.py [--data PATH] [--seconds S] [--no-paper]
"""

import resource
import sys
from pathlib import Path

import tyro

from egomjx.cli.data_flags import motions
from egomjx.datasets.motions import MotionOptions
from egomjx.methods.uhc.config import PRESETS
from egomjx.methods.uhc.speed import BarePhysics, CompiledTraining, samples_per_second
from egomjx.methods.uhc.training import UHCTraining
from egomjx.motion.library import Library
from egomjx.physics.native import NativeSimulator, thread_count

RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # Bytes.
WARM_UP_STEPS = 20  # So that the humanoids are spread over their episodes, as in a real run.


def main(data: Path | None = None, seconds: float = 20.0, paper: bool = True) -> None:
    library = Library.of(motions(data, "train", MotionOptions()))

    def compiled(preset: str) -> tuple[CompiledTraining, NativeSimulator]:
        simulator = NativeSimulator(PRESETS[preset].controller.substeps)
        return CompiledTraining(UHCTraining(PRESETS[preset], simulator), library), simulator

    training, simulator = compiled("cpu")
    for _ in range(WARM_UP_STEPS):
        training()
    # The bare loop calls MuJoCo straight from NumPy, so all of JAX's cost counts against training.
    rates = samples_per_second({"cpu": training, "physics": BarePhysics(training, library, simulator.advance)}, seconds)
    print(f"threads                       {thread_count()}")
    print(f"bare physics, samples/s       {rates['physics']:.0f}")
    print(f"training, samples/s           {rates['cpu']:.0f}")
    print(f"training / bare physics       {rates['cpu'] / rates['physics']:.2f}")
    print(f"peak memory, GB               {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * RSS_UNIT / 1e9:.2f}")
    if paper:
        rates = samples_per_second({"cpu": training, "paper": compiled("paper")[0]}, seconds)
        print(f"cpu preset / paper preset     {rates['cpu'] / rates['paper']:.1f}")


if __name__ == "__main__":
    tyro.cli(main)
