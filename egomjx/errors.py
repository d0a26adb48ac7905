"""The one error that a user's mistake raises."""

import os


class InputError(ValueError):
    """Something is wrong with a file or option that the user gave. The command line prints it and exits with 2."""

    def __init__(self, source: str | os.PathLike[str], cause: str, remedy: str) -> None:
        """`source` is the file or flag at fault. `cause` is a clause with no full stop; `remedy` is a sentence."""
        super().__init__(os.fspath(source), cause, remedy)
        self.source, self.cause, self.remedy = os.fspath(source), cause, remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}. {self.remedy}"
