"""The error that a user's mistake raises, and how to tell one in a library's error."""

import math
import os
import re


class InputError(Exception):
    """Something is wrong with a file or option that the user gave. The command line prints it and exits with 2."""

    def __init__(self, source: str | os.PathLike[str], cause: str, remedy: str) -> None:
        """`source` is the file or flag at fault. `cause` is a clause with no full stop; `remedy` is a sentence."""
        super().__init__(os.fspath(source), cause, remedy)
        self.source, self.cause, self.remedy = os.fspath(source), cause, remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}. {self.remedy}"


def out_of_memory(error: BaseException) -> bool:
    """Whether XLA, Warp's allocator or CUDA under Warp is saying so. None of them has a class of error for it."""
    wording = r"RESOURCE_EXHAUSTED|Failed to allocate \d+ bytes|CUDA error 2: out of memory"
    return isinstance(error, RuntimeError | ValueError) and re.search(wording, str(error)) is not None


def require_positive(settings: object, *names: str) -> None:
    """Refuses settings whose named numbers, or tuples of numbers, are not all finite and above zero."""
    for name in names:
        value = getattr(settings, name)
        if not all(0 < number < math.inf for number in (value if isinstance(value, tuple) else [value])):
            raise InputError(flag(name), f"it is {value}, and must be positive and finite", "Give another number.")


def require_within(settings: object, least: float, most: float, *names: str) -> None:
    for name in names:
        if not least <= (value := getattr(settings, name)) <= most:
            raise InputError(flag(name), f"it is {value}", f"Give a number from {least} to {most}.")


def flag(name: str) -> str:
    """A setting's name on the command line."""
    return f"--{name.replace('_', '-')}"
