"""Sharing a GPU's memory between JAX and Warp."""

import os
from importlib.util import find_spec


def leave_room_for_warp(backend: str) -> None:
    """JAX takes three quarters of a GPU when it starts, and Warp allocates beside it. Call this before JAX's first use.

    Whether `auto` trains on Warp is known only once JAX has started, so it is enough that Warp is installed.
    """
    if backend == "warp" or (backend == "auto" and find_spec("warp")):
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
