"""Calling a NumPy function from compiled code by a name, through XLA's foreign function interface.

JAX's own callbacks would do, but it never writes a program that has one to its compilation cache. A name means the
same in the next process, so these programs are compiled once.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import cffi
import jax
import numpy as np

HostFunction = Callable[[list[np.ndarray], list[np.ndarray]], None]
"""Reads the first list of arrays and fills the second. Both are views of XLA's memory, valid only during the call."""

# The leading fields of the structures in jaxlib's include/xla/ffi/api/c_api.h. A later minor version may only add
# fields after them, and XLA refuses a handler whose version it cannot serve.
_VERSION = (0, 3)
_c = cffi.FFI()
_c.cdef("""
typedef struct { size_t size; void *extension; int major, minor; } Version;
typedef struct { size_t size; void *extension; const char *message; int code; } Error;
typedef struct { size_t size; void *extension; Version version; void *internal; void *(*create_error)(Error *); } Api;
typedef struct { size_t size; Version version; } Metadata;
typedef struct { size_t size; int type; void *next; Metadata *metadata; } Extension;
typedef struct { size_t size; void *extension; int dtype; char *data; int64_t rank, *dims; } Buffer;
typedef struct { size_t size; void *extension; int64_t count; int *types; Buffer **buffers; } Buffers;
typedef struct { size_t size; Extension *extension; Api *api; void *context; int stage; Buffers args, rets; } Call;
""")
_METADATA, _INTERNAL_ERROR = 1, 13
_DTYPES = {1: np.dtype(bool), 4: np.dtype("i4"), 5: np.dtype("i8"), 11: np.dtype("f4"), 12: np.dtype("f8")}

_functions: dict[str, HostFunction] = {}


def register(name: str, function: HostFunction) -> bool:
    """Lets programs that were traced earlier call it. False if it cannot be called by name."""
    if _handler(name) is None:
        return False
    _functions[name] = function
    return True


def registered() -> list[str]:
    return list(_functions)


def host_call(name: str, function: HostFunction, inputs: Sequence[Any], like: Sequence[Any]) -> Sequence[jax.Array]:
    """Calls a pure function on the CPU, for outputs shaped as `like`. Under `vmap` it is given the whole batch.

    Functions that share a name must do the same. Each device calls from a thread of its own.
    """
    shapes = [jax.ShapeDtypeStruct(array.shape, array.dtype) for array in like]
    if register(name, function):
        return jax.ffi.ffi_call(name, shapes, vmap_method="broadcast_all")(*inputs)
    return _callback(function, shapes, np.ndim(inputs[0]))(*inputs)


def _callback(function: HostFunction, shapes: Sequence[jax.ShapeDtypeStruct], axes: int) -> Callable[..., Any]:
    """JAX's experimental callback, which copies nothing; or its stable one, if that has been moved.

    `axes` are the first input's own. Any more that it arrives with are those of `vmap`.
    """

    def fill(_context: Any, outputs: list[Any], *given: Any) -> None:
        function(list(map(np.asarray, given)), list(map(np.asarray, outputs)))

    def compute(*given: Any) -> list[np.ndarray]:
        batch = given[0].shape[: given[0].ndim - axes]
        outputs = [np.empty(batch + shape.shape, shape.dtype) for shape in shapes]
        fill(None, outputs, *given)
        return outputs

    try:
        from jax.experimental.buffer_callback import buffer_callback
    except ImportError:
        return functools.partial(jax.pure_callback, compute, shapes, vmap_method="broadcast_all")
    return buffer_callback(fill, shapes, vmap_method="broadcast_all")


@functools.cache  # XLA takes each name once, and its handler must outlive every program.
def _handler(name: str) -> Any:
    """None if XLA refuses it, or the system forbids the executable memory that it needs."""

    def handle(call: Any) -> Any:
        if call.extension and call.extension.type == _METADATA:
            version = call.extension.metadata.version
            version.major, version.minor = _VERSION
        else:
            _functions[name](_arrays(call.args), _arrays(call.rets))
        return _c.NULL

    jax.devices("cpu")  # Until the client exists, JAX may put a registration off, and its refusal with it.
    try:
        # With ctypes, a Ctrl-C that is raised on entering `handle` could not be caught, and XLA would get garbage.
        handler = _c.callback("void *(Call *)", handle, onerror=_failure)
        jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(int(_c.cast("uintptr_t", handler))))
    except (MemoryError, jax.errors.JaxRuntimeError):
        return None
    return handler


def _failure(_kind: type, error: BaseException, traceback: Any) -> Any:
    """The exception as an error of XLA's, which JAX raises in the caller."""
    message = _c.new("char[]", repr(error).encode())
    arguments = _c.new("Error *", (_c.sizeof("Error"), _c.NULL, message, _INTERNAL_ERROR))
    return traceback.tb_frame.f_locals["call"].api.create_error(arguments)


def _arrays(given: Any) -> list[np.ndarray]:
    arrays = []
    for buffer in given.buffers[0 : given.count]:
        shape, dtype = _c.unpack(buffer.dims, buffer.rank) if buffer.rank else [], _DTYPES[buffer.dtype]
        arrays.append(np.ndarray(shape, dtype, _c.buffer(buffer.data, math.prod(shape) * dtype.itemsize)))
    return arrays
