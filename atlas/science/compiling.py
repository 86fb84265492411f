"""The decorators that have numba compile a function.

NaN marks a gap, so no fast-math flag that assumes finite numbers may be set.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that Python calls. Its code is cached on disk."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only installation, and no writable home to cache in
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """For a function that only compiled ones call, and that makes no array.

    It needs no wrapper for Python and counts no references, which shortens both compiling and calling it.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for the body of a loop that is to be vectorised."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))
