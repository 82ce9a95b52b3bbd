"""Find admissible multi-arm stepped-wedge cluster randomised trial designs.

The names in `__all__` are the whole public interface. They load on first use, so that `masw --help` is quick.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from masw_dist.errors import InputError, MaswError, NoDesignError

__all__ = [
    "InputError",
    "MaswError",
    "NoDesignError",
    "Result",
    "Run",
    "evaluate",
    "open_run",
    "randomise",
    "report",
    "run",
    "sensitivity",
    "simulate",
]

if TYPE_CHECKING:
    from masw_dist.api.design_reports import report
    from masw_dist.api.designs import evaluate
    from masw_dist.api.randomisations import randomise
    from masw_dist.api.result import Result
    from masw_dist.api.runs import Run, open_run
    from masw_dist.api.searches import run
    from masw_dist.api.sensitivity import sensitivity
    from masw_dist.api.simulations import simulate

_HOMES = {
    "evaluate": "designs",
    "simulate": "simulations",
    "randomise": "randomisations",
    "report": "design_reports",
    "Result": "result",
    "Run": "runs",
    "open_run": "runs",
    "run": "searches",
    "sensitivity": "sensitivity",
}


class _Package(ModuleType):
    """A class, since a module's own `__getattr__` would make a type checker accept any name."""

    def __getattr__(self, name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.api.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: object) -> None:
        """Importing the package `report` or `sensitivity` would otherwise put it in the place of the function."""
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return __all__


sys.modules[__name__].__class__ = _Package
