"""Reads the text of a compiled program: its loops, their kernels, and what a TPU's compiler thinks that those cost."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# Operations that only name memory, or that fetch it in the background.
_FREE = re.compile(r"parameter|constant|tuple|get-tuple-element|bitcast|after-all|opt-barrier|.*-(start|done)")
_FREE_CALLS = {"AllocateBuffer", "AssumeGatherIndicesInBound", "ConcatBitcast", "GatherScatterIndicesBitpacked"}

# Small functions that many call. A kernel is put down to their caller.
_SHARED_FILES = {"math", "scan", "rotations", "arrays"}
_SHARED_FUNCTIONS = {"cross"}


class Kernel(NamedTuple):
    operation: str
    function: str

    cycles: int | None
    """Only a TPU's compiler gives an estimate, and not for every kernel."""


class Loop(NamedTuple):
    function: str
    kernels: list[Kernel]
    loops: list["Loop"]

    trips: int | None
    """None where that depends on the data."""

    factorises: bool

    def cycles(self, turns: int) -> Counter[str]:
        """In one turn, by source function. An inner loop of unknown length is taken to make `turns` turns."""
        found: Counter[str] = Counter()
        for kernel in self.kernels:
            found[kernel.function] += kernel.cycles or 0
        for loop in self.loops:
            found.update({name: count * (loop.trips or turns) for name, count in loop.cycles(turns).items()})
        return +found

    def unestimated(self) -> Counter[str]:
        own = Counter(kernel.operation for kernel in self.kernels if kernel.cycles is None)
        return sum((loop.unestimated() for loop in self.loops), own)

    def descendants(self) -> Iterator["Loop"]:
        for loop in self.loops:
            yield from loop.descendants()
        yield self


class Module:
    def __init__(self, text: str) -> None:
        def table(name: str) -> dict[int, str]:
            rows = re.search(rf"^{name}\n((?:\d+ .*\n)*)", text, re.MULTILINE)
            return {int(key): value for key, value in re.findall(r"(\d+) (.*)", rows[1] if rows else "")}

        self._files, self._functions = table("FileNames"), table("FunctionNames")
        self._places, self._frames = table("FileLocations"), table("StackFrames")
        found = re.findall(r"^(ENTRY )?%(\S+) \(.*\{\n((?:  .*\n)+)\}", text, re.MULTILINE)
        self._computations = {name: lines.splitlines() for _, name, lines in found}
        self._entry = next(name for entry, name, _ in found if entry)

    def substep(self) -> Loop:
        """The loop around the constraint solver's, which is the innermost loop that factorises a matrix."""
        loops = self._read(self._entry, "", 1).descendants()
        return next(loop for loop in loops if any(inner.factorises for inner in loop.loops))

    def _read(self, computation: str, function: str, trips: int | None) -> Loop:
        kernels, loops, factorises = [], [], False
        for line in self._lines(computation):
            operation, source = _found(r" ([a-z][a-z-]*)\(", line) or "", self._source(line)
            target, cycles = _found(r'custom_call_target="(.*?)"', line), _found(r'"estimated_cycles":"(\d+)"', line)
            factorises |= "cholesky" in (_found(r'op_name="(.*?)"', line) or "")
            if body := _found(r" body=%([\w.-]+)", line):
                known = _found(r'"known_trip_count":\{"n":"(\d+)"', line)
                loops.append(self._read(body, source, int(known) if known else None))
            elif not _FREE.fullmatch(operation) and target not in _FREE_CALLS:
                kernels.append(Kernel(target or operation, source, int(cycles) if cycles else None))
        return Loop(function, kernels, loops, trips, factorises)

    def _lines(self, computation: str) -> Iterator[str]:
        for line in self._computations[computation]:
            called = _found(r" call\(.*to_apply=%([\w.-]+)", line)
            yield from self._lines(called) if called else [line]

    def _source(self, line: str) -> str:
        frame = int(_found(r"stack_frame_id=(\d+)", line) or 0)
        while frame:
            place, parent = map(int, re.findall(r"\d+", self._frames[frame]))
            file, function = map(int, re.findall(r"\d+", self._places[place])[:2])
            module, name = Path(self._files[file].strip('"')).stem, self._functions[function].strip('"').split(".<")[0]
            if module not in _SHARED_FILES and name not in _SHARED_FUNCTIONS:
                return f"{module}.{name}"
            frame = parent - 1  # The text numbers a parent one too high.
        return "the compiler's own copies"


def _found(pattern: str, line: str) -> str | None:
    match = re.search(pattern, line)
    return match[1] if match else None
