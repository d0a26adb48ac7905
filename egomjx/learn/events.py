"""A run's figures as TensorBoard's events."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from egomjx.files import writing

Record = Callable[[int, Mapping[str, float]], None]

FLUSH_SECONDS = 10.0  # Each flush waits for the disk.


@contextmanager
def event_file(folder: Path, first_step: int) -> Iterator[Record]:
    """Yields `record(step, figures)`. TensorBoard forgets what earlier files hold from `first_step` on.

    tensorboardX's SummaryWriter writes from a thread. A full disk ends that, and its caller then waits for ever.
    """
    from tensorboardX.event_file_writer import EventsWriter
    from tensorboardX.proto import event_pb2, summary_pb2

    flushed = -math.inf

    def write(step: int, **content: Any) -> None:
        nonlocal flushed
        with writing(folder):
            file.write_event(event_pb2.Event(wall_time=time.time(), step=step, **content))
            if time.monotonic() - flushed >= FLUSH_SECONDS:
                file.flush()
                flushed = time.monotonic()

    def record(step: int, figures: Mapping[str, float]) -> None:
        values = [{"tag": name, "simple_value": value} for name, value in figures.items()]
        write(step, summary=summary_pb2.Summary(value=values))

    with writing(folder):
        folder.mkdir(exist_ok=True)
        file = EventsWriter(str(folder.absolute() / "events"))  # It takes a relative `s3:name` for a bucket.
    try:
        write(first_step, session_log={"status": "START"})
        yield record
        with writing(folder):
            file.flush()
    finally:
        with suppress(OSError):  # It flushes too, which must not hide the error that is on its way out.
            file.close()
