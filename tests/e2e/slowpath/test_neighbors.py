"""ARP, neighbour discovery and the TAP, against Linux and against silence."""

import socket

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import ARP

from harness.configs import IN_MAC, OUT_MAC, config, swap
from harness.frames import frame, udp
from harness.programs import PATIENCE_S, wait_for
from harness.replay import drops_of, is_accounted

HOST_MAC = "02:00:00:00:aa:01"
OTHER_MAC = "02:00:00:00:aa:02"
OWN = {4: "10.0.1.1", 6: "2001:db8:1::1"}
HOST = {4: "10.0.1.2", 6: "2001:db8:1::2"}
BOTH = pytest.mark.parametrize("version", [4, 6])


class Bench:
    """A raw socket on the port `in`, and a Linux host on the port `out`."""

    def __init__(self, network, daemon):
        self._daemon = daemon
        self.ns, self.host = network.namespace("router"), network.namespace("host")
        network.veth(self.ns, "in", self.ns, "source")
        network.veth(self.ns, "out", self.host, "eth0", ipv6=True, b_mac=HOST_MAC)
        self.ns.sysctl("net.ipv6.conf.out.disable_ipv6", 1)
        self.host.ip("address", "add", HOST[4] + "/24", "dev", "eth0")
        self.host.ip("address", "add", HOST[6] + "/64", "dev", "eth0", "nodad")
        self.source = self.ns.raw("source")
        self.document = config(0, 1500)
        for index, (name, port) in enumerate(self.document["ports"].items()):
            port["device"] = f"net_af_packet{index},iface={name}"
            port["addresses"] = [f"10.0.{index}.1/24", f"2001:db8:{index}::1/64"]

    def start(self):
        self.router = self._daemon(self.document, netns=self.ns)

    def neighbors(self):
        live = self.router.call("config.get", source="@live")["config"]["nexthops"]
        return {name.partition("/")[2]: entry["mac"] for name, entry in live.items()
                if name.startswith("@out/")}

    def ping(self, address, *args):
        return self.host.run("ping", "-c1", "-w5", *args, address, check=False).returncode == 0


@pytest.fixture
def bench(network, daemon):
    return Bench(network, daemon)


def is_udp(received):
    return received.payload.endswith(b"payload")


@BOTH
def test_packets_wait_for_a_connected_host(bench, version):
    bench.start()
    wire = bench.host.raw("eth0")
    packets = [udp(HOST[version], data=b"%d payload" % i) for i in range(20)]
    bench.source.send(*map(frame, packets))
    arrived = wire.receive(20, lambda f: f.dst == HOST_MAC and is_udp(f))
    assert sorted(f.payload[-12:] for f in arrived) == sorted(p[-12:] for p in packets)
    assert bench.neighbors()[HOST[version]] == HOST_MAC


@BOTH
def test_a_next_hop_is_resolved_ahead_follows_a_new_mac_and_ages_out(bench, version):
    bench.document["router"]["neighbor_age_s"] = 1
    bench.start()
    bench.router.call("config.patch", patch={
        "nexthops": {"h": {"port": "out", "address": HOST[version]}},
        "labels": {"100": swap(200, via=["h"])}})
    wire = bench.host.raw("eth0")
    for mac in HOST_MAC, OTHER_MAC:
        bench.host.ip("link", "set", "eth0", "address", mac)
        wait_for(lambda: bench.neighbors().get(HOST[version]) == mac, "the neighbour")
        bench.source.send(frame(stack=[100]))
        assert wire.receive(1, lambda f: f.labels == [200])[0].dst == mac
    bench.host.ip("address", "flush", "dev", "eth0")
    wait_for(lambda: HOST[version] not in bench.neighbors(), "the neighbour to age out")
    assert bench.router.call("config.get")["generation"] == 2


@BOTH
@pytest.mark.parametrize("source, covers", [
    ("static", {4: "10.0.1.0/25", 6: "2001:db8:1::/65"}),
    ("controller", {4: HOST[4] + "/32", 6: HOST[6] + "/128"})])
def test_a_later_route_wins_over_a_known_neighbour(bench, version, source, covers):
    bench.start()
    wire = bench.host.raw("eth0")
    probe = frame(udp(HOST[version], data=b"payload"))
    bench.source.send(probe)
    assert wire.receive(1, is_udp)[0].dst == HOST_MAC
    bench.router.call("config.patch", source=source, patch={
        "nexthops": {"other": {"port": "out", "mac": OTHER_MAC}},
        "routes": {covers[version]: swap(via=["other"])}})
    bench.source.send(probe)
    assert wire.receive(1, is_udp)[0].dst == OTHER_MAC
    bench.router.call("config.patch", source=source, patch={"routes": {covers[version]: None}})
    bench.source.send(probe)
    assert wire.receive(1, is_udp)[0].dst == HOST_MAC


