"""Compiling step-by-step loops. This imports numba, so import it on first use."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast, overload

import numba

_Loop = TypeVar("_Loop", bound=Callable[..., Any])


@overload
def compiled(function: _Loop, **options: Any) -> _Loop: ...
@overload
def compiled(**options: Any) -> Callable[[_Loop], _Loop]: ...
def compiled(function: _Loop | None = None, **options: Any) -> Any:
    """Compile with numba, and keep the result on disk where that is possible.

    Write `@compiled`, or `@compiled(nogil=True)` with any options of `numba.njit`. Dividing by zero
    gives inf or NaN, as in numpy. One compiled loop may call another.
    """
    if function is None:
        return partial(compiled, **options)
    loop = numba.njit(**{"error_model": "numpy", **options})(function)
    if numba.config.DISABLE_JIT:
        return function
    with suppress(RuntimeError, OSError):  # no folder to cache in, as in a read-only container
        loop.enable_caching()
        loop._cache = _ForgivingCache(loop._cache)  # numba has no public way to do this
    return cast(_Loop, loop)


class _ForgivingCache:
    """A numba cache whose failures cost a compilation, and never the fit."""

    def __init__(self, cache: Any) -> None:
        self.cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self.cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self.cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.cache.flush()  # an empty index, so that the next save mends the cache
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self.cache.save_overload(*arguments)
