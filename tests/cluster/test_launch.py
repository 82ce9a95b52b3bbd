import inspect
import ipaddress
import socket
from contextlib import suppress

import psutil

from masw_dist.cluster.launch import loopback_only
from tests.cluster.disturbed import hold, holder, is_as_undisturbed, release, study
from tests.processes import Command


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


def test_a_private_ray_uses_loopback_only_and_needs_no_home():
    hold(9)
    addresses, programs = set(), set()
    with Command(f"run {study()} ray.workers=1 --out run", HOME="/nonexistent") as command:

        def watch():
            for process in command.family():
                with suppress(psutil.Error):
                    programs.update(part.rpartition("/")[2] for part in process.cmdline())
                    addresses.update(end for link in process.net_connections() for end in (link.laddr, link.raddr))
            return holder(9)

        command.wait_for(watch)
        release(9)
        assert command.finish() == 0, command.output
    assert "raylet" in programs and "dashboard.py" not in programs
    assert len(addresses) > 5 and all(is_loopback(address) for address in addresses if address)
    assert is_as_undisturbed()


def test_an_address_where_nothing_answers_is_reported_at_once(masw):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        outcome = masw(f"run {study()} ray.address=127.0.0.1:{unused.getsockname()[1]}")
    assert outcome.refuses("No Ray head answers", code=1)
