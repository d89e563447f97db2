"""af_packet and af_xdp against the running kernel, and vhost against DPDK's virtio."""

import os
import socket
import tempfile

import pytest

from harness.configs import IN_MAC, config, swap, write_config
from harness.frames import frame, udp
from harness.programs import ROOT, program, wait_for
from harness.wired import spread_over

FAR_END_OFFLOADS = "receives frames without checksums"


def between(device_in, device_out, **tables):
    document = config(mtu=1500, labels={100: swap(200)}, **tables)
    document["ports"]["in"]["device"] = device_in
    document["ports"]["out"]["device"] = device_out
    return document


def is_swapped(received):
    return received.labels == [200]


def is_up(router, name):
    return next(port["up"] for port in router.call("ports.list")["ports"] if port["name"] == name)


@pytest.fixture
def ns(network):
    """A namespace with the veth pairs `in` and `out`."""
    made = network.namespace()
    for name in "in", "out":
        network.veth(made, name, made, name + "-peer")
    return made


AF_PACKET = "net_af_packet0,iface=in", "net_af_packet1,iface=out"


@pytest.mark.parametrize("by_eal, queues", [(True, 1), (False, 1), (False, 2)])
def test_af_packet_does_not_receive_what_linux_sends(daemon, ns, by_eal, queues):
    eal = spread_over(queues)["eal"] + (["--vdev", AF_PACKET[0]] if by_eal else [])
    router = daemon(between(f"{AF_PACKET[0]},queues={queues}", AF_PACKET[1]), netns=ns, eal=eal)
    far_end = ns.raw("out-peer")
    if queues == 1:  # Before Linux 6.2, several sockets cannot ignore them.
        ns.raw("in").send(*[frame(stack=[100])] * 5)
    ns.raw("in-peer").send(*(frame(udp(sport=n), [100]) for n in range(20)))
    far_end.receive(20, is_swapped)
    assert router.stats()["rx"] == 20


def test_af_packet_sends_its_first_frame_after_the_interface_was_down(daemon, ns):
    router = daemon(between(*AF_PACKET), netns=ns)
    source, far_end = ns.raw("in-peer"), ns.raw("out-peer")
    for state in "down", "up":
        ns.ip("link", "set", "out", state)
        wait_for(lambda: is_up(router, "out") == (state == "up"), f"the link to be {state}")
    source.send(frame(stack=[100]))
    far_end.receive(1, is_swapped)


def test_a_veth_with_offloads_is_warned_of(daemon, ns):
    ns.run("ethtool", "-K", "in", "tx", "on")
    log = daemon(between(*AF_PACKET), netns=ns).log
    assert "in is a veth with offloads on" in log and "ethtool -K" in log
    assert "out is a veth" not in log


def test_offloads_at_the_far_end_are_warned_of_once_they_do_harm(daemon, network):
    home, host = network.namespace(), network.namespace()
    network.veth(home, "in", host, "eth0")
    host.ip("address", "add", "10.0.0.2/24", "dev", "eth0")
    host.ip("neighbour", "add", "10.0.0.1", "lladdr", IN_MAC, "dev", "eth0")
    router = daemon(between(AF_PACKET[0], "net_null1,no-rx=1"), netns=home)
    with host.entered(), socket.socket(type=socket.SOCK_DGRAM) as sender:
        def provokes_the_warning():
            sender.sendto(b"data", ("10.0.0.1", 9))
            return FAR_END_OFFLOADS in router.log

        wait_for(lambda: provokes_the_warning() or router.stats()["rx"] > 10, "good frames")
        assert FAR_END_OFFLOADS not in router.log
        host.run("ethtool", "-K", "eth0", "tx", "on")
        wait_for(provokes_the_warning, "the warning")


AF_XDP = "net_af_xdp0,iface=in", "net_af_xdp1,iface=out"


@pytest.fixture
def umem_may_leak(monkeypatch, tmp_path):
    """The driver of DPDK 22.11.11 miscounts the users of a UMEM, and so never deletes it."""
    (tmp_path / "leaks").write_text("leak:xsk_umem__create\n")
    monkeypatch.setenv("LSAN_OPTIONS", f"suppressions={tmp_path}/leaks:print_suppressions=0")


