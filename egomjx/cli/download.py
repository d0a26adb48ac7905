"""`egomjx download`."""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import tyro
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from egomjx.datasets.download import CMU_AT_60, CMU_SITE, CMU_SUBJECTS, Patience, download_cmu
from egomjx.errors import InputError
from egomjx.terminal import printable, say

_CREDIT = "The data is from mocap.cs.cmu.edu, created with funding from NSF EIA-0196217. It may not be resold."


@dataclass(frozen=True)
class Options:
    """Download motion capture to train on. Running the same command again resumes it."""

    dataset: tyro.conf.Positional[Literal["cmu"]]
    """The CMU Graphics Lab's database, as ASF and AMC files."""

    subjects: tuple[str, ...] = ()
    """Subject numbers and ranges, as in --subjects 7 8 35-39. All of them by default."""

    out: Annotated[Path, tyro.conf.arg(aliases=["-o"])] = Path("cmu")
    """The folder to fill."""

    site: str = CMU_SITE
    """The database's address, or a mirror's with the same subjects/ folder."""

    retries: int = Patience.retries
    """How often to try a file again before stopping."""

    json: bool = False
    """Print the outcome as one JSON object."""


def run(options: Options) -> None:
    subjects = _numbers(options.subjects)
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(printable(f"Asking {options.site}"), total=None)
        begun: set[int] = set()

        def show(path: Path, size: int, total: int | None) -> None:
            if (subject := int(path.parent.name)) not in begun:
                begun.add(subject)
                console.print(f"Subject {subject} ({subjects.index(subject) + 1} of {len(subjects)})")
            bar.update(task, description=printable(path.name), completed=size, total=total)

        done = download_cmu(options.site, options.out, subjects, Patience(options.retries), show)

    if options.subjects and done.absent_subjects:
        console.print(f"The site has no subject {', '.join(map(str, done.absent_subjects))}.")
    console.print(_CREDIT)
    if slow := sorted(CMU_AT_60.intersection(subjects).difference(done.absent_subjects)):
        console.print(
            f"Captured at 60 frames a second, as a comment in each .asf now says: {', '.join(map(str, slow))}."
        )
    clips = sum(path.suffix == ".amc" for path in done.fetched + done.present)
    if options.json:
        counts = {"clips": clips, "fetched": len(done.fetched), "present": len(done.present)}
        print(json.dumps({"folder": str(options.out), **counts, "absent_subjects": done.absent_subjects}))
    else:
        say(f"{options.out} holds {clips} clips; {len(done.fetched)} files are new.", sys.stdout)


def _numbers(words: tuple[str, ...]) -> list[int]:
    subjects: list[int] = []
    for word in " ".join(words).replace(",", " ").split():
        span = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", word)
        numbers = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        if not numbers or numbers[0] not in CMU_SUBJECTS or numbers[-1] not in CMU_SUBJECTS:
            remedy = f"Give numbers from 1 to {CMU_SUBJECTS[-1]}, as in --subjects 7 8 35-39."
            raise InputError("--subjects", f"{word!r} is no subject", remedy)
        subjects += numbers
    return list(dict.fromkeys(subjects or CMU_SUBJECTS))
