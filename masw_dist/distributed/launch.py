"""Start a private Ray that stays on loopback, or join a cluster. Neither leaves a setting behind in this process."""

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from masw_dist.distributed import patches
from masw_dist.distributed.head import no_node_here, require_joinable
from masw_dist.distributed.processes import leaving_no_ray
from masw_dist.errors import MaswError, brief

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # despite its name, it makes Ray bind loopback on Linux too
_LONGEST_TEMPORARY_PATH = 35  # Ray's socket paths add about 70 bytes to it, and end at 107
_ROOM_BYTES = 2**21
_TOKEN = os.urandom(32).hex()
_OPTIONS: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_PRIVATE_OPTIONS: dict[str, Any] = {
    "include_dashboard": False,
    "num_gpus": 0,
    "resources": {"TPU": 0},  # Ray would ask a cloud metadata address about any that it found
    "object_store_memory": 100 * 2**20,
}


def callers_ray() -> Any:
    """The module `ray` if this process is already connected, and otherwise None."""
    ray = sys.modules.get("ray")
    return ray if ray is not None and ray.is_initialized() else None


@contextmanager
def loopback_only() -> Iterator[Any]:
    """The module `ray`, set up so that a head started within this block binds and contacts only 127.0.0.1."""
    with _configured(_LOOPBACK | _private_settings()) as ray, patches.hold_on_loopback(ray):
        yield ray


@contextmanager
def connected(address: str, workers: int, meanwhile: Callable[[], None]) -> Iterator[Any]:
    """The module `ray`, connected. A connection that the caller's program already has is used and left open.

    `meanwhile` is called when only waiting is left.
    """
    if ray := callers_ray():
        meanwhile()
        yield ray
        return
    with ExitStack() as stack:
        if address == "local":
            _require_room()
            ray = stack.enter_context(loopback_only())
            stack.enter_context(leaving_no_ray())
            stack.enter_context(patches.save_time())
            options = {"num_cpus": workers, **_PRIVATE_OPTIONS}
        else:
            require_joinable(address)
            ray = stack.enter_context(_configured({}))
            options = {}
        stack.callback(ray.shutdown)
        meanwhile()
        try:
            ray.init(address=address, **options, **_OPTIONS)
        except Exception as error:
            raise _failure_to_start(address, error) from error
        yield ray


def _failure_to_start(address: str, error: Exception) -> MaswError:
    if address == "local":
        _require_room()  # it may have run out since
        return MaswError(f"Ray did not start: {brief(error, 300)} Set ray.workers=0 to run without it.")
    if "No node info found" in str(error):  # the Ray on this host is another cluster's
        return no_node_here(address)
    return MaswError(
        f"Cannot join Ray with ray.address={brief(address)}: {brief(error, 300)} "
        "Check the address and RAY_AUTH_TOKEN, or set ray.workers=0 to run without Ray."
    )


@contextmanager
def _configured(settings: dict[str, str]) -> Iterator[Any]:
    """The module `ray`, under these environment variables. Afterwards it is as the caller's program had it."""
    import ray  # first, since it keeps some of the variables that it is imported under

    before = _ray_variables()
    on_sigterm = signal.getsignal(signal.SIGTERM)
    try:
        os.environ.update(_QUIET | settings)
        patches.reread_credentials(ray)
        with patches.ignore_uv():
            yield ray
    finally:
        for name in _ray_variables().keys() - before.keys():  # Ray sets some of its own
            del os.environ[name]
        os.environ.update(before)
        patches.reread_credentials(ray)
        with suppress(ValueError, TypeError):  # not the main thread, or not a handler of Python's
            signal.signal(signal.SIGTERM, on_sigterm)


def _ray_variables() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name.startswith("RAY_")}


def _private_settings() -> dict[str, str]:
    return {
        "RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE") or "token",  # not the default before Ray 2.59
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN") or _TOKEN,  # or Ray needs a writable home to keep one in
        "RAY_TMPDIR": _temporary_folder(),
    }


def _temporary_folder() -> str:
    folder = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if len(os.fsencode(folder)) > _LONGEST_TEMPORARY_PATH and os.access("/tmp", os.W_OK):
        return "/tmp"
    return folder


def _require_room() -> None:
    """Without room for its logs and sockets, Ray waits for processes that have already died."""
    folder = _temporary_folder()
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_ROOM_BYTES))
    except OSError as error:
        raise MaswError(
            f"Ray cannot keep its working files in {folder}: {error.strerror}. "
            "Make room there, set RAY_TMPDIR to another folder, or set ray.workers=0 to run without Ray."
        ) from None