@pytest.mark.usefixtures("umem_may_leak")
def test_af_xdp_forwards_follows_its_interface_and_stops_cleanly(daemon, ns):
    router = daemon(between(*AF_XDP), netns=ns)
    source, far_end = ns.raw("in-peer"), ns.raw("out-peer")
    for _ in range(25):  # more than its rings hold
        sent = [frame(udp(data=os.urandom(100)), [100]) for _ in range(200)]
        source.send(*sent)
        assert [each.payload for each in far_end.receive(200, is_swapped)] == [f[18:] for f in sent]
    details = ns.ip("-d", "link", "show", "in")
    assert "promiscuity 1" in details and "allmulti 1" in details
    for state in "down", "up":
        ns.ip("link", "set", "out-peer", state)
        wait_for(lambda: is_up(router, "out") == (state == "up"), f"the link to be {state}")
    router.stop()
    assert "every packet buffer is back" in router.log


def as_service(*files):
    """A command prefix that leaves only the capabilities which these unit files give."""
    names = [name.removeprefix("CAP_").lower() for file in files
             for line in (ROOT / "packaging/systemd" / file).read_text().splitlines()
             if line.startswith("AmbientCapabilities=") for name in line.split("=")[1].split()]
    return ["setpriv", "--bounding-set", ",".join(["-all", *(f"+{name}" for name in names)])]


@pytest.mark.usefixtures("umem_may_leak")
def test_af_xdp_needs_its_drop_in_and_says_so(daemon, ns, tmp_path):
    file = write_config(tmp_path / "config.json", between(*AF_XDP))
    with tempfile.TemporaryDirectory(prefix="elsr-") as directory:
        refused = ns.run(*as_service("elsrd.service.in"), program("elsrd"), "--config", file,
                         "--socket", f"{directory}/s", check=False)
    assert refused.returncode == 1 and "af-xdp.conf" in refused.stderr

    source, far_end = ns.raw("in-peer"), ns.raw("out-peer")
    ns.prefix += as_service("elsrd.service.in", "drop-ins/af-xdp.conf")
    daemon(between(*AF_XDP), netns=ns)
    source.send(frame(stack=[100]))
    far_end.receive(1, is_swapped)


@pytest.mark.parametrize("host_workers, guest_workers", [(1, 3), (3, 1), (2, 2)])
def test_vhost_loses_nothing_whichever_queues_the_guest_uses(daemon, network, host_workers,
                                                             guest_workers):
    """in -> guest -> virtio -> vhost -> host, which turns the packets round -> guest -> out"""
    ns = network.namespace()
    for name in "in", "out":
        network.veth(ns, name, ns, name + "-peer")
    with tempfile.TemporaryDirectory(prefix="elsr-") as directory:
        with socket.socket(socket.AF_UNIX) as left_by_a_killed_server:
            left_by_a_killed_server.bind(f"{directory}/vhost")
        host = daemon(config(
            ports={"vm": {"device": f"net_vhost0,iface={directory}/vhost,queues=3", "mpls": True,
                          "mac": "02:00:00:00:00:0a"}},
            nexthops={"guest": {"port": "vm", "mac": "02:00:00:00:00:0b"}},
            labels={101: swap(102, via=["guest"])}), **spread_over(host_workers))
        assert not is_up(host, "vm")

        document = between(*(device + ",framecnt=4096" for device in AF_PACKET))
        document["ports"]["nic"] = {"device": f"net_virtio_user0,path={directory}/vhost,queues=3",
                                    "mpls": True, "mac": "02:00:00:00:00:0b"}
        document["nexthops"]["host"] = {"port": "nic", "mac": "02:00:00:00:00:0a"}
        document["labels"] = {"100": swap(101, via=["host"]), "102": swap(200)}
        guest = daemon(document, netns=ns, **spread_over(guest_workers))
        wait_for(lambda: is_up(host, "vm") and is_up(guest, "nic"), "the guest to connect")

        source, far_end = ns.raw("in-peer"), ns.raw("out-peer")
        source.send(*(frame(udp(), [100, 7, 1000 + n]) for n in range(120)))
        assert {each.labels[2] for each in far_end.receive(120, lambda f: f.labels[:1] == [200])} \
            == set(range(1000, 1120))
        guest.stop()
        wait_for(lambda: not is_up(host, "vm"), "the link to go down")
