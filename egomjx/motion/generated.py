"""The name that `egomjx.generated` was released under. Programs that import it keep working."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module("egomjx.generated"), name)
