"""A Ray cluster's head: whether it can be joined, and whether it is still there.

Ray itself retries for a minute or more, and then blames the address or ends the whole process.
"""

import logging
import os
import socket
import time
from typing import Any

from masw_dist.distributed import patches
from masw_dist.distributed.processes import is_ray_here
from masw_dist.distributed.settings import RaySettings
from masw_dist.errors import InputError, MaswError, brief

_JOINING_SECONDS = 10.0
_ANSWER_SECONDS = 3.0
_LOST_SECONDS = 20.0  # Ray ends the process after 60


def note_unused_address(settings: RaySettings) -> None:
    """`ray job submit` sets RAY_ADDRESS, and a run that ignores it leaves the cluster idle."""
    address = os.environ.get("RAY_ADDRESS")
    if address and settings.address not in ("auto", address) and settings.workers != 0:
        logging.getLogger("masw").warning(
            f"RAY_ADDRESS={brief(address)} is not used, since ray.address={brief(settings.address)}. "
            "Give ray.address=auto to run on that cluster."
        )


def require_joinable(address: str) -> None:
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address
        if "://" in address:  # Ray's client, which needs no node here
            return
    if address != "auto":
        _require_reachable(address)
    if not is_ray_here():
        raise no_node_here(address)


def no_node_here(address: str) -> MaswError:
    head = "HEAD:PORT" if address == "auto" else brief(address)
    return MaswError(
        f"{socket.gethostname()} is not a node of the Ray cluster, and a run must start on one. Give the command on "
        f"the head or through `ray job submit`, or first join with `ray start --address={head} --num-cpus=0`."
    )


class Head:
    """Of the cluster that this process is connected to."""

    def __init__(self, ray: Any) -> None:
        self.cpus = 0  # in the cluster, when it last answered
        self._ray = ray
        self._silent_since: float | None = None

    @property
    def answers(self) -> bool:
        """As of the last `ask`. Any call that needs the head would hang while it does not."""
        return self._silent_since is None

    def ask(self) -> None:
        if (cpus := patches.cluster_cpus(self._ray, _ANSWER_SECONDS)) is None:
            self._silent_since = self._silent_since or time.monotonic()
        else:
            self.cpus = cpus
            self._silent_since = None

    def require_not_lost(self) -> None:
        if self._silent_since and time.monotonic() - self._silent_since > _LOST_SECONDS:
            raise MaswError(
                "Ray's head has stopped answering. Finished shards are kept: "
                "once Ray runs again, give the same command to resume."
            )


def _require_reachable(address: str) -> None:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and len(port) < 6 and int(port) < 65536) or "/" in host:
        raise InputError(f"ray.address={brief(address)} is not an address: give local, auto, or the head's host:port.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=_JOINING_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise MaswError(f"No Ray head answers at {brief(address)} ({error}): start it, or check ray.address.") from None
