"""All that masw does to Ray's private names. Each change lasts for one block.

Only `hold_on_loopback` is needed. The rest do nothing where Ray differs.
"""

import ipaddress
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

from masw_dist.distributed.processes import kill_with_children
from masw_dist.errors import MaswError


@contextmanager
def hold_on_loopback(ray: Any) -> Iterator[None]:
    """By default a new head listens on the network, and its API server sends requests to cloud metadata addresses
    even with usage statistics and the dashboard off."""
    with (
        _replaced(_find("ray_constants"), "ENABLE_RAY_CLUSTER", lambda _: False) as bound,
        _replaced(_find("node", "Node"), "start_api_server", _skipped) as silenced,
    ):
        if not (bound and silenced and ipaddress.ip_address(ray.util.get_node_ip_address()).is_loopback):
            raise MaswError(
                f"masw cannot keep Ray {ray.__version__} off the network, so it did not start it. Install a version "
                "that masw allows (pip check names them), or set ray.workers=0 to run without Ray."
            )
        yield


@contextmanager
def ignore_uv() -> Iterator[None]:
    """Under `uv run`, Ray would copy the working directory and build an environment for each worker."""
    with _replaced(_find("ray_constants"), "RAY_ENABLE_UV_RUN_RUNTIME_ENV", lambda _: False):
        yield


def reread_credentials(ray: Any) -> None:
    """Ray keeps the first token and authentication mode that it sees for the life of the process."""
    with suppress(AttributeError, TypeError):
        ray._raylet.Config.initialize("")
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


def cluster_cpus(ray: Any, seconds: float) -> int | None:
    """None if the head does not answer in this time. Ray's public calls wait for it until they end the process."""
    try:
        nodes = ray._private.worker.global_worker.gcs_client.get_all_node_info(timeout=seconds).values()
        return int(sum(node.resources_total.get("CPU", 0) for node in nodes if node.state == node.ALIVE))
    except (AttributeError, TypeError):  # as under Ray's client
        return int(ray.cluster_resources().get("CPU", 0))
    except ray.exceptions.RayError:
        return None


@contextmanager
def save_time() -> Iterator[None]:
    """Start and stop sooner. A private Ray has no use for an autoscaler or a log relay, and nothing to keep."""
    changes = {
        "start_monitor": _skipped,
        "start_log_monitor": _skipped,
        "start_ray_processes": _watched,
        "kill_all_processes": _abrupt,
    }
    with ExitStack() as stack:
        for name, change in changes.items():
            stack.enter_context(_replaced(_find("node", "Node"), name, change))
        yield


def _skipped(method: Callable[..., Any]) -> Callable[..., None]:
    return lambda *arguments, **options: None


def _watched(start: Callable[..., Any]) -> Callable[..., Any]:
    """Ray itself looks for its node once a second."""

    def start_and_watch(node: Any, *arguments: Any, **options: Any) -> Any:
        result = start(node, *arguments, **options)
        deadline = time.monotonic() + 10
        with suppress(Exception):
            while not node.get_gcs_client().get_all_node_info() and time.monotonic() < deadline:
                time.sleep(0.02)
        return result

    return start_and_watch


def _abrupt(stop: Callable[..., Any]) -> Callable[..., Any]:
    """Ray itself gives each of its processes a second to end, and leaves their children to notice."""

    def kill_and_stop(node: Any, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            started = [info.process for infos in node.all_processes.values() for info in infos]
            # The number of one that has ended may be another's by now.
            kill_with_children(process.pid for process in started if process.poll() is None)
        return stop(node, *arguments, **options)

    return kill_and_stop


def _find(module: str, name: str | None = None) -> Any:
    """A module of `ray._private` or a name in it, or None."""
    try:
        found = import_module(f"ray._private.{module}")
    except ImportError:
        return None
    return getattr(found, name, None) if name else found


@contextmanager
def _replaced(owner: Any, name: str, change: Callable[[Any], Any]) -> Iterator[bool]:
    """Gives whether there was such a name to replace."""
    if not hasattr(owner, name):
        yield False
        return
    original = getattr(owner, name)
    setattr(owner, name, change(original))
    try:
        yield True
    finally:
        setattr(owner, name, original)
