import inspect
import ipaddress
import os
import resource
import signal
import socket
from contextlib import suppress

import psutil
import pytest

from masw_dist.distributed import patches
from masw_dist.distributed.launch import loopback_only
from tests.distributed.disturbed import PATIENT, SHARDS, hold, holder, is_as_undisturbed, release, shard_files, study
from tests.processes import Command, wait_for


def is_loopback(address):
    parsed = ipaddress.ip_address(address.ip)
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def test_the_method_that_we_disable_still_starts_rays_api_server():
    from ray._private import node, services

    assert "self.start_api_server(" in inspect.getsource(node.Node.start_head_processes)
    assert "services.start_api_server(" in inspect.getsource(node.Node.start_api_server)
    assert "dashboard.py" in inspect.getsource(services.start_api_server)
    original = node.Node.start_api_server
    with loopback_only():
        assert node.Node.start_api_server is not original
    assert node.Node.start_api_server is original


@pytest.mark.parametrize("difference", ["no method", "no switch", "a switch without effect"])
def test_a_ray_that_cannot_be_held_on_loopback_is_not_started(masw, monkeypatch, difference):
    import ray
    from ray._private import node, ray_constants

    started, environment = [], dict(os.environ)
    monkeypatch.setattr(ray, "init", lambda **options: started.append(options))
    if difference == "no method":
        monkeypatch.delattr(node.Node, "start_api_server")
    elif difference == "no switch":
        monkeypatch.delattr(ray_constants, "ENABLE_RAY_CLUSTER")
    else:
        monkeypatch.setattr(ray.util, "get_node_ip_address", lambda: "192.0.2.1")
    assert masw(f"run {study()} ray.workers=1").refuses("off the network", "ray.workers=0", code=1)
    assert not started and all(os.environ[name] == environment.get(name) for name in os.environ if "RAY_" in name)


def test_the_patches_that_save_time_pass_over_a_ray_that_differs(monkeypatch):
    class Node:
        def start_ray_processes(self, new):
            return new

        def kill_all_processes(self, *, newer):
            return newer

    monkeypatch.setattr("ray._private.node.Node", Node)
    original = dict(vars(Node))
    with patches.save_time():
        assert vars(Node).keys() == original.keys() and vars(Node) != original
        assert (Node().start_ray_processes(1), Node().kill_all_processes(newer=2)) == (1, 2)
    assert vars(Node) == original


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["SIGKILL", "Ctrl-C"])
def test_a_private_ray_keeps_to_loopback_needs_no_home_and_ends_with_its_driver_whose_run_resumes(masw, stop):
    hold(8)
    addresses, programs = set(), set()
    with Command(f"run {study()} ray.workers=1 --out run", PATIENT, HOME="/nonexistent") as command:

        def watch():
            for process in command.family():
                with suppress(psutil.Error):
                    programs.update(part.rpartition("/")[2] for part in process.cmdline())
                    addresses.update(end for link in process.net_connections() for end in (link.laddr, link.raddr))
            return holder(8)

        command.wait_for(watch)
        (os.killpg if stop == signal.SIGINT else os.kill)(command.process.pid, stop)
        code = command.finish()  # while a shard is still held, so it waited for none
        if stop == signal.SIGKILL:  # Ray's two idle agents take a minute to give up
            wait_for(lambda: all("Agent" in name or "agent.py" in name for name in command.names()))
        else:
            wait_for(lambda: not command.family(), seconds=30)
            assert code == 130 and "same command again to resume" in command.output
            assert "Traceback" not in command.output
    assert "raylet" in programs and "dashboard.py" not in programs
    assert len(addresses) > 5 and all(is_loopback(address) for address in addresses if address)
    release(8)
    before = shard_files()
    assert len(before) == 6 and f"6 of {SHARDS} shards are done" in masw(f"run {study()} --out run").err
    assert before.items() < shard_files().items() and is_as_undisturbed()


def test_ctrl_c_while_ray_starts_leaves_no_process():
    with Command(f"run {study()} ray.workers=1 --out run") as command:
        driver = psutil.Process(command.process.pid)
        command.wait_for(lambda: len(driver.children(recursive=True)) > len(driver.children()))  # the raylet's agents
        os.killpg(driver.pid, signal.SIGINT)
        assert command.finish() == 130 and "Traceback" not in command.output, command.output
        wait_for(lambda: not command.family(), seconds=20)


def test_an_address_where_nothing_answers_is_reported_at_once(masw):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        outcome = masw(f"run {study()} ray.address=127.0.0.1:{unused.getsockname()[1]}")
    assert outcome.refuses("No Ray head answers", code=1)


def test_a_driver_on_a_host_without_a_node_is_told_what_to_do(masw, monkeypatch):
    monkeypatch.setattr(psutil, "process_iter", lambda: [psutil.Process()])  # other tests have nodes on this host
    with socket.create_server(("127.0.0.1", 0)) as head:
        address = f"127.0.0.1:{head.getsockname()[1]}"
        outcome = masw(f"run {study()} ray.address={address}")
    assert outcome.refuses("not a node", "ray job submit", f"ray start --address={address}", code=1)


@pytest.mark.parametrize(("setting", "noted"), [("", True), ("ray.workers=0", False)])
def test_a_ray_address_that_is_set_and_not_used_is_noted(masw, monkeypatch, setting, noted):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    outcome = masw(f"run experiment=two_arms space.clusters=3 {setting}")
    assert outcome.code == 0 and ("RAY_ADDRESS=127.0.0.1:1 is not used" in outcome.err) == noted


def test_no_room_for_rays_files_is_named_before_it_starts(masw):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        outcome = masw(f"run {study()} ray.workers=1")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.refuses("cannot keep its working files", "RAY_TMPDIR", code=1)
