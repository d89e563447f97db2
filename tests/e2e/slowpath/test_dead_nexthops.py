"""Next hops that stop answering ARP, ND or BFD. FRR's bfdd is the BFD peer."""

import contextlib
import itertools
import json
import socket

import pytest
from scapy.contrib.bfd import BFD
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP

from harness.configs import path, policy, swap
from harness.frames import frame, udp, write_pcap
from harness.hosts import Star
from harness.programs import wait_for
from signalling.peers import Frr

FLOWS = 100
FAMILIES = {4: "10.0.{}.{}", 6: "2001:db8:{}::{}"}
BOTH = pytest.mark.parametrize("version", [4, 6])
# Slow enough that a busy machine does not make a session fail.
TIMERS = {"interval_ms": 200, "multiplier": 8}
CHOICES = {
    "ecmp": {"labels": {"100": swap(200, via=["a", "b"])}},
    "backup": {"labels": {"100": {"paths": [path("a", [200]), path("b", [200], backup=True)]}}},
    "candidate": {"policies": {"p": {**policy(200), "bsid": 100, "candidates": [
        {"preference": 200, "lists": [{"segments": [200], "via": ["a"]}]},
        {"preference": 100, "lists": [{"segments": [200], "via": ["b"]}]}]}}},
}


class Fork(Star):
    """Label 100 arrives from `source`, and may leave to the hosts on `a` and `b`."""

    def __init__(self, network, daemon):
        super().__init__(network, daemon)
        self.source = self.host("in", [], []).raw("eth0")
        self.hosts = {name: self.host(name, self.addresses(subnet, 1), self.addresses(subnet, 2))
                      for subnet, name in enumerate("ab", 1)}
        self.wires = {name: host.raw("eth0") for name, host in self.hosts.items()}
        self.rounds = itertools.count()

    @staticmethod
    def addresses(subnet, host):
        return [FAMILIES[4].format(subnet, host) + "/24", FAMILIES[6].format(subnet, host) + "/64"]

    def nexthops(self, version, **a_keys):
        return {"a": {"port": "a", "address": FAMILIES[version].format(1, 2), **a_keys},
                "b": {"port": "b", "address": FAMILIES[version].format(2, 2)}}

    def delivered(self):
        """Send each flow once. Returns the flows that reach each host."""
        mark = b"round %d" % next(self.rounds)
        goal = self.router.stats()["rx"] + FLOWS
        self.source.send(*(frame(udp(data=b"%03d" % flow + mark), [100, 1000 + flow],
                                 dst=self.mac("in")) for flow in range(FLOWS)))
        wait_for(lambda: self.router.stats()["rx"] >= goal, "the flows")
        return {name: {f.labels[-1] for f in wire.collect(0.1, match=lambda f: f.endswith(mark))}
                for name, wire in self.wires.items()}

    def await_shares(self, on_a):
        """Wait until every flow is delivered, and `a` gets a number that is in `on_a`."""
        def settled():
            flows = self.delivered()
            return len(flows["a"] | flows["b"]) == FLOWS and len(flows["a"]) in on_a and flows
        return wait_for(settled, f"{on_a} flows on a")

    def listed(self, table):
        """The one row of a table, and for each of its paths whether it is silent and its share."""
        [row] = self.router.call(f"{table}.list")[table]
        return row, {each["via"]: (each.get("silent"), each["share"]) for each in row["paths"]}

    def session(self):
        [session] = self.router.call("bfd.list")["sessions"]
        return session

    def await_session(self, **fields):
        wait_for(lambda: fields.items() <= self.session().items(), f"BFD to be {fields}")


@pytest.fixture
def fork(network, daemon):
    return Fork(network, daemon)


NONE, SOME, ALL = [0], range(25, 76), [FLOWS]


@pytest.mark.parametrize("version, choice", [(4, "ecmp"), (6, "ecmp"), (4, "backup"),
                                             (6, "candidate")])
