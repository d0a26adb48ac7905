"""Draws runs of `python -m train.uhc` over the reference curves in docs/.

python benchmarks/learning_curves.py runs/uhc -o curves.png
"""

import csv
from pathlib import Path
from typing import Annotated

import numpy as np
import tyro
from matplotlib.figure import Figure

from egomjx.files import atomic
from egomjx.learn.run import read_log

REFERENCE = Path(__file__).parent.parent / "docs" / "learning-curves.csv"
PANELS = {"success": "episodes without a fall", "mpjpe_mm": "MPJPE, mm", "assist_force_n": "assist, N"}


def main(
    runs: tuple[Path, ...] = (), /, output: Annotated[Path, tyro.conf.arg(aliases=["-o"])] = Path("curves.png")
) -> None:
    references: dict[str, list[dict]] = {}
    for row in csv.DictReader(REFERENCE.read_text().splitlines()):
        references.setdefault(row["run"], []).append(row)
    curves = [(name, rows, {"linewidth": 1.2}) for name, rows in references.items()]
    curves += [(str(run), read_log(run), {"linewidth": 2.5, "linestyle": "--"}) for run in runs]

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for panel, (key, title) in zip(figure.subplots(1, len(PANELS)), PANELS.items(), strict=True):
        for name, rows, style in curves:
            samples, values = (np.array([row.get(column, "nan") for row in rows], float) for column in ("samples", key))
            panel.plot(samples / 1e6, values, label=name, **style)
        panel.set(title=title, xlabel="million samples", ylim=0)
        panel.spines[["top", "right"]].set_visible(False)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    with atomic(output) as scratch:
        figure.savefig(scratch, dpi=110)


if __name__ == "__main__":
    tyro.cli(main)
