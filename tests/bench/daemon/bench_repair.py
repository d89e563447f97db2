#!/usr/bin/python3
"""How long a flow is cut off when its link fails, and how long counters and TAP traffic wait, with
a million routes, 10,000 policies and 10,000 labels of differing weights: at rest, and while every
route is being replaced.

A live elsrd forwards between veth pairs, so this needs network namespaces. The clock starts just
before the far end of the link is set down. It stops when a probe comes out of the other link; one
is sent about every half millisecond.
"""

import fcntl
import json
import select
import socket
import statistics
import struct
import sys
import tempfile
import time
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.configs import IN_MAC, capable, nexthop_mac, path  # noqa: E402
from harness.daemon import Daemon  # noqa: E402
from harness.frames import frame, udp  # noqa: E402
from harness.netns import Network  # noqa: E402
from harness.programs import bench_size, wait_for  # noqa: E402

ROUTES, POLICIES, ROUNDS = bench_size((1_000_000, 10_000, 6), (1000, 10, 1))
FIRST_LABEL = 200_000
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
SKIPPED = 77

# What takes over, and a frame that shows it.
PROBES = {"backup path": frame(udp(), [FIRST_LABEL + 1]), "next candidate": frame(udp("32.0.1.3"))}
LOCAL = frame(udp("10.0.0.1", src="10.0.0.2", data=b"for the TAP" * 2))


def candidate(preference, *segments):
    return {"preference": preference, "lists": [{"segments": list(segments)}]}


def document():
    """All traffic leaves by the link `main`, and has a backup path or a candidate on `spare`."""
    ports = {name: {"device": f"net_af_packet{i},iface={name}", "mac": IN_MAC, "mpls": True}
             for i, name in enumerate(["in", "main", "spare"])}
    ports["in"].update(tap="tap-in", addresses=["10.0.0.1/24"])
    weighted = {FIRST_LABEL + i: {"paths": [
        path("main", [20]), path("main2", [20], weight=2 + i), path("spare", [20], backup=True)]}
        for i in range(POLICIES)}
    return {
        "ports": ports,
        "nexthops": {name: {"port": name.rstrip("2"), "mac": nexthop_mac(i)}
                     for i, name in enumerate(["main", "main2", "spare"])},
        "labels": {16001: {"paths": [path("main", [16001])]},
                   16002: {"paths": [path("spare", [16002])]}, **weighted},
        "policies": {f"p{i}": {"candidates": [candidate(200, 16001, 100_000 + i),
                                              candidate(100, 16002, 100_000 + i)]}
                     for i in range(POLICIES)},
        **capable(16001, 16002)}


def load_request(shift):
    routes = {f"{32 + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24":
              {"policy": f"p{(i + shift) % POLICIES}"} for i in range(ROUTES)}
    return json.dumps({"jsonrpc": "2.0", "id": 1, "method": "config.replace", "params": {
        "source": "bgp", "config": {"routes": routes}}}).encode() + b"\n"


def timed_ms(action):
    start = time.monotonic()
    action()
    return (time.monotonic() - start) * 1000


class Bench:
    def __init__(self, network, directory):
        self.ns = network.namespace("repair")
        for name in "in", "main", "spare":
            network.veth(self.ns, name, self.ns, name + "-peer")
        self.source, self.spare = self.ns.raw("in-peer"), self.ns.raw("spare-peer")
        with self.ns.entered():
            self.ioctls = socket.socket()
        self.router = Daemon(directory / "elsrd", document(), netns=self.ns)
        self.tap = self.ns.raw("tap-in")
        self.loader = self.router.connect()
        self.requests = [load_request(0), load_request(1)]
        self.times = {}

    def note(self, what, while_loading, milliseconds):
        self.times.setdefault((what, while_loading), []).append(milliseconds)

    def set_link(self, up):
        fcntl.ioctl(self.ioctls, SIOCSIFFLAGS, struct.pack("16sH22x", b"main-peer", up * IFF_UP))

    def is_diverted(self, probe, patience_s):
        self.source.send(probe)
        return self.spare.collect(patience_s, 1, lambda sent: sent.labels)

    def cut(self, probe):
        self.set_link(False)
        deadline = time.monotonic() + 30
        while not self.is_diverted(probe, 0.0005):
            assert time.monotonic() < deadline, "the flow was not repaired"

    def restore(self, probe):
        self.set_link(True)
        # Linux reports at most one change of a link's carrier each second.
        time.sleep(bench_size(1, 0))
        self.spare.collect(0.05)
        wait_for(lambda: not self.is_diverted(probe, 0.05), "the flow to come back")

    def reach_the_tap(self):
        self.source.send(LOCAL)
        self.tap.receive(1, lambda got: got.endswith(b"for the TAP"))

    def sample_service(self, while_loading):
        self.note("stats.get", while_loading, timed_ms(self.router.stats))
        self.note("a packet to the TAP", while_loading, timed_ms(self.reach_the_tap))

    def begin_load(self):
        self.requests.reverse()
        request = memoryview(self.requests[0])
        for at in range(0, len(request), 2 << 20):
            self.loader.socket.sendall(request[at:at + (2 << 20)])
            self.sample_service(True)

    def end_load(self):
        while not select.select([self.loader.socket], [], [], 0.005)[0]:
            self.sample_service(True)
        assert "result" in self.loader.receive()

    def run(self):
        self.begin_load()
        self.end_load()
        for n in range(2 * ROUNDS):
            while_loading, (takes_over, probe) = n >= ROUNDS, list(PROBES.items())[n % 2]
            if while_loading:
                self.begin_load()
                time.sleep(bench_size(0.1, 0) * (n - ROUNDS))
            self.note(f"link down, {takes_over}", while_loading, timed_ms(lambda: self.cut(probe)))
            if while_loading:
                self.end_load()
            self.restore(probe)
            self.sample_service(False)

    def print_table(self):
        print(f"{ROUTES} routes, {POLICIES} policies and weighted labels; "
              "targets: repair in 10 ms, service in 50 ms")
        print(f"{'':<28}{'while':<10}{'samples':>8}{'median ms':>11}{'worst ms':>10}")
        for (what, while_loading), times in sorted(self.times.items()):
            print(f"{what:<28}{'loading' if while_loading else 'at rest':<10}{len(times):>8}"
                  f"{statistics.median(times):>11.1f}{max(times):>10.1f}")


def main():
    network = Network()
    try:
        with tempfile.TemporaryDirectory() as directory:
            bench = Bench(network, Path(directory))
            try:
                bench.run()
            finally:
                bench.router.stop()
        bench.print_table()
    except pytest.skip.Exception as reason:
        print(reason)
        sys.exit(SKIPPED)
    finally:
        network.delete()


if __name__ == "__main__":
    main()
