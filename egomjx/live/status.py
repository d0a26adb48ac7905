"""The status line, and remarks above it."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

from egomjx.live.poses import FEET, HIP
from egomjx.live.session import Session, Tally
from egomjx.recordings.mounts import HANDS
from egomjx.terminal import say

_EVERY, _EVERY_IN_A_LOG = 1.0, 5.0  # s


class StatusLine:
    """A terminal's line is written over. A file or a pipe gets a new one, less often."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._terminal = file, file.isatty()
        self._width = 0
        self._before: tuple[float, int, Tally] | None = None
        self._said: set[str] = set()

    def say(self, remark: str) -> None:
        self.clear()
        say(remark, self._file)

    def say_once(self, topic: str, remark: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.say(remark)

    def clear(self) -> None:
        if self._width:
            self._file.write(f"\r{' ' * self._width}\r")
        self._width = 0

    def update(self, session: Session, malformed: int, now: float) -> None:
        if self._before is not None:
            if now - self._before[0] < (_EVERY if self._terminal else _EVERY_IN_A_LOG):
                return
            self._write(_line(session, malformed, now, *self._before))
        self._before = now, session.resampler.poses, replace(session.tally)

    def _write(self, line: str) -> None:
        if not self._terminal:
            self.say(line)
            return
        line = line.ljust(self._width)[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line}", end="", file=self._file, flush=True)
        self._width = len(line)


def _followed(names: Sequence[str], trackers: bool) -> str:
    seen = [bool(name) for name in names]
    parts = [("", "1 hand", "2 hands")[sum(seen[HANDS])]]
    if trackers:
        left, right = seen[FEET]
        parts += ["hip" * seen[HIP], ("", "left foot", "right foot", "2 feet")[left + 2 * right]]
    return ", ".join(["head", *filter(None, parts)]) if any(parts) else "head only"


def _line(session: Session, malformed: int, now: float, then: float, poses: int, before: Tally) -> str:
    """Rates and the delay are means since the line before. Counts are since the start."""
    tally, bodies = session.tally, session.tally.bodies - before.bodies
    if not session.tracking:
        state = "holding" if tally.bodies else "waiting"
    elif not session.worn:
        state = "not worn"
    elif not session.height or not session.newest:
        state = "measuring"
    else:
        state = _followed(session.newest.names, session.uses_trackers)
        state += ", carried" * bool(session.room and session.room.carried)
    parts = [
        state,
        f"{(session.resampler.poses - poses) / (now - then):.0f}/s in, {bodies / (now - then):.0f}/s out",
        f"delay {1000 * (tally.delay - before.delay) / bodies:.0f} ms" if bodies else "delay -",
        f"resets {tally.resets}",
    ]
    troubles = {"restarts": tally.restarts, "dropped": tally.dropped, "malformed": malformed}
    return " | ".join(parts + [f"{name} {count}" for name, count in troubles.items() if count])
