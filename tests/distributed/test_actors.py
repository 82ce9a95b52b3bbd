"""On a real cluster of several nodes, from ray.cluster_utils. The tests run in order, on one cluster."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.distributed.disturbed import done, hold, holder, is_as_undisturbed, release, study
from tests.processes import Command, wait_for


class Cluster:
    def __init__(self, process, environment):
        self._process, self._environment = process, environment
        self._address = process.stdout.readline().strip()

    def tell(self, line):
        """Returns how many CPUs are free."""
        print(line, file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())

    def run(self, arguments):
        return Command(f"run {study()} ray.address={self._address} {arguments}", **self._environment)

    def script(self, name):
        command = [sys.executable, Path(__file__).with_name(name), self._address]
        return subprocess.run(command, env=os.environ | self._environment, capture_output=True, text=True, timeout=300)


@pytest.fixture(scope="module")
def cluster():
    with tempfile.TemporaryDirectory(prefix="masw", dir="/tmp", ignore_cleanup_errors=True) as home:
        environment = {"HOME": home, "RAY_TMPDIR": home, "RAY_AUTH_TOKEN": os.urandom(32).hex()}
        environment["RAY_AUTH_MODE"] = "token"
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # this cluster is on loopback, so its drivers are too
        command, pipes = [sys.executable, Path(__file__).with_name("nodes.py")], subprocess.PIPE
        with subprocess.Popen(
            command, stdin=pipes, stdout=pipes, text=True, cwd=home, env=os.environ | environment
        ) as p:
            found = Cluster(p, environment)
            found.tell("add")
            yield found


def test_a_run_uses_a_late_node_survives_losing_one_and_releases_its_actors(cluster):
    hold(4)
    with cluster.run("--out run") as command:
        command.wait_for(lambda: holder(4))
        cluster.tell("add")
        command.wait_for(lambda: len(list(Path("run/shards").glob("*.parquet"))) > 6)  # only the late node is free
        cluster.tell("remove the oldest")
        release(4)
        assert command.finish() == 0, command.output
    assert is_as_undisturbed()
    wait_for(lambda: cluster.tell("count") == 1)


def test_workers_that_cannot_see_the_folder_are_found_before_any_work(cluster):
    with cluster.run("--out /proc/self/cwd/run") as command:  # another folder in each process
        assert command.finish() == 2 and "cannot see" in command.output and "s3://" in command.output
    assert done() == 0 and not Path("run/shards").exists()


def test_a_shard_that_kills_every_worker_ends_the_run(cluster):
    Path("crash-3").touch()
    with cluster.run("--out run") as command:
        assert command.finish() == 1 and "Shard 1 failed 4 times" in command.output
        assert "worker died" in command.output


def test_one_program_mixes_private_runs_and_joins_and_its_own_connection_sizes_the_pool(cluster):
    cluster.tell("add")
    outcome = cluster.script("caller.py")
    assert outcome.returncode == 0, outcome.stderr
