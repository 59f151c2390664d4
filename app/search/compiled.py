"""The decorator that compiles a kernel."""

import inspect
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, and cache on disk. A kernel allocates nothing, so it needs no reference counting."""
    # numba's cache notices a change to the function's own file, but not to the kernels that it imports.
    # Their sources' checksums therefore go into the name that it is cached under.
    imported = sorted(
        value.py_func.__qualname__
        for value in function.__globals__.values()
        if numba.extending.is_jitted(value) and value.py_func.__module__ != function.__module__
    )
    source = Path(inspect.getfile(function)).read_bytes()
    function.__qualname__ += f"_{zlib.crc32(source + ' '.join(imported).encode()):08x}"
    # numba has no public switch for its reference counting, which would take most of a small kernel's time.
    compiler = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
    compiled = compiler(function)
    compiled._cache = _TolerantCache(function)  # what `cache=True` sets; numba has no public way to choose the class
    return cast(Kernel, compiled)


class _TolerantCache(FunctionCache):  # type: ignore[misc]
    """numba's cache on disk, except that a kernel still runs when a full disk cannot store it."""

    def save_overload(self, *compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(*compiled)


class _CompilerClock(numba.core.event.TimingListener):  # type: ignore[misc]
    def seconds(self) -> float:
        return float(self.duration) if self.done else 0.0


_clock = _CompilerClock()
numba.core.event.register("numba:compiler_lock", _clock)
compiling_s = _clock.seconds  # spent in this process on compiling kernels or loading them
