"""The error that a user's mistake raises."""

import os


class InputError(ValueError):
    """Something is wrong with a file or option that the user gave. The command line prints it and exits with 2."""

    def __init__(self, source: str | os.PathLike[str], cause: str, remedy: str) -> None:
        """`source` is the file or flag at fault. `cause` is a clause with no full stop; `remedy` is a sentence."""
        super().__init__(os.fspath(source), cause, remedy)
        self.source, self.cause, self.remedy = os.fspath(source), cause, remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}. {self.remedy}"


def require_positive(settings: object, *names: str) -> None:
    """Refuses settings whose named numbers, or tuples of numbers, are not all above zero."""
    for name in names:
        value = getattr(settings, name)
        if not all(number > 0 for number in (value if isinstance(value, tuple) else [value])):
            raise InputError(
                f"--{name.replace('_', '-')}", f"it is {value}, and must be positive", "Give a larger number."
            )
