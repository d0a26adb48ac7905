"""JSON and JSON Lines as a table: a row for each record, and a column for each path to a value within one."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from egomjx.errors import InputError
from egomjx.formats import packed, text
from egomjx.recordings.logs import blocks, cells, clocks, groups, parts, table, times

LARGEST_DOCUMENT = 256 * 2**20  # Bytes. A document is parsed whole, where JSON Lines are read a line at a time.
MOST_VALUES = 16_000_000  # In a document: an hour of a head and two hands at 90 Hz is 11 million.
DEEPEST = 32

Row = dict[str, str]
Rows = Callable[[], Iterator[tuple[int, Row]]]

_LONGEST_VECTOR = 16  # A 4×4 matrix.
_LONGEST_LIST = 64  # Within a record. A longer one is a mesh or a cloud of points.
_MOST_TRIES = 8  # Lengths of list that are searched for poses, from the longest down.
_LABELS = ("handedness", "eye", "hand", "side", "role", "device", "name", "child_frame_id", "node", "tag", "type", "id")
_IMAGES = re.compile(r"(?i)(file|image|img|rgb)_?(path|name)?")
_ASIDE = re.compile(r"(?m)^(?:#|//|```).*")  # A comment, or the fence that a chat puts around a file.
_BETWEEN = re.compile(r"[\s,]*")
_TRAILING_COMMA = re.compile(r",(?=\s*[\]}])")  # JSON forbids it, and a logger that writes its own leaves one.
_NUMBERS = re.compile(r"(?:-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?,){2,15}-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def tables(path: Path) -> Iterator[table.Table]:
    """Each table that may be the track, the likeliest first."""
    if _is_lines(path):
        yield from _table(path, "JSON Lines", lambda: _lines(path), [])
        return
    series: dict[str, list[Any]] = {}
    settings: list[str] = []
    document, notes = _document(path)
    _search(document, "", series, settings, path, 0)
    yield from (replace(found, notes=notes) for found in _of_series(series, settings, path))


def _of_series(series: dict[str, list[Any]], settings: Sequence[str], path: Path) -> Iterator[table.Table]:
    # Devices that each have their own times become a row for each device.
    timed = {name: records for name, records in series.items() if _is_timed(_row(records[0], path))}
    if len(timed) > 1 and any(parts.part_of(parts.words(name)) for name in timed):
        yield from _table(path, "JSON", lambda: _stacked(timed, "device", path), settings)
    elif len(trials := _trials(timed)) > 1:
        yield from _table(path, "JSON", lambda: _stacked(trials, "series", path), settings)
    by_length: dict[int, dict[str, list[Any]]] = defaultdict(dict)
    for name, records in series.items():
        by_length[len(records)][name] = records
    for length in sorted(by_length, reverse=True)[:_MOST_TRIES]:
        yield from _table(path, "JSON", lambda lists=by_length[length]: _zipped(lists, path), settings)  # type: ignore[misc]


def _is_lines(path: Path) -> bool:
    opening = _ASIDE.sub("", text.decode(packed.opening(path, text.LONGEST_LINE), path)).strip().split("\n", 1)
    return len(opening) == 2 and _parsed(opening[0], path) is not None


def _parsed(line: str, path: Path) -> Any:
    try:
        return _DECODER.decode(_TRAILING_COMMA.sub(" ", line.strip().removesuffix(",")))
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:
        return None


def _lines(path: Path) -> Iterator[tuple[int, Row]]:
    """A line that is not JSON gives an empty row, which is reported as unreadable."""
    for number, line in enumerate(text.read_lines(path), start=1):
        if not table.is_aside(line):
            record = _parsed(line, path)
            yield number, {"unreadable": "?"} if record is None else _row(record, path)


def _document(path: Path) -> tuple[Any, tuple[str, ...]]:
    """Its one value, or a list of the values that follow each other in it; and a note if it had to be closed."""
    remedy = "Write it as JSON Lines, a record a line, or split it into shorter recordings."
    if packed.size(path) > LARGEST_DOCUMENT:
        raise InputError(path, f"it is one JSON document of more than {LARGEST_DOCUMENT >> 20} MiB", remedy)
    content = _ASIDE.sub("", text.read_text(path))
    if sum(map(content.count, ",[{")) > MOST_VALUES:
        raise InputError(path, f"it is one JSON document of more than {MOST_VALUES:,} values", remedy)
    ending = _missing_end(content)
    content, values, at = _TRAILING_COMMA.sub(" ", content + ending), [], 0
    try:
        while (at := _BETWEEN.match(content, at).end()) < len(content):  # type: ignore[union-attr]
            value, at = _DECODER.raw_decode(content, at)
            values.append(value)
    except RecursionError:
        raise _too_deep(path) from None
    except json.JSONDecodeError as error:
        cut = error.pos >= len(content.rstrip()) - 1 - len(ending) or "Unterminated" in error.msg
        cause = "its JSON is cut off" if cut else f"its JSON is damaged at line {error.lineno}, column {error.colno}"
        raise InputError(path, cause, "Export or copy it again.") from None
    notes = ("Its list of records is never closed, so the file may be cut off.",) * bool(ending)
    return values[0] if len(values) == 1 else values, notes


def _missing_end(content: str) -> str:
    """What closes a list of whole records, which a logger that was stopped leaves open."""
    lists, objects = (content.count(opener) - content.count(closer) for opener, closer in ("[]", "{}"))
    is_whole = content[-1000:].rstrip(", \t\n").endswith(("}", "]"))
    return "]" + "}" * objects if is_whole and lists == 1 and objects <= DEEPEST else ""


def _search(value: Any, name: str, series: dict[str, list[Any]], settings: list[str], path: Path, depth: int) -> None:
    """Gathers the lists that may run over time, and the lone values, such as a rate, that stand outside them."""
    if depth > DEEPEST:
        raise _too_deep(path)
    if len(series) > table.MOST_COLUMNS:
        return
    if isinstance(value, dict) and len(value) > _LONGEST_VECTOR and all(map(times.frame_number, value)):
        key = "key" if blocks.clock_name(next(iter(value))) == clocks.IMAGE_FRAME else "timestamp"
        series[name] = [{key: times.frame_number(at), "": record} for at, record in value.items()]
    elif isinstance(value, dict):
        if _is_split(value):
            value = {**value, "data": [dict(zip(value["columns"], row, strict=False)) for row in value["data"]]}
        for key, inner in value.items():
            _search(inner, f"{name} {key[:60]}", series, settings, path, depth + 1)
    elif isinstance(value, list) and _is_of_series(value):
        for index, inner in enumerate(value):
            _search(inner, f"{name} {_label(inner, index)}", series, settings, path, depth + 1)
    elif isinstance(value, list):
        series.update({name: value} if len(value) > 1 else {})
    elif len(settings) < 200:
        settings.append(f"{parts.words(name[-200:])}: {str(value)[:200]}")


def _is_split(value: dict[str, Any]) -> bool:
    """Whether it has names and rows apart, as pandas can write them."""
    names, rows = value.get("columns"), value.get("data")
    lists = isinstance(names, list) and isinstance(rows, list)
    return lists and all(isinstance(name, str) for name in names) and all(isinstance(row, list) for row in rows)  # type: ignore[union-attr]


def _is_of_series(entries: list[Any]) -> bool:
    """Whether they are devices or trials, and not frames. A frame may have a list of joints, but not a long one."""
    if len(entries) <= _LONGEST_VECTOR:
        return any(_holds_a_series(each, _LONGEST_VECTOR, 3) for each in entries)
    is_named = isinstance(entries[0], dict) and any(groups.EITHER.search(parts.words(key)) for key in entries[0])
    return is_named and _holds_a_series(entries[0], _LONGEST_LIST, 1)


def _holds_a_series(value: Any, longer_than: int, depth: int) -> bool:
    if isinstance(value, list) and len(value) > longer_than:
        return True
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return depth > 0 and any(_holds_a_series(each, longer_than, depth - 1) for each in inner)


def _label(value: Any, index: int) -> str:
    """An entry of a list goes by its own name, as it need not keep its place from one record to the next."""
    found = [value[key][:40] for key in _LABELS if isinstance(value, dict) and isinstance(value.get(key), str)]
    return " ".join([label for label in found if not label[:1].isdigit()][:2]) or f"n{index}n"


def _is_timed(row: Row) -> bool:
    return len(row) > 3 and any(clocks.TIME.search(parts.words(name)) for name in islice(row, 200))


def _trials(series: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The series that are people's or trials', or entries of one list, by the words in which their names differ.

    Under other names, series of one length are devices side by side, and those of several lengths are recordings.
    """
    spelled = {name: parts.words(name) for name in series}
    some = [name for name, at in spelled.items() if groups.EITHER.search(at) or "n0n" in at]
    if not series:
        return {}
    first = max((series[name] for name in some or series), key=len)[0]
    alike = [
        name for name in series if isinstance(first, dict) and getattr(series[name][0], "keys", set)() == first.keys()
    ]
    if not some and len({len(series[name]) for name in alike}) < 2:
        return {}
    shared = set.intersection(*(set(name.split()) for name in alike)) if alike else set()
    names = (" ".join(word for word in name.split() if word not in shared) for name in alike)
    return {re.sub(r"\bn(\d+)n\b", r"\1", short): series[name] for short, name in zip(names, alike, strict=True)}


