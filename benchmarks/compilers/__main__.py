"""Compiles for a TPU v5e, a T4 or an A100 with the real compilers and no chip. It runs nothing.

python benchmarks/compilers [--chips v5e a100] [--programs physics uhc] [--against 1c4bef2]

The compilers are installed apart, in .compilers/, and are loaded only in a process that has no network: libtpu would
otherwise ask a cloud's metadata service where it is. That needs Linux and its `unshare`.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import requires, version
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import hlo
import tyro

HERE = Path(__file__).resolve().parent
NEWTON_ITERATIONS = 4  # What a substep's total counts. The real number depends on the contacts.

Chip = Literal["v5e", "t4", "a100"]
Program = Literal["physics", "physics-furnished", "uhc", "kinpoly"]


def installed(chip: Chip) -> Path:
    """The folder of the chip's compiler, in the version that suits this JAX."""
    jax = version("jaxlib")
    if chip == "v5e":
        packages = [next(need.split(";")[0] for need in requires("jax") or () if need.startswith("libtpu"))]
    else:
        packages = [f"jax-cuda13-plugin=={jax}", f"jax-cuda13-pjrt=={jax}", "nvidia-cuda-nvcc", "nvidia-nvvm"]
    folder = HERE.parents[1] / ".compilers" / f"{'tpu' if chip == 'v5e' else 'cuda'}-{jax}"
    if not folder.is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"]
        subprocess.run([*pip, "--target", f"{folder}.partial", *packages], check=True)
        Path(f"{folder}.partial").rename(folder)
    return folder


def compiled(checkout: Path, chip: Chip, program: Program, num_envs: int | None, out: Path) -> dict[str, Any]:
    compiler = installed(chip)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(checkout), str(compiler)]),
        "JAX_PLATFORMS": "cpu",
        "JAX_ENABLE_COMPILATION_CACHE": "false",
        "TPU_SKIP_MDS_QUERY": "1",
        "TPU_LOG_DIR": "disabled",
    }
    if chip != "v5e":
        environment["XLA_FLAGS"] = f"--xla_gpu_autotune_level=0 --xla_gpu_cuda_data_dir={compiler / 'nvidia/cu13'}"
    isolated = ["unshare", "--net", *["--map-root-user"] * (os.getuid() != 0), sys.executable]
    arguments = [str(HERE / "programs.py"), chip, program, str(num_envs or 0), str(out)]
    done = subprocess.run([*isolated, *arguments], env=environment, cwd=checkout, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"Compiling {program} for the {chip} failed:\n{done.stderr[-4000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def report(title: str, figures: dict[str, Any], text: str, functions: int) -> dict[str, float]:
    """Prints what a program holds, and returns the figures that can be compared."""
    module = hlo.Module(text)
    substep = module.substep()
    inner = [(loop, loop.trips or NEWTON_ITERATIONS) for loop in substep.loops]
    totals = {"CPU seconds to compile": figures["seconds"], "kernels in a substep": len(substep.kernels)}
    if cycles := substep.cycles(NEWTON_ITERATIONS):
        totals[f"million cycles in a substep with {NEWTON_ITERATIONS} Newton iterations"] = cycles.total() / 1e6
    print(f"\n{title}, {figures['num_envs']:,} humanoids")
    for name, value in totals.items():
        print(f"  {value:8.1f} {name}")
    print(f"  {figures['scratch'] / 1e9:8.2f} GB of scratch memory, {figures['memory'] / 1e9:.2f} in all")
    for loop, trips in inner:
        print(f"  {len(loop.kernels):8d} kernels in each of {trips} turns of the loop in {loop.function}")
    if cycles and (unknown := substep.unestimated()):
        print(f"  with no estimate: {', '.join(f'{count} of {name}' for name, count in unknown.items())}")
    for name, count in cycles.most_common(functions):
        print(f"  {count / 1e6:8.2f} million cycles, {count / cycles.total():4.0%}, in {name}")
    return totals


def main(
    chips: tuple[Chip, ...] = ("v5e", "t4", "a100"),
    programs: tuple[Program, ...] = ("physics",),
    against: str | None = None,
    num_envs: int | None = None,
    functions: int = 10,
    keep: Path | None = None,
) -> None:
    """
    Args:
        programs: A frame of physics, or the `gpu` training step of the controller or of Kin-Poly's Algorithm 2.
        against: A commit to compile too, and to give ratios to.
        num_envs: In place of the preset's.
        functions: How many of the costliest source functions to list.
        keep: A folder for the compiled programs' text.
    """
    with tempfile.TemporaryDirectory() as scratch:
        checkouts, folder = {"this checkout": HERE.parents[1]}, (keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        if against:
            archive = subprocess.run(["git", "archive", against], cwd=HERE.parents[1], check=True, capture_output=True)
            checkouts = {against: Path(scratch, "earlier")} | checkouts
            with tarfile.open(fileobj=BytesIO(archive.stdout)) as tar:
                tar.extractall(checkouts[against], filter="data")
        for chip, program in ((chip, program) for chip in chips for program in programs):
            totals = []
            for name, checkout in checkouts.items():
                out = folder / f"{program}-{chip}-{checkout.name}.hlo"
                figures = compiled(checkout, chip, program, num_envs, out)
                totals.append(report(f"{program} for the {chip}, {name}", figures, out.read_text(), functions))
            for name in totals[0] if against else ():
                print(f"  ratio to {against}: {totals[1][name] / totals[0][name]:.2f} of the {name}")
            sys.stdout.flush()


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
