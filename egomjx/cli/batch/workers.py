"""Running a task on each recording, in a process for each core.

Each recording runs the program that it would run alone, so its result is the same to the last bit. Simulating them in
one array would round differently, and each new size of batch takes as long to compile as fifty short logs to run.
"""

import io
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

from egomjx import stopping
from egomjx.cli import main
from egomjx.cli.batch.summary import Outcome
from egomjx.errors import InputError
from egomjx.scoring.report import Report

Task = Callable[[Path, Sequence[Path]], Report]
"""Reads a recording and writes its outputs. It is sent once to each process, so what it loads, it may keep."""

_task: Task


def outcomes(task: Task, outputs: Mapping[Path, Sequence[Path]], processes: int) -> Generator[Outcome, None, None]:
    """In the order in which they finish."""
    if processes == 1:
        for job in outputs.items():
            outcome = _attempt(task, *job)
            stopping.check()  # An interruption of compiled code comes back as a failure.
            yield outcome
        return
    # JAX's threads do not survive a fork.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start, (task,))
    others = set(multiprocessing.active_children())
    try:
        with _no_ctrl_c_in_children():
            files = {pool.submit(_work, *job): job[0] for job in outputs.items()}
        for future in as_completed(files):
            try:
                yield future.result()
            except BrokenProcessPool:
                cause = "a process was killed before it was done, as happens when memory runs out"
                yield Outcome(files[future], error=f"{cause}. Try again with --jobs 1.")
    except BaseException:  # Or they would go on to write the recordings that they have been given.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _no_ctrl_c_in_children() -> Iterator[None]:
    """Ctrl-C reaches every process, and only the first should answer. A blocked signal is so from a child's start."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(task: Task) -> None:
    global _task
    _task, main.owns_process = task, True
    stopping.listen()


def _work(file: Path, outputs: Sequence[Path]) -> Outcome:
    try:
        with stopping.orderly():
            return _attempt(_task, file, outputs)
    except SystemExit:  # The pool would take it for a result, and hand over the next recording.
        os._exit(1)


def _attempt(task: Task, file: Path, outputs: Sequence[Path]) -> Outcome:
    try:
        with redirect_stderr(io.StringIO()):  # Its own bars would tear the batch's, and its notes are in its report.
            return Outcome(file, outputs, task(file, outputs))
    except InputError as error:
        return Outcome(file, error=str(error).removeprefix(f"{file}: "))
    except Exception as error:  # Even a fault of ours in one recording should not cost a night's run the others.
        return Outcome(file, error=f"egomjx failed on it ({error!r}). Run it alone to see where.")
