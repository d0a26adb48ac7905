"""Several people or trials in one log: the column that tells them apart, and the rows that `--where` keeps."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.recordings.logs import clocks, headers, parts, table

_PEOPLE = r"participant|proband|subj(?:ect)?|user|player|person|wearer|client|pid|uid|uuid|p(?= id)"
_TRIALS = r"trial|session|episode|recording|condition|scenario|take|run|block|round|rep(?:etition)?|task|scene|series"
# A name ends there: `PlayerID` is a person's, and `PlayerTeleports` is not.
PERSON, TRIAL = (
    re.compile(rf"\b(?:{nouns})(?: ?(?:id|n[or]?|num|number|name|code|index|idx))?$") for nouns in (_PEOPLE, _TRIALS)
)
EITHER = re.compile(rf"\b(?:{_PEOPLE}|{_TRIALS})(?:s|\d+)?\b")
"""In the path to a list of records."""

_MOST_COLUMNS = 8  # That are watched in one log, as each slows the reading.
_MOST_VALUES = 1000  # Of a column, that are remembered for a message.
_LEAP = 5.0  # Times the steps that nine in ten of a group's stay within.
_PAUSE = 30.0  # Times the usual time between rows.
_FEWEST_ROWS = 10  # Of a recording, on average.


def conditions(where: Sequence[str], found: table.Table, names: Sequence[str]) -> dict[int, list[str]]:
    """The values that are wanted in each column, from `COLUMN=VALUE`s. A column goes by its name or its number."""
    wanted = defaultdict(list)
    squeezed = [name.replace(" ", "") for name in names]
    for condition in [where] if isinstance(where, str) else where:
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not (name and equals):
            raise InputError("--where", f"{condition!r} is no condition", "Write it as in --where Participant=B.")
        if (key := parts.words(name).replace(" ", "")) and key in squeezed:
            wanted[squeezed.index(key)].append(value)
        elif name in map(str, range(1, len(names) + 1)):
            wanted[int(name) - 1].append(value)
        else:
            likely = [at for at in watched(found, names, ()) or range(len(names)) if names[at]]
            listed = parts.listed(headers.spelling(found, names, at) for at in likely)
            remedy = f"Give one such as {listed}." if listed else "Give its number from 1, as it has no header."
            raise InputError(found.path, f"it has no column {name!r} (--where)", remedy)
    return wanted


def spellings(found: table.Table, names: Sequence[str], wanted: Mapping[int, Sequence[str]]) -> dict[int, set[str]]:
    """The cells that the wanted values stand for. This goes through the table, which must then be opened again.

    A value that no cell spells exactly may differ in letter case, or be the same number. So 1.1 is not also 1.10.
    """

    @lru_cache(_MOST_VALUES)
    def meaning(cell: str) -> str | float:
        number = found.dialect.number(cell)
        return number if abs(number) < 2**53 else cell.casefold()  # Longer IDs differ in digits that a double lacks.

    meanings = {meaning(value) for values in wanted.values() for value in values}
    seen: dict[int, dict[str, None]] = {column: {} for column in wanted}
    for column, cell in table.cells_of(found, list(wanted)):
        if len(seen[column]) < _MOST_VALUES or meaning(cell) in meanings:
            seen[column][cell] = None
    cells: dict[int, set[str]] = defaultdict(set)
    for column, values in wanted.items():
        for value in values:
            alike = [cell for cell in seen[column] if meaning(cell) == meaning(value)]
            if value not in alike and len(alike) != 1:
                name = headers.spelling(found, names, column)
                cause = f"no row has {value!r} in its column {name!r} (--where)"
                raise InputError(found.path, cause, f"Give one of {parts.listed(alike or seen[column])}.")
            cells[column].add(value if value in alike else alike[0])
    return cells


def chosen(found: table.Table, names: Sequence[str], cells: Mapping[int, Collection[str]]) -> table.Table:
    """The rows that have one of those cells in each of those columns."""
    for column, some in cells.items():
        if (kept := table.where(found, column, some)) is None:
            columns = parts.listed(headers.spelling(found, names, at) for at in cells)
            raise InputError(found.path, f"no whole row has the values given for {columns} (--where)", "Give others.")
        found = kept
    return found


def watched(found: table.Table, names: Sequence[str], taken: Collection[int]) -> list[int]:
    """The columns that may tell recordings apart, the likeliest first: they open with a few words or whole numbers."""

    def is_label(column: int) -> bool:
        numbers, cells = found.sample[:, column], {row[column] for row in found.cells}
        is_whole = all(number.is_integer() for number in numbers[np.isfinite(numbers)].tolist())
        is_named = bool(PERSON.search(names[column]) or TRIAL.search(names[column]))
        return (is_whole or is_named) and len(cells) <= max(len(numbers) / _FEWEST_ROWS, 1)

    def rank(column: int) -> tuple[bool, bool, bool]:
        name = names[column]
        return not PERSON.search(name), not TRIAL.search(name), bool(np.isfinite(found.sample[:, column]).any())

    free = [column for column, name in enumerate(names) if column not in taken and not clocks.TIME.search(name)]
    return sorted(filter(is_label, free), key=rank)[:_MOST_COLUMNS]


def check(
    found: table.Table,
    names: Sequence[str],
    labels: Mapping[int, tuple[Float[np.ndarray, "pose"], Sequence[str]]],
    time: Float[np.ndarray, "pose"] | None,
    position: Float[np.ndarray, "pose 3"],
) -> list[str]:
    """Refuses a log of several recordings. Trials that follow each other on one head are read whole, with a note.

    The `labels` are each watched column's cells: a code in each row, and the words that the codes stand for.
    """
    notes = []
    tracked = (np.abs(position) < 1e12).all(axis=1) & position.any(axis=1)
    for column, (codes, cells) in labels.items():
        rows = np.flatnonzero(tracked & np.array([bool(cell) for cell in cells])[codes.astype(int)])
        values = [cells[int(code)] for code in np.unique(codes[rows])]
        if not 1 < len(values) <= len(rows) / _FEWEST_ROWS:
            continue
        leaps, restarts, pauses = _breaks(codes[rows], None if time is None else time[rows], position[rows])
        name, is_person = headers.spelling(found, names, column), bool(PERSON.search(names[column]))
        flag = as_flag(name, values[0])
        # Two people whose rows alternate share a time at every other change.
        if np.mean(leaps | restarts | pauses if is_person else leaps & restarts) > 0.4:
            held = f"{len(values):,} {'people' if is_person else 'recordings'}"
            cause = f"its column {name!r} tells {held} apart: {parts.listed(values)}"
            raise InputError(found.path, cause, f"Choose one, as with {flag}.")
        if TRIAL.search(names[column]) or is_person or np.mean(restarts | pauses) > 0.4:
            notes.append(f"Its column {name!r} has {len(values):,} values, which are read as one recording ({flag}).")
    return notes[:2]


def _breaks(codes: np.ndarray, time: np.ndarray | None, position: np.ndarray) -> tuple[np.ndarray, ...]:
    """At each change of the code: whether the head leaps, whether the clock fails to advance, and whether it pauses."""
    changes, order = np.flatnonzero(np.diff(codes)), np.argsort(codes, kind="stable")
    within = np.diff(codes[order]) == 0
    usual = np.quantile(np.abs(np.diff(position[order], axis=0)).sum(axis=1)[within], 0.9)
    leaps = np.abs(position[changes + 1] - position[changes]).sum(axis=1) > _LEAP * usual
    if time is None:
        return leaps, np.zeros_like(leaps), np.zeros_like(leaps)
    ticks, steps = np.diff(time[order])[within], time[changes + 1] - time[changes]
    tick = np.median(ticks[ticks > 0]) if (ticks > 0).any() else math.inf
    is_fine = np.mean(ticks > 0) > 0.9
    return leaps, (steps < 0) | ((steps == 0) & is_fine), steps > _PAUSE * tick


def as_flag(column: str, value: str) -> str:
    """For a shell, and with nothing in it that a terminal would act on."""
    argument = f"{column}={value[:60]}"
    return "--where " + (argument if re.fullmatch(r"[\w=.:/-]+", argument) else repr(argument))
