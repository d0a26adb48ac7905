"""Keeping programs between one command and the next.

JAX's compilation cache spares only the compiler: Python must still trace and lower a function to find its entry, which
is half of a short command's time. So the functions that a command starts with are also kept in their traced form.
"""

import functools
import json
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import flax
import jax
import numpy as np
from jax import export

from egomjx import caches, files
from egomjx.body import skeleton
from egomjx.physics import host_call

Function = Callable[..., Any]

_traced_folder: Path | None = None


def keep(traced: bool = False) -> None:
    """Turns on JAX's compilation cache, unless the user has set it up or there is no safe folder for it.

    Several hosts get none. Only the first would write to it, and would then skip compilations that GPUs share out.
    With `traced`, `kept` functions are stored too. That is sound only in a process that runs the source as it is.
    """
    global _traced_folder
    if jax.config.values["jax_compilation_cache_dir"] is not None or jax.distributed.is_initialized():
        return
    if folder := caches.program_folder("jax"):
        _supply(_Compiled(folder))
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
        _traced_folder = caches.program_folder("traced") if traced and jax.default_backend() == "cpu" else None


class _Compiled:
    """JAX's `CacheInterface`. Its own store writes in place and never again, so an entry that is cut stays cut."""

    def __init__(self, folder: Path) -> None:
        self._path = folder

    def get(self, key: str) -> bytes | None:
        return caches.read_program(self._path / caches.name(key.encode())) or None

    def put(self, key: str, value: bytes) -> None:
        caches.write_program(self._path / caches.name(key.encode()), value)


def _supply(store: _Compiled) -> None:
    """JAX has no public way to be given a store. If it moves the private one, it goes on with its own."""
    with suppress(ImportError, AttributeError):
        from jax._src import compilation_cache

        module: Any = compilation_cache
        theirs = module.get_file_cache
        module.get_file_cache = lambda path: (store, path) if path == str(store._path) else theirs(path)


def kept(static: int, **options: Any) -> Callable[[Function], Function]:
    """`jax.jit`, for a function whose first `static` arguments are static and are told apart by their `repr`."""

    def decorate(function: Function) -> Function:
        jitted = jax.jit(function, static_argnums=range(static), **options)

        @functools.cache
        def program(folder: Path, fixed: tuple[Any, ...], structure: Any, types: tuple[Any, ...]) -> Function | None:
            identity = repr((function.__module__, function.__name__, fixed, structure, types))
            if " at 0x" in identity:  # Something is known only by its address.
                return None
            path = folder / caches.name(_environment() + identity.encode())
            stored = _stored(path, lambda *leaves: function(*fixed, *structure.unflatten(leaves)), types)
            cpu = jax.device_put(np.zeros(())).sharding  # Or a carry fed back would compile it again.
            return stored and jax.jit(stored, in_shardings=cpu, **options)

        def call(*arguments: Any) -> Any:
            if _traced_folder is not None:
                leaves, structure = jax.tree.flatten(arguments[static:])
                types = tuple((each.shape, each.dtype, each.weak_type) for each in map(jax.typeof, leaves))
                if found := program(_traced_folder, arguments[:static], structure, types):
                    return found(*leaves)
            return jitted(*arguments)

        return functools.update_wrapper(call, function)

    return decorate


@functools.cache
def _environment() -> bytes:
    """All that tracing depends on, beside a function's arguments."""
    sources = [skeleton.MJCF, *sorted(Path(files.__file__).parent.rglob("*.py"))]
    versions = [library.__version__ for library in (jax, flax, np)]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("JAX_"))
    return b"".join([repr((versions, settings)).encode(), *map(Path.read_bytes, sources)])


def _stored(path: Path, function: Function, types: Sequence[Any]) -> Function | None:
    """The function as `path` holds it. It is traced and written if that is missing or damaged."""
    if not (content := caches.read_program(path)):
        try:
            content = _traced(function, types)
        except NotImplementedError:  # It has a Python callback, or gives a pytree of some other kind.
            return None
        caches.write_program(path, content)
    outline, _, serialised = content.partition(b"\n")
    exported = export.deserialize(bytearray(serialised))
    return lambda *leaves: _filled(json.loads(outline), exported.call(*leaves))


def _traced(function: Function, types: Sequence[Any]) -> bytes:
    """A line of JSON that outlines the result, and then the program that gives its leaves."""
    outline = None

    def flat(*inputs: Any) -> list[Any]:
        nonlocal outline
        leaves, structure = jax.tree.flatten(function(*inputs))
        outline = _outline(jax.tree.unflatten(structure, range(len(leaves))))
        return leaves

    ours = [export.DisabledSafetyCheck.custom_call(name) for name in host_call.registered()]
    shapes = [jax.ShapeDtypeStruct(shape, dtype, weak_type=weak) for shape, dtype, weak in types]
    serialised = export.export(jax.jit(flat), disabled_checks=ours)(*shapes).serialize()
    return json.dumps(outline).encode() + b"\n" + serialised


def _outline(tree: Any) -> Any:
    """A tuple becomes a list of its class's module, its class's name and its parts."""
    if tree is None or isinstance(tree, int):
        return tree
    if not isinstance(tree, tuple):
        raise NotImplementedError
    return [type(tree).__module__, type(tree).__name__, *map(_outline, tree)]


def _filled(outline: Any, leaves: Sequence[Any]) -> Any:
    if not isinstance(outline, list):
        return None if outline is None else leaves[outline]
    module, name, *parts = outline
    return tuple.__new__(getattr(sys.modules[module], name), [_filled(part, leaves) for part in parts])