def test_a_silent_next_hop_gives_way_and_returns_when_it_answers(fork, version, choice):
    address = fork.addresses(1, 2)[version == 6]
    fork.hosts["a"].ip("address", "delete", address, "dev", "eth0")
    fork.start(nexthops=fork.nexthops(version), **CHOICES[choice])
    fork.await_shares(NONE)
    table = "policies" if choice == "candidate" else "labels"
    row, paths = fork.listed(table)
    assert paths == {"a": (True, 0), "b": (False, 1)}
    assert row.get("preference") == (100 if choice == "candidate" else None)
    assert "a (silent)" in fork.router.ctl("show", table).stdout

    fork.hosts["a"].ip("address", "add", address, "dev", "eth0")
    fork.await_shares(SOME if choice == "ecmp" else ALL)
    row, paths = fork.listed(table)
    assert paths["a"] == (False, 0.5 if choice == "ecmp" else 1)
    assert row.get("preference") == (200 if choice == "candidate" else None)


def test_a_next_hop_that_asks_but_never_answers_stays_out(fork):
    fork.document["router"]["neighbor_age_s"] = 1
    fork.start(nexthops=fork.nexthops(4), **CHOICES["ecmp"])
    before = fork.await_shares(SOME)
    fork.hosts["a"].ip("address", "flush", "dev", "eth0")
    fork.await_shares(NONE)
    mac = "02:00:00:00:aa:01"
    fork.wires["a"].send(frame(ARP(psrc="10.0.1.2", hwsrc=mac, pdst="10.0.1.1"), src=mac,
                               dst=fork.mac("a"), ethertype=0x806))
    fork.await_nexthops(a="up")
    assert fork.delivered()["a"] == set()
    fork.hosts["a"].ip("address", "add", "10.0.1.2/24", "dev", "eth0")
    assert fork.await_shares(SOME) == before


def test_packets_still_wait_for_the_only_next_hop(fork):
    fork.hosts["a"].ip("address", "flush", "dev", "eth0")
    fork.start(nexthops=fork.nexthops(4), labels={"100": swap(200, via=["a"])})
    fork.source.send(frame(stack=[100], dst=fork.mac("in")))
    wait_for(lambda: fork.router.stats()["drops"]["neighbor_unresolved"] == 1, "the drop")
    assert fork.router.stats()["drops"]["no_path"] == 0
    assert fork.listed("labels")[1] == {"a": (True, 1)}


# --- BFD ---

def start_bfdd(cleanup, host, version, interval_ms=200, multiplier=8):
    peer = f"peer {FAMILIES[version].format(1, 1)} local-address {FAMILIES[version].format(1, 2)}"
    frr = Frr(cleanup, host, "bfdd", f"bfd\n {peer}\n  receive-interval {interval_ms}\n"
              f"  transmit-interval {interval_ms}\n  detect-multiplier {multiplier}\n")
    return frr, peer


def frr_view(frr, what=""):
    return json.loads(frr.show(f"show bfd peers {what} json").stdout)[0]


@pytest.fixture
def cleanup(network):
    with contextlib.ExitStack() as stack:
        yield stack


def next_event(events):
    event = events.receive()["params"]
    return event["nexthop"], event["port"], event["up"], event["admin_down"]


@BOTH
def test_bfd_against_frr(fork, cleanup, version):
    host, own = fork.hosts["a"], FAMILIES[version].format(1, 1)
    router = fork.start(nexthops=fork.nexthops(version, bfd=TIMERS), **CHOICES["backup"])
    events = cleanup.enter_context(router.connect())
    events.call("events.subscribe", events=["bfd"])
    frr, peer = start_bfdd(cleanup, host, version, 250, 7)
    assert next_event(events) == ("a", "a", True, False)
    fork.await_session(state="up", tx_interval_ms=250, detection_ms=1750)
    expected = {"status": "up", "remote-receive-interval": 200, "remote-transmit-interval": 200,
                "remote-detect-multiplier": 8, "remote-id": fork.session()["discriminator"]}
    wait_for(lambda: expected.items() <= frr_view(frr).items(), "FRR to learn our timers")
    fork.await_shares(ALL)
    assert router.ctl("show", "bfd").stdout.splitlines()[1].split()[:4] == [
        "a", FAMILIES[version].format(1, 2), "up", "up"]

    # The host still answers ARP and ND, but its BFD packets no longer arrive.
    host.ip("route", "add", "blackhole", own)
    assert next_event(events) == ("a", "a", False, False)
    assert fork.delivered()["a"] == set()
    fork.await_nexthops(a="bfd_down")
    metrics = router.call("metrics.get")["text"]
    labels = f'{{port="a",address="{FAMILIES[version].format(1, 2)}"}}'
    assert f"elsr_bfd_up{labels} 0" in metrics and f"elsr_bfd_failures_total{labels} 1" in metrics
    host.ip("route", "delete", "blackhole", own)
    assert next_event(events) == ("a", "a", True, False)
    fork.await_shares(ALL)

    # RFC 5882 section 3.2: turning BFD off is no failure, at either end.
    frr.configure("bfd", peer, "shutdown")
    assert next_event(events) == ("a", "a", False, True)
    assert len(fork.delivered()["a"]) == FLOWS
    frr.configure("bfd", peer, "no shutdown")
    wait_for(lambda: frr_view(frr)["status"] == "up", "FRR")
    fork.patch(nexthops=fork.nexthops(version))
    wait_for(lambda: frr_view(frr)["remote-diagnostic"] == "administratively down", "AdminDown")
    assert router.call("bfd.list")["sessions"] == []


