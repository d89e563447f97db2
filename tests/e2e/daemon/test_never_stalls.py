"""What goes on while the compiler thread is busy.

To keep it busy for as long as a test needs, the configuration file becomes a FIFO and the daemon is
told to reload it.
"""

import contextlib
import json
import os
import signal

import pytest
from scapy.layers.l2 import ARP, Ether

from harness.configs import IN_MAC, OUT_MAC, nexthop_mac, path
from harness.frames import frame, udp
from harness.programs import read_threads, thread_cpu_ns, wait_for

NEIGHBOR = "10.0.1.2"


def candidate(preference, via):
    return {"preference": preference, "lists": [{"segments": [16001], "via": [via]}]}


DOCUMENT = {
    "ports": {
        "in": {"device": "net_af_packet0,iface=port-in", "mac": IN_MAC, "mpls": True},
        "main": {"device": "net_af_packet1,iface=port-main"},
        "spare": {"device": "net_af_packet2,iface=port-spare", "mac": OUT_MAC, "tap": "tap-spare",
                  "addresses": ["10.0.1.1/24"]}},
    "nexthops": {"main": {"port": "main", "mac": nexthop_mac(0)},
                 "spare": {"port": "spare", "mac": nexthop_mac(1)},
                 "asked": {"port": "spare", "address": NEIGHBOR}},
    "labels": {100: {"paths": [path("main", [101]), path("spare", [102], backup=True)]},
               200: {"paths": [path("asked", [201])]}},
    "policies": {"p": {"bsid": 300, "candidates": [candidate(200, "main"),
                                                   candidate(100, "spare")]}},
}


class Site:
    def __init__(self, network, daemon):
        self.namespace = network.namespace()
        for name in DOCUMENT["ports"]:
            network.veth(self.namespace, f"port-{name}", self.namespace, f"wire-{name}")
        self.wires = {name: self.namespace.raw(f"wire-{name}") for name in DOCUMENT["ports"]}
        self.router = daemon(DOCUMENT, netns=self.namespace)

    @contextlib.contextmanager
    def busy(self):
        file = self.router.config_file
        file.unlink()
        os.mkfifo(file)
        self.router.process.send_signal(signal.SIGHUP)
        with open(file, "w") as fifo:  # returns once the compiler thread has opened it
            try:
                yield fifo
            finally:
                json.dump(DOCUMENT, fifo)
        wait_for(lambda: "reloaded" in self.router.log, "the reload")

    def compiler_cpu_s(self):
        return dict(read_threads(self.router.process.pid, thread_cpu_ns))["elsr-compiler"] / 1e9

    def answer_arp(self, mac):
        self.wires["spare"].send(Ether(src=mac, dst=OUT_MAC) / ARP(
            op="is-at", hwsrc=mac, psrc=NEIGHBOR, hwdst=OUT_MAC, pdst="10.0.1.1"))

    def forward(self, label, port):
        self.wires["in"].send(frame(udp(), [label, 30000]))
        return self.wires[port].receive(1, lambda sent: sent.labels)[0]


@pytest.fixture
def site(network, daemon):
    return Site(network, daemon)


def test_counters_are_served_and_changes_keep_their_order(site):
    def request(n, **tables):
        return {"jsonrpc": "2.0", "id": n, "method": "config.patch", "params": {"patch": tables}}

    router = site.router
    with router.connect() as first, router.connect() as second:
        with site.busy():
            first.send(request(1, nodes={"n": {"erld": 1}}))
            router.stats()
            # Too long for the main thread to scan.
            second.send(request(2, nodes={f"n{i or ''}": {"erld": 2} for i in range(40_000)}))
            for method in "stats.get", "ports.list", "workers.list", "drops.list", "slices.list":
                router.call(method)
            assert "elsr_generation 1\n" in router.call("metrics.get", policies=False)["text"]
            assert router.call("status.get")["entries"]["nodes"] == 0
        assert [client.receive()["result"]["generation"] for client in (first, second)] == [3, 4]
    assert router.call("nodes.list", key="n")["nodes"][0]["erld"] == 2


def test_metrics_leave_the_paths_out_rather_than_wait(site):
    def scrape():
        text = site.router.call("metrics.get")["text"]
        assert "elsr_port_rx_packets_total" in text
        return "\nelsr_paths_left_out 1\n" in text, "elsr_policy_up" in text

    with site.busy() as fifo:
        # A request counts as long once it has taken 10 ms of CPU time. Small writes cost the most.
        start = site.compiler_cpu_s()
        while site.compiler_cpu_s() < start + 0.05:
            for _ in range(100):
                fifo.write(" " * 4096)
                fifo.flush()
        assert scrape() == (True, False)
    assert scrape() == (False, True)


def test_a_failed_link_is_announced_and_repaired(site):
    assert site.forward(100, "main").labels[0] == 101
    with site.router.connect() as listener, site.busy():
        listener.call("events.subscribe", events=["link"])
        site.namespace.ip("link", "set", "dev", "wire-main", "down")
        assert listener.receive()["params"]["port"] == "main"
        assert site.forward(100, "spare").labels[0] == 102
        assert site.forward(300, "spare").labels[0] == 16001
        assert "warning: port main: link down" in site.router.log
    assert site.router.call("policies.list")["policies"][0]["preference"] == 100


def test_a_neighbour_is_learnt_and_may_move(site):
    first, second = nexthop_mac(7), nexthop_mac(8)
    with site.busy():
        for mac in first, second:
            site.answer_arp(mac)
            wait_for(lambda: site.forward(200, "spare").dst == mac, "the MAC")
            # Far more than the slow path would carry for an unresolved neighbour.
            site.router.process.send_signal(signal.SIGSTOP)
            site.wires["in"].send(*[frame(udp(), [200])] * 400)
            site.router.process.send_signal(signal.SIGCONT)
            sent = site.wires["spare"].receive(400, lambda sent: sent.labels)
            assert {one.dst for one in sent} == {mac}
    assert site.forward(200, "spare").dst == second


def test_tap_traffic_flows_both_ways(site):
    tap = site.namespace.raw("tap-spare")
    with site.busy():
        packet = udp("10.0.1.1", src=NEIGHBOR, data=b"to Linux" * 3)
        site.wires["spare"].send(frame(packet, dst=OUT_MAC))
        tap.receive(1, lambda got: got.endswith(b"to Linux"))
        tap.send(frame(udp(NEIGHBOR, data=b"from Linux" * 3), dst=nexthop_mac(1), src=OUT_MAC))
        site.wires["spare"].receive(1, lambda got: got.endswith(b"from Linux"))
