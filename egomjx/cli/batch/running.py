"""A batch from start to end: its outputs are checked, its recordings run, and the outcome is reported."""

import json
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from egomjx import files
from egomjx.cli.batch import summary, workers
from egomjx.cli.batch.finding import Found, place
from egomjx.cli.batch.summary import Outcome
from egomjx.errors import InputError
from egomjx.export.options import OutputOptions
from egomjx.export.output import check_outputs
from egomjx.physics.native import thread_count
from egomjx.scoring.tables import COLUMNS, print_rows
from egomjx.terminal import say

MOST_PROCESSES = 8  # Unless more are asked for. Each takes 1.5 GB for an hour's log.

_SHOWN = ("name", "frames", "resets", "head_error_mm", "hand_error_mm", "foot_slide_mm", "assist_force_n")
_LISTED = 5  # Of the files that are left out.


@dataclass(frozen=True, kw_only=True)
class BatchOptions:
    """For several recordings."""

    summary: Path | None = None
    """A .csv file with a row for each recording: its figures, its notes, or why it failed."""

    jobs: int | None = None
    """How many recordings run side by side. By default one for each core, up to 8."""


def named(templates: Sequence[Path], name: str) -> list[Path]:
    return [Path(str(template).replace("{name}", name)) for template in dict.fromkeys(templates)]


def plan(
    found: Found, templates: Sequence[Path], others: Sequence[Path], options: BatchOptions, writing: OutputOptions
) -> dict[Path, list[Path]]:
    """Each recording's outputs, once it is sure that none would replace another, an input or one of the `others`."""
    if options.jobs is not None and options.jobs < 1:
        raise InputError("--jobs", f"it is {options.jobs}", "Give 1 or more.")
    outputs = {file: named(templates, name) for file, name in found.recordings.items()}
    # A table that we did not write may be a log that we could not read.
    inputs = [*outputs, *others, *(path for path in found.left_out if path.suffix.lower() == ".csv")]
    check_outputs([path for paths in outputs.values() for path in paths], inputs, writing)
    owners = [(path, str(file)) for file, paths in outputs.items() for path in paths]
    if options.summary:
        if options.summary.suffix.lower() != ".csv":
            raise InputError(options.summary, "a summary is a CSV table", "End its name in .csv.")
        check_outputs([options.summary], inputs)
        owners.append((options.summary, "--summary"))
    taken: dict[str, str] = {}
    for path, owner in owners:
        if place(path) in taken:
            remedy = "Give each its own name, as with -o 'out/{name}.bvh'."
            raise InputError(path, f"it would be written for both {taken[place(path)]} and {owner}", remedy)
        taken[place(path)] = owner
    return outputs


def note_left_out(found: Found) -> None:
    for paths, why in ((found.written, "egomjx wrote them"), (found.left_out, "they are not recordings to read")):
        if paths:
            more = f" and {len(paths) - _LISTED:,} more" * (len(paths) > _LISTED)
            say(f"Left out, as {why}: {', '.join(map(str, paths[:_LISTED]))}{more}.", sys.stderr)


def run(
    task: workers.Task, outputs: Mapping[Path, Sequence[Path]], options: BatchOptions, *, parallel: bool, as_json: bool
) -> None:
    """Raises InputError at the end if any failed. Unless `parallel`, only `--jobs` starts other processes."""
    processes = min(options.jobs or (min(thread_count(), MOST_PROCESSES) if parallel else 1), len(outputs))
    console, finished = Console(file=sys.stderr), {}
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    try:
        with (
            Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
            closing(workers.outcomes(task, outputs, processes)) as arriving,
        ):
            counter = bar.add_task("Estimating", total=len(outputs))
            for outcome in arriving:
                finished[outcome.file] = outcome
                _tell(outcome, f"{len(finished)}/{len(outputs)}")
                bar.advance(counter)
    finally:  # A run that is stopped still says what it did.
        outcomes = [finished.get(file, Outcome(file, error="the run was stopped before it.")) for file in outputs]
        if options.summary and finished:
            files.write_bytes(options.summary, summary.encode(outcomes))
    failed = [outcome for outcome in outcomes if outcome.error]
    if as_json:
        print(json.dumps({"recordings": [outcome.row() for outcome in outcomes], "failed": len(failed)}))
    elif rows := [each.report | {"name": str(each.file)} for each in outcomes if each.report]:
        print_rows(rows, {key: heading for key, heading in COLUMNS.items() if key in _SHOWN} | {"name": "recording"})
    if options.summary:
        say(f"Wrote {options.summary}", sys.stderr)
    if failed:
        names = ", ".join(str(outcome.file) for outcome in failed)
        raise InputError(names, f"{len(failed)} of {len(outcomes)} recordings failed", "The causes are above.")


def _tell(outcome: Outcome, count: str) -> None:
    wrote = f"wrote {', '.join(map(str, outcome.outputs))}" if outcome.outputs else "done"
    what = f"FAILED: {outcome.error}" if outcome.error else wrote
    say(f"[{count}] {outcome.file}: {what}", sys.stderr)
    for note in (outcome.report or {}).get("notes", ()):
        say(f"    {note}", sys.stderr)
