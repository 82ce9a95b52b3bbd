"""One way to compile every kernel."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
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
    return _compile(function, _nrt=False, pipeline_class=_Outer)


def middle(function: Function) -> Function:
    """An inner function that leaves its arithmetic to the functions that it calls."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, pipeline_class=_Middle)


def inner(function: Function) -> Function:
    """For a function that allocates nothing, and that only kernels call: a call from Python crashes."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, pipeline_class=_Inner)


def bare(function: Function) -> Function:
    """An inner function that is merged into its callers."""
    return _compile(
        function, cached=False, no_cpython_wrapper=True, _nrt=False, pipeline_class=_Inner, forceinline=True
    )


def with_cache(compiled: Function) -> Function:
    """Every kernel has one. Give one to an inner or middle function that another process should compile meanwhile."""
    dispatcher: Any = compiled
    dispatcher._cache = cache_for(dispatcher.py_func) or dispatcher._cache
    return compiled


class _Thrifty(Compiler):
    """numba would optimise each function, and make its machine code, again at every level of calls.

    Where a later numba names things otherwise, this only compiles more slowly.
    """

    optimises = True  # if not, the callees are linked as they are
    emits = True  # if not, only the kernels that call it hold its machine code

    def define_pipelines(self) -> Any:
        with suppress(AttributeError):
            library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
            library.enable_object_caching()
            if not self.optimises:
                library._optimize_final_module = lambda: None
            if not self.emits:
                library._finalize_specific = partial(_emit_only_data, library, library._finalize_specific)
            self.state.library = library
        return super().define_pipelines()


class _Outer(_Thrifty):
    optimises = False


class _Inner(_Thrifty):
    emits = False


class _Middle(_Outer, _Inner):
    pass


def _emit_only_data(library: Any, emit: Callable[[], None]) -> None:
    library._finalized = True
    library._get_module_for_linking()  # it keeps this copy for the callers
    for function in library._final_module.functions:
        if not function.is_declaration:
            function.linkage = "available_externally"
    emit()


def _compile(function: Function, cached: bool = True, **options: Any) -> Function:
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)(function)
    return cast(Function, with_cache(compiled) if cached else compiled)
