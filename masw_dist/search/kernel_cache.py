"""Where compiled kernels are kept, and when one may be loaded. A cache that is bad in any way is rebuilt."""

import hashlib
import os
import pickle
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from numba import config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_SEARCH = Path(__file__).parent
_ROOT = _SEARCH.parents[1]  # where absolute imports start
_ALWAYS = (_SEARCH / "jit.py", _SEARCH.parent / "trial" / "criteria.py")
_COMPILES = re.compile(
    r"^\s*@(kernel|lean|outer|middle|inner|bare|intrinsic)\b|\b(kernel|inner|bare|njit)\(|\b(Vector|Static)\b",
    re.MULTILINE,
)
_IMPORT = re.compile(r"^\s*(?:from (\.*)([\w.]*) )?import (\([^)]*\)|.*)", re.MULTILINE)


def vector_width() -> int:
    """How many float32 fill one register of the processor that numba compiles for, which need not be this one."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return 16 if "+avx512f" in features else 8


def is_waiting(compiled: Any) -> bool:
    """Whether a kernel has a place in the cache, and has yet to be compiled into it."""
    return isinstance(compiled._cache, _Cache) and not compiled._cache._cache_file._load_index()


def cache_for(function: Any) -> Any:
    """None if no folder is writable."""
    usual = config.CACHE_DIR
    folder = _folder(Path(function.__code__.co_filename))
    if folder is None:
        return None
    config.CACHE_DIR = folder
    try:
        return _Cache(function)
    except RuntimeError:  # numba found no place for it
        return None
    finally:
        config.CACHE_DIR = usual


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return *super()._index_key(signature, codegen), vector_width(), _constants(self._py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes a fifth of a short run."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk or too long a path costs only the next run's time
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """Machine code is stored with a checksum, since LLVM aborts on damaged code, and with its own key.

    Two processors that share a folder can each give the same file name to their own code.
    """

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if key not in self._load_index():
            return None
        with suppress(Exception):  # unpickling damaged bytes can raise anything
            digest, content = super().load(key)
            if hashlib.sha256(content).digest() == digest and (stored := pickle.loads(content))[0] == key:
                return stored[1]
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            index = super()._load_index()
            if all(name == self._data_name(int(name.split(".")[-2])) for name in index.values()):
                return dict(index)
        return {}


def _constants(function: Any) -> tuple[tuple[str, str], ...]:
    """The global numbers that a kernel and its callees name, which numba freezes into the machine code."""
    found = set()
    seen = set()
    waiting = [function]
    while waiting:
        if (current := waiting.pop()) in seen:
            continue
        seen.add(current)
        names = set(_names(current.__code__))
        used = [(name, current.__globals__.get(name)) for name in names]
        ours = [m for _, m in used if isinstance(m, ModuleType) and m.__name__.startswith("masw_dist.")]
        for name, value in used + [(name, vars(module).get(name)) for module in ours for name in names]:
            if isinstance(value, int | float | tuple):
                found.add((name, repr(value)))
            elif isinstance(callee := getattr(value, "py_func", None), FunctionType):
                waiting.append(callee)
    return tuple(sorted(found))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _folder(module: Path) -> str | None:
    """Named after the source of every kernel that the module can reach: numba misses a callee in another file."""
    sources = sorted(_source(path) for path in {*_ALWAYS, *filter(_has_kernels, _reachable(module))})
    digest = hashlib.sha256("\0".join(sources).encode()).hexdigest()
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in filter(None, (config.CACHE_DIR, _SEARCH / "__pycache__", Path(user_cache) / "masw")):
        folder = Path(root).expanduser() / f"kernels-{digest[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _reachable(module: Path) -> set[Path]:
    """The module, and all in this package that it imports, directly or not. No package below it has kernels."""
    found = set()
    waiting = [module]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path)
    return found


@cache
def _imports(module: Path) -> list[Path]:
    places = []
    for dots, parent, names in _IMPORT.findall(_source(module)):
        start = module.parents[len(dots) - 1] if dots else _ROOT
        base = start.joinpath(*parent.split("."))
        places += [base, *(base.joinpath(*name.split(".")) for name in re.findall(r"[\w.]+", names))]
    inside = [place for place in places if place.is_relative_to(_SEARCH)]
    return [path for place in inside for path in (place.with_suffix(".py"), place / "__init__.py") if path.is_file()]


def _has_kernels(module: Path) -> bool:
    return bool(_COMPILES.search(_source(module)))


@cache
def _source(module: Path) -> str:
    return module.read_text("utf-8")
