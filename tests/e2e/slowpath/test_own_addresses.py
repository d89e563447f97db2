"""Loopbacks, and the addresses, neighbours, errors and TAPs of VRFs that overlap."""

import socket

import pytest
from scapy.layers.inet import ICMP, IP

from harness.configs import swap
from harness.frames import Lse, frame, pair, udp
from harness.hosts import pings
from harness.programs import PATIENCE_S, wait_for

OWN = ["10.0.1.1/24", "2001:db8:1::1/64"]
HOST = ["10.0.1.2/24", "2001:db8:1::2/64"]
LOOPBACKS = ["192.0.2.1", "2001:db8::1"]
VRFS = {"red": {"label": 30001}, "blue": {"label": 30002}}


def connect(client, server, address):
    """A TCP connection between two namespaces. Returns what the server sees of the client."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with server.entered():
        listening = socket.create_server((address, 179), family=family)
    with listening, client.entered(), socket.create_connection((address, 179), PATIENCE_S / 4):
        accepted, peer = listening.accept()
        accepted.close()
    return peer[0]


def test_loopbacks_are_answered_and_handed_to_linux(star):
    tapped = star.host("tapped", OWN, HOST, tap="host0")
    plain = star.host("plain", ["10.0.2.1/24"], ["10.0.2.2/24"])
    star.document["router"]["loopbacks"] = {"192.0.2.1/32": {}, "2001:db8::1/128": {}}
    star.start()
    assert pings(plain, LOOPBACKS[0])
    for loopback, host in zip(LOOPBACKS, HOST):
        assert pings(tapped, loopback)
        assert connect(tapped, star.ns, loopback) == host.partition("/")[0]
    assert star.ns.run("cat", "/proc/sys/net/ipv4/conf/host0/arp_announce").stdout == "2\n"
    linux = star.ns.raw("host0")
    plain.raw("eth0").send(frame(udp(LOOPBACKS[0], "10.0.2.2"), [0], dst=star.mac("plain")))
    assert linux.receive(1, lambda f: f.payload == udp(LOOPBACKS[0], "10.0.2.2"))

    star.patch(router={"loopbacks": {"192.0.2.2/32": {}}})
    assert pings(plain, "192.0.2.2") and not pings(plain, LOOPBACKS[0])
    addresses = star.ns.ip("address", "show", "host0")
    assert "192.0.2.2/32" in addresses and not any(f" {old}/" in addresses for old in LOOPBACKS)


@pytest.fixture
def vpn(star):
    """Red, blue and the core all use one subnet. Both VRFs reach 10.9.0.0/16 across the core."""
    star.hosts = {vrf: star.host(vrf, OWN, HOST, vrf=vrf, mtu=1400) for vrf in VRFS}
    star.hosts["core"] = star.host("core", OWN, HOST)
    star.document["router"]["loopbacks"] = {"192.0.2.1/32": {}}
    star.document.update(
        vrfs=VRFS, nexthops={"p": {"port": "core", "address": "10.0.1.2"}},
        labels={"16009": swap(16009, via=["p"])},
        routes={"10.9.0.0/16": swap(via=["p"]), **{
            f"{vrf}/10.9.0.0/16": {"segments": [16009], "service_label": label}
            for vrf, label in [("red", 40001), ("blue", 40002)]}})
    return star


def test_each_vrf_has_its_own_addresses_and_neighbours(vpn):
    vpn.start()
    wires = {name: host.raw("eth0") for name, host in vpn.hosts.items()}
    for host in vpn.hosts.values():
        assert pings(host, "10.0.1.1") and pings(host, "2001:db8:1::1")
    assert "Net Unreachable" in vpn.hosts["red"].run("ping", "-c1", "192.0.2.1", check=False).stdout
    for vrf, address in [(vrf, a.partition("/")[0]) for vrf in VRFS for a in HOST] * 2:
        wires["core"].send(frame(udp(address, data=vrf.encode() + b" payload"),
                                 [VRFS[vrf]["label"]], dst=vpn.mac("core")))
        assert wires[vrf].receive(1, lambda f: f.endswith(b" payload") and f.src == vpn.mac(vrf))[
            0].endswith(vrf.encode() + b" payload")

    def live_routes():
        return set(vpn.router.call("config.get", source="@live")["config"]["routes"])
    wait_for(lambda: {"red/10.0.1.2/32", "blue/2001:db8:1::2/128", "red/10.0.1.0/24"}
             <= live_routes(), "host routes")
    assert "10.0.1.2/32" not in live_routes()


def test_replies_and_errors_return_into_the_vrf_that_they_belong_to(vpn):
    vpn.document["labels"]["30003"] = swap(via=["ce"])
    vpn.document["nexthops"]["ce"] = {"port": "red", "address": "10.0.1.2"}
    vpn.start()
    vpn.await_nexthops(p="up", ce="up")
    core, red = vpn.hosts["core"].raw("eth0"), vpn.hosts["red"].raw("eth0")

    def is_icmp(f):
        return f.ethertype in (0x800, 0x8847) and f.payload[9] == 1
    packets = {(0, 0): IP(src="10.9.0.1", dst="10.0.1.1") / ICMP(),
               (3, 0): udp("10.7.0.1", "10.9.0.1"), (3, 3): udp("10.0.1.1", "10.9.0.1"),
               (3, 4): udp("10.0.1.2", "10.9.0.1", data=bytes(1400))}
    for label, back in (30001, 40001), (30002, 40002):
        for kind, packet in packets.items():
            core.send(frame(packet, [label, *pair(77777)], dst=vpn.mac("core")))
            [answer] = core.receive(1, is_icmp)
            assert (answer.labels, tuple(answer.payload[20:22])) == ([16009, back], kind)
    core.send(frame(udp("10.0.1.99", "10.9.0.1"), [30002], dst=vpn.mac("core")))
    [answer] = core.receive(1, is_icmp)
    assert (answer.labels, tuple(answer.payload[20:22])) == ([16009, 40002], (3, 1))

    # A label that leads straight to a customer's router takes its error along.
    core.send(frame(udp("10.0.1.2", "10.9.0.1"), [Lse(30003, 1)], dst=vpn.mac("core")))
    assert red.receive(1, is_icmp)[0].payload[20] == 11


def test_a_vrfs_tap_lives_in_a_namespace_or_stays_down(vpn, network):
    linux = network.namespace("red-linux")
    ports = vpn.document["ports"]
    ports["red"].update(tap="red0", tap_namespace=linux.name)
    ports["blue"]["tap"], ports["core"]["tap"] = "blue0", "core0"
    router = vpn.start()
    for own, host in zip(OWN, HOST):
        for client, server in (vpn.hosts["red"], linux), (vpn.hosts["core"], vpn.ns):
            assert connect(client, server, own.partition("/")[0]) == host.partition("/")[0]
    assert "192.0.2.1" not in linux.ip("address")
    blue = vpn.ns.ip("address", "show", "blue0")
    assert "inet" not in blue and "state DOWN" in blue and "tap_namespace" in router.log
