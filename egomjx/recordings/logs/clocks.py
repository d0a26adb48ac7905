"""Which columns are a log's clock, and the times that they give."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.errors import InputError
from egomjx.recordings.logs import times
from egomjx.recordings.logs.table import Table

TIME = re.compile(
    r"time|stamp|zeit|temps|tiempo|elapsed|clock|ticks|\bdate\b|\butc\b|\bepoch\b"
    r"|^(t|ts|dt|secs?|seconds|ms|us|ns|millis\w*)\b(?! ?([xyzw]|item\d+|\d)$)|\b(t|ts)$"
)
COUNTER = re.compile(r"frame|index|sample|\b(idx|seq|id|key)\b")
IMAGE_FRAME = "image frame"
"""The name of a column of the numbers in images' names, which give their order whatever the rows' is."""

_MEASURED = re.compile(r"header|sensor|device|captur|measur|tracking|source|display|exposure|hardware|\bpose\b")
_ARRIVED = re.compile(r"receiv|arriv|recv|\b(rx|log|logged|bag|host|pc|utc)\b|system|wall|publish|writ|server|record")
_UNITS = {
    "ticks": r"ticks?|100 ?ns|hns|file ?time|hundreds? (of )?nanos\w*",
    "ns": r"ns|nsecs?|nanos\w*",
    "us": r"us|usecs?|micros\w*",
    "ms": r"ms|msecs?|millis\w*",
    "s": r"s|secs?|seconds?",
}
_FIELDS = {  # Of a time that is spread over several columns, in seconds.
    r"hours?|hh?": 3600.0,
    r"min(ute)?s?|mm": 60.0,
    r"sec(ond)?s?|ss?": 1.0,
    r"ms(ec)?s?|milli\w*": 1e-3,
    r"us(ec)?s?|micro\w*": 1e-6,
    r"ns(ec)?s?|nano\w*": 1e-9,
}
_NUMBER = r"(\d{1,4}(?:[.,]\d+)?)(?![\d/:-])"
_RATES = (
    rf"export frame rate\W+{_NUMBER}",
    rf"(?:\bfps|(?:frame|sampl\w+|\b)[ _]?rate|frequency)(?:\W{{0,2}}hz)?[^\w\n]{{1,5}}{_NUMBER}",
    rf"\b{_NUMBER} ?(?:hz|fps)\b",
    rf'(?m)^"?{_NUMBER}[ \t,;"]*$',  # Vicon's stands on a line of its own.
)


class Clock(NamedTuple):
    """Columns whose sum is the time."""

    columns: tuple[int, ...]
    weights: tuple[float, ...] = (1.0,)

    unit: str | None = None
    """Also "frames", for a counter."""

    spelled: bool = False
    """Whether its cells are dates or times of day."""

    timecode: bool = False

    def read(self, values: Float[np.ndarray, "row field"]) -> Float[np.ndarray, "row"]:
        time = np.clip(values, -1e30, 1e30) @ self.weights
        if self.spelled or 3600 in self.weights or 60 in self.weights:
            return times.unwrapped(times.from_timecode(time) if self.timecode else time)
        decoded = None if self.unit == "frames" else times.from_hhmmss(time)
        return time if decoded is None else decoded


def find_clock(
    table: Table, names: Sequence[str], taken: Collection[int], rows: Int[np.ndarray, "row"], required: bool
) -> Clock | None:
    """The best clock by one device's `rows` of the sample: one named so, that stamps the measurement, and finely.

    Failing that, a frame counter. If there is a clock that cannot be read, it is an error where one is `required`.
    """
    free = [column for column in range(len(names)) if column not in taken]
    cells = {column: [table.cells[row][column].strip() for row in rows] for column in free}

    def merit(clock: Clock) -> tuple[bool, bool, int, int, float, bool, float]:
        name, column = names[clock.columns[0]], clock.columns[0]
        values = np.array([[times.seconds(cell)] for cell in cells[column]]) if clock.spelled else None
        values = np.clip(table.sample[rows[:, None], clock.columns] if values is None else values, -1e30, 1e30)
        steps = np.diff((values @ clock.weights)[np.isfinite(values).all(axis=1)])
        if not steps.any():
            return (False, bool(len(steps)) and _is_named(clock, name), 0, 0, 0.0, False, 0.0)
        source = bool(_MEASURED.search(name)) - bool(_ARRIVED.search(name))
        jitter = float(np.std(steps) / np.mean(np.abs(steps)))  # Arrivals come in bursts.
        rising, steady = round(float(np.mean(steps > 0)), 1), bool(np.mean(steps < 0) < 0.1)
        sound = steady + (len(steps) > 0.9 * len(rows) - 1)  # Some clocks are only in one device's rows.
        return True, _is_named(clock, name), sound, source * (rising > 0.2), rising, any(steps != 1), -round(jitter, 1)

    clocks = list(_spread(table, names, free))
    singles = [column for column in free[:500] if not any(column in clock.columns for clock in clocks)]
    clocks += [_single(names[column], column, cells[column]) for column in singles]
    merits = {clock: merit(clock) for clock in clocks}
    named = [clock for clock in clocks if merits[clock][1]]
    running = [clock for clock in named if merits[clock][0]]
    rising = [clock for clock in clocks if merits[clock][4] > 0.5]
    if not running and required:
        _refuse_unreadable(table, names, cells, [clock.columns[0] for clock in named])
    # A coarse clock need not tick within the sample.
    counters = [clock for clock in rising if COUNTER.search(names[clock.columns[0]])]
    first = [clock for clock in clocks if clock.columns[0] < min(taken) and merits[clock][0]]
    others = first + [clock for clock in rising if merits[clock][4] > 0.9]
    return max(running or (named if required else []) or counters or others, key=merits.__getitem__, default=None)


def stated_rate(preamble: Sequence[str]) -> float | None:
    """The rows a second that the lines above a table give."""
    above = "\n".join(line[:2000] for line in preamble).lower()
    rates = (float(found[1].replace(",", ".")) for pattern in _RATES if (found := re.search(pattern, above)))
    return next((rate for rate in rates if 5 <= rate <= 2000), None)


def _is_named(clock: Clock, name: str) -> bool:
    return clock.spelled or len(clock.columns) > 1 or bool(TIME.search(name)) or name == IMAGE_FRAME


def _single(name: str, column: int, cells: Sequence[str]) -> Clock:
    some = [cell for cell in cells[:: len(cells) // 8 + 1] if cell]
    if 2 * sum(not math.isnan(times.seconds(cell)) for cell in some) > len(some):
        frames = all(re.search(r"\d:\d\d?:\d\d?[:;]\d{1,3}$", cell) for cell in some)
        return Clock((column,), unit="s", spelled=True, timecode=frames)
    if re.search(r"frame|index|sample", name) and not TIME.search(name):
        return Clock((column,), unit="frames")
    return Clock(
        (column,), unit=next((unit for unit, word in _UNITS.items() if re.search(rf"\b({word})\b", name)), None)
    )


def _spread(table: Table, names: Sequence[str], free: Sequence[int]) -> Iterator[Clock]:
    """As ROS's seconds and nanoseconds, or an hour, a minute, a second and a millisecond."""
    groups: dict[str, dict[float, int]] = {}
    for column in free:
        stem, _, last = re.sub(r"\b(nano|micro|milli) ", r"\1", names[column]).rpartition(" ")
        for pattern, weight in _FIELDS.items():
            if re.fullmatch(pattern, last):
                groups.setdefault(stem, {}).setdefault(weight, column)
    for fields in groups.values():
        weights = sorted(fields, reverse=True)
        columns = tuple(fields[weight] for weight in weights)
        values = np.nan_to_num(table.sample[:, columns], posinf=0, neginf=0)
        # A time in seconds and the same in milliseconds are not the fields of one.
        whole = len(fields) > 1 and not np.any(values[:, :-1] % 1)
        if 1.0 in fields and whole and values[:, -1].max() <= weights[-2] / weights[-1]:
            yield Clock(columns, tuple(weights), "s")


def _refuse_unreadable(table: Table, names: Sequence[str], cells: dict[int, list[str]], stopped: list[int]) -> None:
    for column, spelled in cells.items():
        like_a_time = TIME.search(names[column]) or (not names[column] and re.search(r"\d[:h] ?\d", spelled[0]))
        if like_a_time and column not in stopped and len(spelled) > 1:
            cause = f"its clock cannot be read: column {column + 1} has {spelled[0][:40]!r}"
            raise InputError(table.path, cause, "Export the time in seconds, or give the rows' rate with --fps.")
