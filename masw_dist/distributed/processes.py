"""Ray's processes on this host."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil

_SERVERS = ("raylet", "gcs_server")


def is_ray_here() -> bool:
    """Whether a Ray node runs on this host, or a `ray` command is about to start one."""
    return any(_program(process) in (*_SERVERS, "ray") for process in psutil.process_iter())


@contextmanager
def leaving_no_ray() -> Iterator[None]:
    """End any server that this process starts within the block. Ray loses track of them if its start is interrupted."""
    before = set(psutil.Process().children())
    try:
        yield
    finally:
        new = set(psutil.Process().children()) - before
        kill_with_children(child.pid for child in new if _program(child) in _SERVERS)


def kill_with_children(ids: Iterable[int]) -> None:
    family = []
    for number in ids:
        with suppress(psutil.Error):
            parent = psutil.Process(number)
            family.append(parent)
            parent.suspend()  # or it could start another child after they are listed
            family += parent.children(recursive=True)
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def _program(process: psutil.Process) -> str:
    try:
        return str(process.name()).removesuffix(".exe")
    except psutil.Error:
        return ""
