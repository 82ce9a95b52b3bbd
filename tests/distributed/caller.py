"""One program that uses private Rays and the cluster at its argument in turn. The cluster has two CPUs."""

import os
import signal
import sys
import time
from pathlib import Path

from masw_dist.distributed.launch import connected
from masw_dist.distributed.pool import local_workers, open_pool
from masw_dist.distributed.settings import RaySettings
from masw_dist.store.claim import claim
from masw_dist.store.folder import Folder

address, token = sys.argv[1], os.environ.pop("RAY_AUTH_TOKEN")
del os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"]
os.environ["SLURM_CPUS_PER_TASK"] = "1"


def cpus_at(address):
    with connected(address, 1, lambda: None) as ray:
        return ray.cluster_resources()["CPU"]


def meet(place):
    """Ends once two workers are in it."""
    Path(place, str(os.getpid())).touch()
    while len(os.listdir(place)) < 2:
        time.sleep(0.02)
    return os.getpid()


assert cpus_at("local") == 1
import ray  # noqa: E402  masw is the first to import it

constants = ray._private.ray_constants
assert constants.ENABLE_RAY_CLUSTER is (sys.platform == "linux") and constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
assert "RAY_AUTH_TOKEN" not in os.environ and "RAY_USAGE_STATS_ENABLED" not in os.environ

constants.ENABLE_RAY_CLUSTER = False  # this cluster is on loopback, so its drivers are too
os.environ |= {"RAY_AUTH_TOKEN": token, "RAY_USAGE_STATS_ENABLED": "0"}
assert local_workers(RaySettings(), 100) == 0  # the driver's one core gains nothing from Ray
ray.init(address=address, log_to_driver=False)
assert [local_workers(RaySettings(), 100), local_workers(RaySettings(), 0.1)] == [2, 0]
assert local_workers(RaySettings(workers=5), 100) == 5
place = Path("meeting").resolve()
place.mkdir()
with claim(Folder.at("run")) as held, open_pool(RaySettings(), 100, meet, held, lambda: None) as pool:
    assert len({done.result for done in pool.run([place, place], 2)}) == 2
assert ray.is_initialized()
ray.shutdown()

del os.environ["RAY_AUTH_TOKEN"]
assert cpus_at("local") == 1
os.environ["RAY_AUTH_TOKEN"] = token
assert cpus_at(address) == 2
