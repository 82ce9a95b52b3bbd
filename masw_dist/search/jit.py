"""One way to compile every kernel."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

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
    usual, folder = numba.config.CACHE_DIR, _cache_folder(Path(function.__code__.co_filename).parent)
    numba.config.CACHE_DIR = folder or usual
    options |= {"cache": cached and bool(folder), "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _cache_folder(package: Path) -> str | None:
    """Named after the source of every kernel that this package may call: its own.

    numba alone would miss a change to a callee in another file.
    """
    here = Path(__file__).parent
    paths = sorted({here / "jit.py", *package.glob("*.py")})
    compiled = [
        source
        for source in map(Path.read_bytes, paths)
        if re.search(rb"numba.njit|@(kernel|inner|bare|intrinsic)", source)
    ]
    digest = hashlib.sha256(b"".join([*compiled, (here.parent / "trial" / "criteria.py").read_bytes()])).hexdigest()
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in filter(None, (numba.config.CACHE_DIR, here / "__pycache__", Path(user_cache) / "masw")):
        folder = Path(root) / f"kernels-{digest[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None
