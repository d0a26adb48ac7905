"""A batch's task that other processes can import quickly."""

import os
import time

from egomjx import files
from egomjx.errors import InputError


def by_name(file, outputs):
    if file.name == "bad":
        raise InputError(file, "it is bad", "Mend it.")
    if file.name == "stop":
        raise KeyboardInterrupt
    if file.name.startswith("endless"):
        with files.atomic(file) as scratch:
            scratch.touch()
            time.sleep(600)
    return {"frames": 1 / (file.name != "fault"), "process": os.getpid()}
