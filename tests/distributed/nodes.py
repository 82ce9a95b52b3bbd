"""A multi-node Ray on loopback, in a process of its own. It answers each line of its input with one line."""

import os
import sys
from unittest import mock

from masw_dist.distributed.launch import loopback_only
from masw_dist.distributed.patches import save_time

replies, sys.stdout = sys.stdout, sys.stderr  # Ray prints its own news

with loopback_only() as ray, save_time():
    from ray.cluster_utils import Cluster

    memory = {"object_store_memory": 80 * 2**20, "include_log_monitor": False}
    # A node that refuses connections is given up after a second, not fifteen. One that is only slow keeps its time.
    checks = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 200}
    head = {"num_cpus": 0, "include_dashboard": False, "no_monitor": True, "_system_config": checks}
    cluster = Cluster(initialize_head=True, head_node_args=head | memory)
    try:
        cluster.connect()
        print(cluster.address, file=replies, flush=True)
        nodes = []
        for line in sys.stdin:
            verb, _, argument = line.strip().partition(" ")
            if verb == "add":  # any argument is a folder with another masw_dist
                with mock.patch.dict(os.environ, {"PYTHONPATH": argument} if argument else {}):
                    nodes.append(cluster.add_node(num_cpus=1, **memory))
            elif verb == "remove":
                cluster.remove_node(nodes.pop(int(argument)), allow_graceful=False)
            elif verb == "behead":
                ray.shutdown()
                cluster.head_node.kill_gcs_server()
            print(int(ray.available_resources().get("CPU", 0)) if ray.is_initialized() else 0, file=replies, flush=True)
    finally:
        ray.shutdown()
        cluster.shutdown()
