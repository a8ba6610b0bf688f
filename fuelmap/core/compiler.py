"""How every kernel is compiled: serial, without the GIL, and with strict IEEE arithmetic.

Without `fastmath`, a value does not depend on its place in an array, so not on chunking either.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop over arrays, cached on disk where there is a place to write."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # A read-only install and no writable home.
        return cast(Function, numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """Compile a scalar function into its callers, so that their loops can be vectorised.

    numba's cache watches only the caller's file: keep the two in one module.
    """
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
