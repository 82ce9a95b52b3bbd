"""One way to compile every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from masw_dist.search.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile in strict arithmetic, so that results do not vary by CPU, and cache the machine code."""
    return _compile(function)


def inner(function: Function) -> Function:
    """For a function that only kernels call. It compiles sooner, having no entry from Python: such a call crashes."""
    return _compile(function, cached=False, no_cpython_wrapper=True)


def bare(function: Function) -> Function:
    """An inner function that allocates nothing. It counts no references to arrays, and is merged into its callers."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def _compile(function: Function, cached: bool = True, **options: Any) -> Function:
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)(function)
    if cached and (cache := cache_for(function)):
        compiled._cache = cache
    return cast(Function, compiled)
