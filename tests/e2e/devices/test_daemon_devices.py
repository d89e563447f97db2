"""A live elsrd on each kind of virtual device."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from harness.configs import config, swap
from harness.frames import frame, read_pcap, udp, write_pcap
from harness.programs import read_threads, thread_cpus, wait_for
from harness.replay import drops_of


def between(device_in, device_out, mtu=1500):
    document = config(mtu=mtu, labels={100: swap(200)})
    document["ports"]["in"]["device"] = device_in
    document["ports"]["out"]["device"] = device_out
    return document


def labelled(size):
    return frame(udp(data=os.urandom(size - 4 - 28)), [100])


def is_swapped(received):
    return received.labels == [200]


def link_is_up(running, port):
    live = running.call("config.get", source="@live", table="nexthops")
    return live["config"]["nexthops"]["@" + port].get("up", True)


@pytest.fixture
def memif_socket():
    directory = tempfile.mkdtemp(prefix="elsr-")
    yield Path(directory) / "memif"
    shutil.rmtree(directory)


def test_pcap(daemon, tmp_path):
    write_pcap(tmp_path / "in.pcap", [labelled(100)] * 10)
    running = daemon(between(f"net_pcap0,rx_pcap={tmp_path}/in.pcap",
                             f"net_pcap1,tx_pcap={tmp_path}/out.pcap"))
    wait_for(lambda: running.stats()["tx"] == 10, "the frames")
    running.stop()
    assert [sent.labels for sent in read_pcap(tmp_path / "out.pcap")] == [[200]] * 10


@pytest.mark.parametrize("mtu", [1500, 1990, 9100])
def test_af_packet(daemon, network, mtu):
    ns = network.namespace()
    for name in "in", "out":
        network.veth(ns, name, ns, name + "-peer")
        ns.ip("link", "set", name + "-peer", "mtu", mtu)
    running = daemon(between("net_af_packet0,iface=in", "net_af_packet1,iface=out", mtu), netns=ns)
    sent, far_end = [labelled(size) for size in (60, mtu)] * 20, ns.raw("out-peer")
    ns.raw("in-peer").send(frame(stack=[100], dst="02:00:00:00:00:99"), *sent)
    assert [f.payload for f in far_end.receive(40, is_swapped)] == [f[18:] for f in sent]
    assert drops_of(running.stats()) == {"other_mac": 1}
    assert "promiscuity 1" in ns.ip("-d", "link", "show", "in")
    running.stop()
    assert "promiscuity 0" in ns.ip("-d", "link", "show", "in")


@pytest.mark.parametrize("mtu", [1500, 9100])
def test_tap(daemon, network, mtu):
    ns = network.namespace()
    running = daemon(between("net_tap0,iface=in", "net_tap1,iface=out", mtu), netns=ns)
    sent, far_end = labelled(mtu), ns.raw("out")
    ns.raw("in").send(sent)
    assert far_end.receive(1, is_swapped)[0].payload == sent[18:]
    for state in "down", "up":
        ns.ip("link", "set", "out", state)
        wait_for(lambda: link_is_up(running, "out") == (state == "up"), f"the link to be {state}")


def test_two_vlans_share_a_device(daemon, network):
    ns = network.namespace()
    network.veth(ns, "trunk", ns, "peer")
    document = between(*["net_af_packet0,iface=trunk"] * 2)
    document["ports"]["in"]["vlan"] = 10
    document["ports"]["out"]["vlan"] = [20, 30]
    daemon(document, netns=ns)
    peer, packet = ns.raw("peer"), udp(data=bytes(1468))
    ns.ip("link", "set", "peer", "mtu", 1508)
    peer.send(frame(packet, [100], vlans=[10]))
    received = peer.receive(1, is_swapped)[0]
    assert (received.vlans, received.payload) == ([30], packet)


def memif(role, path):
    return f"net_memif0,role={role},socket={path},socket-abstract=no"


def flooder(device, tmp_path):
    """Sends labelled frames into a memif as fast as it can."""
    write_pcap(tmp_path / "flood.pcap", [labelled(1400)] * 64)
    document = between(f"net_pcap0,rx_pcap={tmp_path}/flood.pcap,infinite_rx=1", device)
    document["labels"] = {"100": swap(100)}
    document["nexthops"]["n0"]["mac"] = document["ports"]["in"]["mac"]
    return document


@pytest.mark.parametrize("role, peer_role", [("server", "client"), ("client", "server")])
def test_a_memif_peer_may_come_and_go_under_traffic(daemon, tmp_path, memif_socket, role,
                                                    peer_role):
    document = between(memif(role, memif_socket), "net_null1,no-rx=1")
    document["nexthops"]["n0"]["port"] = "in"
    running = daemon(document)
    for leave in "kill", "stop", "kill", "kill":
        assert not link_is_up(running, "in")
        before = running.stats()["tx"]
        peer = daemon(flooder(memif(peer_role, memif_socket), tmp_path))
        wait_for(lambda: running.stats()["tx"] > before + 2000, "traffic")
        getattr(peer, leave)()
        wait_for(lambda: not link_is_up(running, "in"), "the link to go down")


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")
def test_the_memif_listener_keeps_off_the_workers_cpu(daemon, memif_socket):
    first, *others = sorted(os.sched_getaffinity(0))
    running = daemon(between(memif("server", memif_socket), "net_null1,no-rx=1"),
                     eal=["--lcores", f"0@{first}"])
    assert [cpus for name, cpus in read_threads(running.process.pid, thread_cpus)
            if name == "elsr-memif"] == [set(others)]
