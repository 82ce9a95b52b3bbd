"""Find admissible multi-arm stepped-wedge cluster randomised trial designs.

The names in `__all__` are the whole public interface. They load on first use, so that `masw --help` is quick.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "run": "api.searches",
    "open_run": "api.runs",
    "Run": "api.runs",
    "evaluate": "api.designs",
    "simulate": "api.designs",
    "sensitivity": "api.sensitivity",
    "Result": "api.result",
    "MaswError": "errors",
    "InputError": "errors",
    "NoDesignError": "errors",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
