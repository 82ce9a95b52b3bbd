"""On small kernels in sibling packages. Each load starts from nothing but the files, as a new process does."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest
from numba import config

from masw_dist.search import kernel_cache

JIT = "from masw_dist.search.jit import inner, kernel\n"
SOURCES = {
    "settings.py": "STEP = 1\n",
    "near/caller.py": JIT + "from toys.near.relay import add\n@kernel\ndef twice(x):\n    return 2 * add(x)\n",
    "near/relay.py": "from toys.far.callee import (\n    add,\n)\n",
    "far/callee.py": JIT + "from toys.settings import STEP\n@inner\ndef add(x):\n    return x + STEP\n",
    "near/other.py": JIT + "@kernel\ndef same(x):\n    return x\n",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Calls the kernel: its value, and whether it came from the cache."""
    package = tmp_path / "top" / "toys"
    monkeypatch.setattr(kernel_cache, "_SEARCH", package)
    monkeypatch.setattr(kernel_cache, "_ROOT", package.parent)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(package.parent)
    for name, source in SOURCES.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(source)

    def forget():
        for name in [name for name in sys.modules if name.split(".")[0] == "toys"]:
            del sys.modules[name]
        for remembered in (kernel_cache._folder, kernel_cache._imports, kernel_cache._source):
            remembered.cache_clear()
        importlib.invalidate_caches()

    def call(argument=10):
        forget()
        twice = importlib.import_module("toys.near.caller").twice
        return twice(argument), bool(twice.stats.cache_hits)

    assert call() == (22, False)
    yield call
    forget()


def edit(name, old, new):
    path = Path("top/toys", name)
    path.write_text(path.read_text().replace(old, new))


def flip(content):
    return content[: len(content) // 2] + bytes([content[len(content) // 2] ^ 1]) + content[len(content) // 2 + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_rebuilt(load, suffix):
    for damage in (lambda _: b"", lambda whole: whole[: len(whole) // 2], lambda whole: whole[::-1], flip):
        (path,) = Path("cache").rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert [load(), load()] == [(22, False), (22, True)]


def test_code_filed_under_anothers_name_is_not_loaded(load):
    assert load(0.25) == (2.5, False)
    shutil.copy(*sorted(Path("cache").rglob("*.nbc")))
    assert load(0.25) == (2.5, False)


def test_a_cache_that_cannot_be_written_is_done_without(load):
    (path,) = Path("cache").rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert load() == (22, False)


def test_only_a_change_that_a_kernel_can_reach_compiles_it_again(load):
    edit("near/other.py", "return x", "return -x")
    assert load() == (22, True)
    edit("far/callee.py", "x + STEP", "x - STEP")
    assert load() == (18, False)
    edit("settings.py", "1", "3")
    assert load() == (14, False)


def test_each_vector_width_has_its_own_code(load, monkeypatch):
    monkeypatch.setattr(kernel_cache, "vector_width", lambda: 4)
    assert [load(), load()] == [(22, False), (22, True)]


@pytest.mark.parametrize(("features", "width"), [(None, 16), ("", 8), ("+avx2,-avx512f", 8)])
def test_the_width_is_that_of_the_processor_compiled_for(monkeypatch, features, width):
    monkeypatch.setattr(kernel_cache, "get_host_cpu_features", lambda: "+avx2,+avx512f")
    monkeypatch.setattr(config, "CPU_FEATURES", features)
    assert kernel_cache.vector_width() == width