def bfd_frame(fork, ttl=255, src="10.0.1.2", **fields):
    fields = {"sta": 1, "my_discriminator": 7, "your_discriminator": 0, **fields}
    return frame(IP(src=src, dst="10.0.1.1", ttl=ttl) / UDP(sport=49152, dport=3784)
                 / BFD(flags=0, **fields), dst=fork.mac("a"))


def test_bfd_takes_only_a_neighbours_packets_and_leaves_linux_its_own(fork):
    fork.document["ports"]["a"]["tap"] = "host0"
    fork.start(nexthops=fork.nexthops(4, bfd={}), **CHOICES["backup"])
    [sent] = fork.wires["a"].receive(1, lambda f: f.ethertype == 0x800 and f.payload[9] == 17)
    packet = IP(sent.payload)
    assert (packet.ttl, packet.tos, packet.dport) == (255, 0xC0, 3784) and packet.sport >= 49152
    assert (packet[BFD].min_tx_interval, packet[BFD].min_rx_interval) == (1000000, 300000)
    with fork.ns.entered():
        linux = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with linux:
        linux.bind(("10.0.1.1", 3784))
        linux.settimeout(30)
        fork.wires["a"].send(bfd_frame(fork, ttl=254), bfd_frame(fork, src="10.0.1.3"))
        assert {linux.recvfrom(99)[1][0] for _ in range(2)} == {"10.0.1.2", "10.0.1.3"}
    assert fork.session()["rx_packets"] == 0
    fork.await_session(use="avoided")
    fork.await_shares(NONE)
    fork.wires["a"].send(bfd_frame(fork))
    fork.await_session(state="init", remote_discriminator=7)


@pytest.mark.alone
def test_bfd_survives_a_full_queue_and_a_flooded_slow_path(fork, cleanup, tmp_path):
    """The shaper holds the port's buffers as a NIC at line rate would, so its queue stays full."""
    own_mac = fork.mac("in")
    flood = [frame(udp(data=bytes(1400)), [100], dst=own_mac)] * 8 + [
        frame(udp(dst, "10.0.2.2", dport=port), dst=own_mac)
        for dst, port in [("10.0.2.1", 3784), ("10.0.2.99", 9), ("192.0.2.1", 9)]]
    capture = write_pcap(tmp_path / "flood.pcap", flood)
    ports = fork.document["ports"]
    ports["in"]["device"] = f"net_pcap0,rx_pcap={capture},infinite_rx=1"
    ports["a"]["device"] += ",qdisc_bypass=0,framecnt=32"
    ports["b"]["tap"] = "host0"
    fork.ns.run("tc", "qdisc", "add", "dev", "a", "root", "tbf", "rate", "20mbit", "burst", "3k",
                "limit", "10m")
    router = fork.start(nexthops=fork.nexthops(4, bfd={"interval_ms": 100, "multiplier": 8}),
                        labels={"100": swap(200, via=["a"])})
    frr, _ = start_bfdd(cleanup, fork.hosts["a"], 4, 100)
    fork.await_session(state="up")
    sent, heard = fork.session()["tx_packets"], frr_view(frr, "counters")["control-packet-input"]
    wait_for(lambda: fork.session()["tx_packets"] >= sent + 25, "BFD packets")
    assert frr_view(frr, "counters")["control-packet-input"] >= heard + 22
    assert (fork.session()["failures"], frr_view(frr, "counters")["session-down"]) == (0, 0)
    drops = router.stats()["drops"]
    assert drops["tx_full"] > 1000 and drops["slow_path_full"] > 1000
