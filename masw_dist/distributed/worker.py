"""What runs in an actor.

This module is sent to the workers whole, and imports no other part of masw until that has been compared with the
driver's. So the comparison works on a host that has any other masw, or none.
"""

import gc
import hashlib
import socket
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def source_checksums() -> dict[str, str]:
    """For each module of the masw that this process would import. Line endings make no difference."""
    package = find_spec("masw_dist")
    if package is None or package.origin is None:
        return {}
    root = Path(package.origin).parent
    return {
        path.relative_to(root).as_posix(): hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
        for path in root.rglob("*.py")
        if all(part.isidentifier() for part in path.relative_to(root).with_suffix("").parts)
    }


class Worker:
    """Errors come back as values, without Ray's wrapping."""

    def introduce(self, expected: dict[str, str]) -> tuple[str, list[str]]:
        """Its host, and the modules that differ from the driver's."""
        gc.set_threshold(100_000)  # loading the kernels makes many objects, and no garbage
        differences = source_checksums().items() ^ expected.items()
        return socket.gethostname(), sorted({name for name, _ in differences})

    def sees(self, claim: Any) -> Any:
        return _attempt(claim.is_current)

    def prepare(self, routine: Callable[[Any], Any], warm_up: Callable[[], None]) -> Any:
        import pyarrow

        pyarrow.set_cpu_count(1)
        self._routine = routine
        return _attempt(warm_up)

    def do(self, task: Any) -> Any:
        from masw_dist.distributed.timesheet import timed

        return _attempt(timed, self._routine, task)


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    from masw_dist.errors import MaswError, brief

    try:
        return function(*arguments)
    except MaswError as error:
        return error
    except Exception as error:
        return RuntimeError(f"{type(error).__name__}: {brief(error, 300)}")
