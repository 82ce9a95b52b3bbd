"""One way to compile every kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

from masw_dist.search.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile in strict arithmetic, so that results do not vary by CPU, and cache the machine code."""
    return _compile(function)


def lean(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _nrt=False)


def outer(function: Function) -> Function:
    """A kernel that allocates nothing, and leaves its arithmetic to the functions that it calls."""
    return _compile(function, _nrt=False, pipeline_class=_Linking)


def middle(function: Function) -> Function:
    """An inner function that leaves its arithmetic to the functions that it calls."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, pipeline_class=_Linking)


def inner(function: Function) -> Function:
    """For a function that allocates nothing, and that only kernels call: a call from Python crashes."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False)


def bare(function: Function) -> Function:
    """An inner function that is merged into its callers."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def with_cache(compiled: Function) -> Function:
    """Every kernel has one. Give one to an inner or middle function that another process should compile meanwhile."""
    dispatcher: Any = compiled
    dispatcher._cache = cache_for(dispatcher.py_func) or dispatcher._cache
    return compiled


class _Linking(Compiler):
    """Links the callees as they are. numba would optimise them all again, at every level of calls.

    Where a later numba names things otherwise, this only compiles more slowly.
    """

    def define_pipelines(self) -> Any:
        with suppress(AttributeError):
            library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
            library.enable_object_caching()
            library._optimize_final_module = lambda: None
            self.state.library = library
        return super().define_pipelines()


def _compile(function: Function, cached: bool = True, **options: Any) -> Function:
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)(function)
    return cast(Function, with_cache(compiled) if cached else compiled)
