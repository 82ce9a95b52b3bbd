"""On a real cluster of several nodes, from ray.cluster_utils. The tests run in order, on one cluster."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import masw_dist
from tests.distributed.disturbed import (
    IMPATIENT,
    PATIENT,
    done,
    hold,
    holder,
    is_as_undisturbed,
    release,
    shard_files,
    study,
)
from tests.processes import Command, wait_for


class Cluster:
    def __init__(self, process, environment):
        self._process, self._environment = process, environment
        self._address = process.stdout.readline().strip()

    def tell(self, line):
        """Returns how many CPUs are free."""
        print(line, file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())

    def run(self, arguments, constants=PATIENT):
        return Command(f"run {study()} ray.address={self._address} {arguments}", constants, **self._environment)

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
            found.tell("add")
            yield found


@pytest.fixture(scope="module")
def other_code(tmp_path_factory):
    """A copy of masw with one more line."""
    place = tmp_path_factory.mktemp("other")
    shutil.copytree(Path(masw_dist.__file__).parent, place / "masw_dist", ignore=shutil.ignore_patterns("__pycache__"))
    with open(place / "masw_dist/trial/criteria.py", "a") as module:
        module.write("TIE = 0.5\n")
    return place


def test_one_program_mixes_private_runs_and_joins_and_its_own_connection_sizes_the_pool(cluster):
    outcome = cluster.script("caller.py")
    assert outcome.returncode == 0, outcome.stderr


def test_workers_that_cannot_see_the_folder_are_found_before_any_work(cluster):
    with cluster.run("--out /proc/self/cwd/run") as command:  # another folder in each process
        assert command.finish() == 2 and "cannot see" in command.output and "s3://" in command.output
    assert done() == 0 and not Path("run/shards").exists()


def test_the_shard_of_a_silent_host_goes_to_another_and_the_host_is_named(cluster):
    hold(4)
    with cluster.run("--out run", IMPATIENT) as command:
        raylet = psutil.Process(command.wait_for(lambda: holder(4))).parent()
        assert raylet.name() == "raylet"
        host = [raylet, *raylet.children(recursive=True)]
        try:
            for process in host:
                process.suspend()
            release(4)
            assert command.finish() == 0, command.output
        finally:
            for process in host:
                process.resume()
    assert f"was late on {socket.gethostname()}, so another worker did it" in command.output
    assert is_as_undisturbed()
    wait_for(lambda: cluster.tell("count") == 2)


def test_a_shard_that_kills_every_worker_ends_the_run(cluster):
    Path("crash-3").touch()
    with cluster.run("--out run", PATIENT | {"distributed.actors.ATTEMPTS": 2}) as command:
        assert command.finish() == 1 and "Shard 1 failed 2 times" in command.output
        assert "worker died" in command.output


def test_a_run_uses_a_late_node_but_not_one_with_other_code_and_survives_losing_one(cluster, other_code):
    cluster.tell("remove 0")
    hold(4)
    with cluster.run("--out run") as command:
        command.wait_for(lambda: holder(4))
        cluster.tell(f"add {other_code}")
        command.wait_for(lambda: f"The masw on {socket.gethostname()} is not" in command.output)
        assert len(shard_files()) == 2
        cluster.tell("add")
        command.wait_for(lambda: len(shard_files()) > 6)  # only the late node is free
        cluster.tell("remove 0")
        release(4)
        assert command.finish() == 0, command.output
    assert "was lost" in command.output and is_as_undisturbed()
    wait_for(lambda: cluster.tell("count") == 2)  # the run has released its actors


def test_a_cluster_that_has_only_other_code_is_refused(cluster):
    cluster.tell("remove 1")
    with cluster.run("--out run") as command:
        assert command.finish() == 2 and "differs in trial/criteria.py)" in command.output
    assert not Path("run/shards").exists()


def test_a_lost_head_ends_the_run_with_our_own_message(cluster):
    cluster.tell("remove 0")
    constants = PATIENT | {"distributed.crew._PATIENCE_SECONDS": 0}
    constants |= {"distributed.head._ANSWER_SECONDS": 0.5, "distributed.head._LOST_SECONDS": 1}
    with cluster.run("--out run", constants) as command:
        command.wait_for(lambda: "Waiting for a free CPU" in command.output)
        cluster.tell("behead")
        assert command.finish() == 1, command.output
    assert command.output.splitlines()[-1].startswith("Error: Ray's head has stopped"), command.output
