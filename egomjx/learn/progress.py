"""What a training run shows while it works."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

SHOWN = {
    "success": "success {:.0%}",
    "mpjpe_mm": "error {:.0f} mm",
    "head_error_mm": "head {:.0f} mm",
    "assist_force_n": "assist {:.0f} N",
    "loss": "loss {:.3f}",
    "foot_error_mm": "feet {:.0f} mm",
    "validation_error": "validation {:.1f}",
}
LINE_SECONDS = 20.0  # Between lines, where a bar cannot be redrawn, as in a log file.

COMPILE_SECONDS = {"cpu": 30, "gpu": 50, "tpu": 145}
"""Of one core, for the controller's training step with the platform's own preset: `native`, an H100 and a TPU v5e."""


def announce_compiling(platform: str) -> None:
    """Nothing else is printed meanwhile, and minutes of silence look like a hang."""
    text = "Compiling the training step, unless it is in the cache."
    if seconds := COMPILE_SECONDS.get(platform):
        wait = f"{seconds} seconds" if seconds < 90 else f"{round(seconds / 60)} minutes"
        text += f" On a {platform.upper()}, the controller's takes about {wait} with its default settings."
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(spent_before: float, quiet: bool = False) -> Iterator[Callable[[float, int, dict[str, float]], None]]:
    """Yields `show(share of the budget spent, samples, metrics)`, which writes to standard error."""
    console = Console(stderr=True, quiet=quiet)
    live = console.is_terminal or console.is_jupyter
    bar = Progress(BarColumn(bar_width=16), TextColumn("{task.description}"), console=console, disable=not live)
    task = bar.add_task("compiling", total=1)
    bar.update(task, completed=spent_before)
    first: tuple[float, float] | None = None  # The pace is measured from here, which leaves compilation out.
    printed = -LINE_SECONDS

    def show(spent: float, samples: int, metrics: dict[str, float]) -> None:
        nonlocal first, printed
        now = time.monotonic()
        first = first or (now, spent)
        parts = [
            f"{samples / 1e6:.2f} M",
            *(text.format(metrics[name]) for name, text in SHOWN.items() if name in metrics),
        ]
        if first[1] < spent < 1:
            minutes, seconds = divmod(round((now - first[0]) * (1 - spent) / (spent - first[1])), 60)
            parts.append(f"{minutes}:{seconds:02d} left")
        bar.update(task, completed=spent, description="  ".join(parts))
        if not live and (now - printed >= LINE_SECONDS or spent >= 1):
            console.print("  ".join(parts), highlight=False, soft_wrap=True)
            printed = now

    with bar:
        yield show