def _stacked(series: dict[str, list[Any]], column: str, path: Path) -> Iterator[tuple[int, Row]]:
    """One series after another, with a `column` that names each."""
    named = ((name, record) for name, records in series.items() for record in records)
    for number, (name, record) in enumerate(named, start=1):
        yield number, {**_row(record, path), column: name.strip()}


def _zipped(series: dict[str, list[Any]], path: Path) -> Iterator[tuple[int, Row]]:
    for number, records in enumerate(zip(*series.values(), strict=True), start=1):
        # The name of a list of records, such as "frames", says nothing of the values in them.
        alone = len(records) == 1 and isinstance(records[0], dict)
        yield number, _row(records[0] if alone else dict(zip(series, records, strict=True)), path)


def _row(record: Any, path: Path) -> Row:
    row: Row = {}

    def add(value: Any, name: str, depth: int) -> None:
        if isinstance(value, str) and ("," in value or " " in value or ";" in value):
            value = _unpacked(value, path)
        if isinstance(value, str):
            row[name] = value
        elif depth > DEEPEST:
            raise _too_deep(path)
        elif isinstance(value, dict):
            for key, inner in value.items():
                if isinstance(inner, str) and len(key) > 2 and _IMAGES.fullmatch(key):
                    row[blocks.clock_name(inner)] = times.frame_number(inner)
                else:
                    add(inner, f"{name} {key[:60]}", depth + 1)
        elif isinstance(value, list) and len(value) <= _LONGEST_LIST:
            if (
                value
                and all(isinstance(each, list) and len(each) == len(value[0]) for each in value)
                and len(value) <= 4
            ):
                value = list(chain.from_iterable(value))
            for index, inner in enumerate(value):
                add(
                    inner,
                    f"{name} {_label(inner, index) if isinstance(inner, dict | list) else f'item{index}'}",
                    depth + 1,
                )
        elif isinstance(value, bool):
            row[name] = "01"[value]

    add(record, "", 0)
    return row