@BOTH
def test_a_route_falls_back_on_a_connected_endpoint(bench, version):
    bench.document["routes"] = {"203.0.113.0/24": {"color": 7, "endpoint": HOST[version]}}
    bench.start()
    wire = bench.host.raw("eth0")
    for _ in "resolving", "resolved":
        bench.source.send(frame(udp(data=b"payload")))
        assert wire.receive(1, is_udp)[0].dst == HOST_MAC


def test_a_silent_neighbour_holds_little_and_is_reported(bench):
    bench.document["nexthops"] = {"s": {"port": "in", "mac": OTHER_MAC}}
    bench.document["routes"] = {"198.18.0.0/15": swap(via=["s"])}
    bench.start()
    bench.source.send(*[frame(udp("10.0.1.99"))] * 300)
    wait_for(lambda: bench.router.stats()["rx"] >= 300, "the packets")
    wait_for(lambda: bench.router.stats()["queued"] <= 64, "the queue to be cut")
    error = IP(bench.source.receive(1, lambda f: f.dst == OTHER_MAC)[0].payload)
    assert (error.src, error[ICMP].type, error[ICMP].code) == ("10.0.0.1", 3, 1)
    wait_for(lambda: drops_of(bench.router.stats()).get("neighbor_unresolved") == 300, "drops")
    wait_for(lambda: is_accounted(stats := bench.router.stats()) and not stats["queued"], "rest")


def test_a_scan_cannot_drain_the_pool(bench):
    bench.start()
    for first in range(0x1000, 0x3000, 256):
        bench.source.send(*(frame(udp(f"2001:db8:1::{first + i:x}")) for i in range(256)))
        assert bench.router.stats()["queued"] <= 2048
    assert bench.router.stats()["queued"] > 0
    assert bench.ping(OWN[4]) and bench.ping(OWN[6])
    bench.router.stop()
    assert "every packet buffer is back" in bench.router.log


def test_an_unasked_answer_makes_no_neighbour(bench):
    bench.start()
    bench.host.raw("eth0").send(*(
        frame(ARP(op=op, psrc=sender, hwsrc=OTHER_MAC, pdst=OWN[4]), dst=OUT_MAC, ethertype=0x806)
        for op, sender in [(2, "10.0.1.7"), (1, "192.0.2.1"), (1, OWN[4]), (1, "10.0.1.8")]))
    assert wait_for(bench.neighbors, "a neighbour") == {"10.0.1.8": OTHER_MAC}


def test_addresses_change_live(bench):
    bench.start()
    assert bench.ping(OWN[4]) and bench.ping("fe80::ff:fe00:2%eth0")
    port = {**bench.document["ports"]["out"], "addresses": ["10.0.1.7/24"]}
    bench.router.call("config.patch", patch={"ports": {"out": port}})
    assert set(bench.router.call("config.get", source="@live")["config"]["routes"]) == {
        "10.0.0.1/32", "10.0.0.255/32", "10.0.0.0/24", "2001:db8::1/128", "2001:db8::/64",
        "10.0.1.7/32", "10.0.1.255/32", "10.0.1.0/24"}
    assert bench.ping("10.0.1.7") and not bench.ping(OWN[4], "-w1")


@BOTH
def test_linux_serves_tcp_through_the_tap(bench, version):
    bench.document["ports"]["out"]["tap"] = "host0"
    bench.start()
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    with bench.ns.entered():
        server = socket.create_server((OWN[version], 179), family=family)
    with bench.host.entered():
        client = socket.create_connection((OWN[version], 179), PATIENCE_S / 4)
    with server, client, server.accept()[0] as accepted:
        accepted.sendall(bytes(range(250)) * 40)
        assert client.makefile("rb").read(10000) == bytes(range(250)) * 40
    assert "DUP" not in bench.host.run("ping", "-c2", "-i0.1", OWN[version]).stdout
    bench.host.ip("link", "set", "eth0", "down")
    wait_for(lambda: "NO-CARRIER" in bench.ns.ip("link", "show", "host0"), "the carrier to go")


def test_the_tap_carries_routing_protocols_without_the_ports_tag(bench):
    bench.document["ports"]["in"].update(tap="host0", vlan=10)
    bench.start()
    linux = bench.ns.raw("host0")
    isis = {"dst": "09:00:2b:00:00:05", "ethertype": 50, "payload": b"\xfe\xfe\x03\x83" + bytes(46)}
    ospf = {"dst": "01:00:5e:00:00:05",
            "payload": IP(src="10.0.0.2", dst="224.0.0.5", ttl=1, proto=89) / bytes(44)}
    bench.source.send(frame(**isis, vlans=[10]), frame(**ospf, vlans=[10]))
    assert linux.receive(2) == [frame(**isis), frame(**ospf)]
    linux.send(frame(**isis, src=IN_MAC))
    assert bench.source.receive(1, lambda f: f.ethertype == 50) == [frame(**isis, src=IN_MAC)]
