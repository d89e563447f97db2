"""Every thread of elsrd at work at once. `tools/test --threads` runs this under ThreadSanitizer."""

import itertools
import signal
from concurrent.futures import ThreadPoolExecutor

from scapy.layers.l2 import ARP

from harness.configs import capable, config, nexthop_mac, policy, swap
from harness.frames import Lse, frame, udp
from harness.programs import wait_for
from harness.wired import WiredRouter, spread_over

ROUNDS = 30
FEATURES = {"slicing": {"bits": 8, "spi_bit": 0}, "marking": {"period_ms": 20}}
READS = ["stats.get", "status.get", "ports.list", "workers.list", "slices.list", "bfd.list",
         "metrics.get", "routes.list", "policies.list", "nexthops.list", "neighbors.list",
         "flows.report", "config.get", "config.history", "counters.clear"]


def document():
    made = config(router=FEATURES, **capable(16001, flc=True), labels={100: swap(200, via=["arp"])},
                  policies={"p": policy(16001, via=["n0", "n1"])},
                  routes={"203.0.113.0/24": {"policy": "p", "slice": 1, "flow_id": 1000}},
                  slices={1: {"ports": {"out": {"rate_bps": 10**8}}}})
    made["ports"]["out"].update(addresses=["10.0.1.1/24"], tap="tap-out")
    made["nexthops"]["arp"] = {"port": "out", "address": "10.0.1.2", "bfd": {"interval_ms": 20}}
    return made


def change(client, n, port):
    client.call("config.patch", source="te", confirm_within_s=600, patch={
        "slices": {2 + n: {"ports": {"out": {"rate_bps": 10**6}}}},
        "classifiers": {"c": {"match": {"dscp": n}, "slice": 2 + n}}})
    client.call("config.confirm")
    client.call("config.patch", patch={
        "ports": {"vlan": {**port, "vlan": 1 + n} if n % 2 == 0 else None},
        "policies": {"p": policy(16001, 20 + n, via=["n0", "n1"])}})
    if n % 10 == 0:  # too long for the main thread to parse, and enough to rewrite the journal
        client.call("config.replace", source="bulk", config={"routes": {
            f"11.{i >> 8}.{i & 255}.0/24": {"drop": True, "description": str(n) * 300}
            for i in range(2000)}})


def test_changes_reads_traffic_and_neighbours_together(network, daemon, tmp_path):
    options = spread_over(2)
    options["args"] += ["--state", tmp_path / "state"]
    wired = WiredRouter(network, daemon, document(), **options)
    router = wired.daemon
    port = router.call("config.get")["config"]["ports"]["in"]

    def make_changes():
        with router.connect() as client:
            for n in range(ROUNDS):
                change(client, n, port)

    def while_changing(items):
        return itertools.takewhile(lambda _: not changes.done(), items)

    def read(methods):
        with router.connect() as client:
            client.call("capture.start", port="in", count=10**6)
            for method in while_changing(itertools.cycle(methods)):
                client.call(method)
                client.call("packet.trace", port="in", frame=frame(udp(), [100]).hex())

    with ThreadPoolExecutor() as pool, router.connect() as subscriber:
        subscriber.call("events.subscribe")
        changes = pool.submit(make_changes)
        readers = [pool.submit(read, methods) for methods in (READS, READS[::-1])]
        for n in while_changing(itertools.count()):
            mac = nexthop_mac(100 + n % 50)
            wired.wire_out.send(frame(ARP(op=2, hwsrc=mac, psrc="10.0.1.2", pdst="10.0.1.1"),
                                      dst="ff:ff:ff:ff:ff:ff", ethertype=0x806))
            wired.wire_in.send(frame(udp(sport=n % 60000)), frame(udp("10.0.1.1")),
                               frame(udp(), [100, 7, Lse(1 << 12, 0x80)]))
            router.stats()
            if n == 5:
                router.process.send_signal(signal.SIGHUP)
        for task in changes, *readers:
            task.result()

    assert len(router.call("config.get")["config"]["slices"]) == 1 + ROUNDS
    router.call("counters.clear")
    wired.wire_in.send(frame(udp()))
    wait_for(lambda: router.stats()["tx"] > 0, "forwarding to go on")
    assert "error" not in router.log
