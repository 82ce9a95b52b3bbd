"""Start a private Ray that stays on loopback, or join a cluster."""

import logging
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest.mock import patch

from masw_dist.errors import InputError, MaswError, brief

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
# Despite its name, the first makes Ray bind loopback on Linux too.
_PRIVATE = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", **_QUIET}
_OBJECT_STORE_BYTES = 100 * 2**20
_LONGEST_TEMPORARY_PATH = 35  # Ray's socket paths add about 70 bytes to it, and end at 107
_TOKEN = os.urandom(32).hex()  # one for the life of the process, since Ray caches it
_OPTIONS: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


def usable_cores() -> int:
    """Ray's own count ignores affinity and Slurm."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cores, int(granted)) if granted.isdigit() and int(granted) else cores


@contextmanager
def loopback_only() -> Iterator[Any]:
    """The module `ray`, set up so that a head started within this block binds and contacts only 127.0.0.1.

    By default a new head listens on the network, and its API server sends requests to cloud metadata addresses
    even with usage statistics and the dashboard off.
    """
    with patch.dict(os.environ, _PRIVATE):
        import ray
        from ray._private import node, ray_constants

        with (
            patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),  # in case Ray was imported earlier
            patch.object(node.Node, "start_api_server", _nothing),
        ):
            yield ray


@contextmanager
def connected(address: str, workers: int, meanwhile: Callable[[], None]) -> Iterator[Any]:
    """The module `ray`, connected. A connection that the caller's program already has is used and left open.

    `meanwhile` is called when only waiting is left.
    """
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        meanwhile()
        yield sys.modules["ray"]
        return
    with ExitStack() as stack:
        if address == "local":
            stack.enter_context(patch.dict(os.environ, _writable_places()))
            ray = stack.enter_context(loopback_only())
            stack.enter_context(_lean())
            options = {"include_dashboard": False, "num_cpus": workers, "num_gpus": 0}
            options["object_store_memory"] = _OBJECT_STORE_BYTES
        else:
            _require_reachable(address)
            stack.enter_context(patch.dict(os.environ, _QUIET))
            import ray as joining

            ray, options = joining, {}
        stack.callback(ray.shutdown, wait_for_processes=True)
        meanwhile()
        try:
            ray.init(address=address, **options, **_OPTIONS)
        except Exception as error:
            raise MaswError(
                f"Ray did not start with ray.address={brief(address)}: {brief(error, 300)} "
                "Check the address, or set ray.workers=0 to run without Ray."
            ) from error
        yield ray


@contextmanager
def _lean() -> Iterator[None]:
    """Start and stop sooner. A private Ray has no use for an autoscaler or a log relay, and nothing to keep."""
    import psutil
    from ray._private.node import Node

    start, stop = Node.start_ray_processes, Node.kill_all_processes

    def start_and_watch(node: Any) -> None:
        """Ray itself looks for its node once a second."""
        start(node)
        deadline = time.monotonic() + 10
        while not node.get_gcs_client().get_all_node_info() and time.monotonic() < deadline:
            time.sleep(0.02)

    def stop_at_once(node: Any, **options: Any) -> None:
        descendants = []
        for started in (info.process for infos in node.all_processes.values() for info in infos):
            with suppress(psutil.Error):
                descendants += psutil.Process(started.pid).children(recursive=True)
        stop(node, check_alive=False, allow_graceful=False, wait=True)
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()

    unused: dict[str, Any] = {"start_monitor": _nothing, "start_log_monitor": _nothing}
    with patch.multiple(Node, start_ray_processes=start_and_watch, kill_all_processes=stop_at_once, **unused):
        yield


def _nothing(*arguments: Any, **options: Any) -> None:
    pass


def _writable_places() -> dict[str, str]:
    settings = {}
    temporary = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if len(os.fsencode(temporary)) > _LONGEST_TEMPORARY_PATH and os.access("/tmp", os.W_OK):
        settings["RAY_TMPDIR"] = "/tmp"
    if "RAY_AUTH_TOKEN" not in os.environ:  # otherwise Ray needs a writable home to keep one in
        settings["RAY_AUTH_TOKEN"] = _TOKEN
    return settings


def _require_reachable(address: str) -> None:
    """Ray itself retries a wrong address for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and len(port) < 6 and int(port) < 65536) or "/" in host:
        raise InputError(f"ray.address={brief(address)} is not an address: give local, auto, or the head's host:port.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, UnicodeError) as error:
        raise MaswError(f"No Ray head answers at {brief(address)} ({error}): start it, or check ray.address.") from None