def _unpacked(spelled: str, path: Path) -> Any:
    """What a string stands for, if it is a vector, a pose or more JSON; or else itself."""
    if _NUMBERS.fullmatch(spelled):  # The usual case, and several times faster.
        return spelled.split(",")
    if spelled.startswith('{"'):
        return _parsed(spelled, path) or spelled
    if not (entries := cells.unpack(spelled)):
        return spelled
    labels, numbers = zip(*entries, strict=True)
    return dict(zip(cells.members(labels), numbers, strict=True))


def _table(path: Path, layout: str, rows: Rows, settings: Sequence[str]) -> Iterator[table.Table]:
    """The rows are gone through twice, as a hand may first appear late in them."""
    names: Row = {}
    for number, row in rows():
        names |= row
        if len(names) > table.MOST_COLUMNS or number > table.MOST_ROWS:
            cause = f"it has more than {table.MOST_COLUMNS:,} kinds of value or {table.MOST_ROWS:,} records"
            raise InputError(path, cause, "Export only the poses, in shorter recordings.")
    if len(names) >= 6:
        spelled = ((number, [_cell(row.get(name, "")) for name in names]) for number, row in rows())
        yield table.table_of_rows(path, layout, [name[-200:] for name in names], spelled, settings)


def _cell(value: str) -> str:
    return value if value.isprintable() and '"' not in value else re.sub(r'[\s"]', " ", value[:200])


def _too_deep(path: Path) -> InputError:
    return InputError(path, f"its JSON is nested more than {DEEPEST} deep", "Give a log of poses.")
