"""How every kernel is compiled: serial, without the GIL, and with strict IEEE arithmetic.

Without `fastmath`, a value does not depend on its place in an array, so not on chunking either.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from fuelmap.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop over arrays, cached on disk where there is a place to write."""
    # No kernel is called from C, so none needs that wrapper compiled.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # A read-only install and no writable home.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a scalar function into its callers, so that their loops can be vectorised.

    numba's cache watches only the caller's file: keep the two in one module.
    """
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
