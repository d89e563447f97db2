#!/usr/bin/python3
"""How long a flow is cut off when its path fails, with a million routes in 10,000 policies.

A live elsrd forwards between veth pairs, so this needs network namespaces. The clock starts just
before the far end of the link is set down, or the patch is sent. It stops when a probe comes out
of the other link; one is sent about every millisecond.
"""

import fcntl
import ipaddress
import socket
import statistics
import struct
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.configs import IN_MAC, capable, nexthop_mac, path  # noqa: E402
from harness.daemon import Daemon  # noqa: E402
from harness.frames import frame, udp  # noqa: E402
from harness.netns import Network  # noqa: E402
from harness.programs import bench_size  # noqa: E402

ROUTES, POLICIES, ROUNDS = bench_size((1_000_000, 10_000, 15), (1000, 100, 1))
TARGET_MS = 50
FIRST_ROUTE = int(ipaddress.ip_address("32.0.0.0"))
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
SKIPPED = 77


def candidate(preference, *segments):
    return {"preference": preference, "lists": [{"segments": list(segments)}]}


def document(takes_over):
    """Every policy leaves by the link `main`, and has a backup path or a candidate on `spare`."""
    backups = [path("spare", [16001], backup=True)] if takes_over == "backup" else []
    return {
        "version": 1,
        "ports": {name: {"device": f"net_af_packet{i},iface={name}", "mac": IN_MAC}
                  for i, name in enumerate(["in", "main", "spare"])},
        "nexthops": {name: {"port": name, "mac": nexthop_mac(0)} for name in ("main", "spare")},
        "labels": {16001: {"paths": [path("main", [16001]), *backups]},
                   16002: {"paths": [path("spare", [16002])]}},
        "policies": {f"p{i}": {"candidates": [candidate(200, 16001, 100_000 + i),
                                              candidate(100, 16002, 100_000 + i)]}
                     for i in range(POLICIES)},
        "routes": {f"{ipaddress.ip_address(FIRST_ROUTE + (i << 8))}/24":
                   {"policy": f"p{i % POLICIES}"} for i in range(ROUTES)},
        **capable(16001, 16002)}


class Bench:
    def __init__(self, network):
        self.ns = network.namespace("repair")
        for name in "in", "main", "spare":
            network.veth(self.ns, name, self.ns, name + "-peer")
        self.source, self.spare = self.ns.raw("in-peer"), self.ns.raw("spare-peer")
        with self.ns.entered():
            self.ioctls = socket.socket()

    def set_link(self, up):
        fcntl.ioctl(self.ioctls, SIOCSIFFLAGS, struct.pack("16sH22x", b"main-peer", up * IFF_UP))

    def outage_ms(self, set_up):
        probe = frame(udp("32.1.2.3"))
        while self.spare.collect(0.3):
            pass
        self.source.send(probe)
        assert not self.spare.collect(0.1), "the flow has not come back to the main link"
        with ThreadPoolExecutor() as pool:
            start = time.monotonic()
            failure = pool.submit(set_up, False)
            while not self.spare.collect(0.001, 1):
                assert time.monotonic() < start + 10, "the flow was not repaired"
                self.source.send(probe)
            elapsed = time.monotonic() - start
            failure.result()
        set_up(True)
        time.sleep(1)
        return elapsed * 1000


def measure(bench, router, takes_over):
    def set_nexthop(up):
        router.call("config.patch", patch={
            "nexthops": {"main": {"port": "main", "mac": nexthop_mac(0), "up": up}}})

    for failure, set_up in ("link down", bench.set_link), ("up: false", set_nexthop):
        times = [bench.outage_ms(set_up) for _ in range(ROUNDS)]
        print(f"{failure:<12}{takes_over:<16}{statistics.median(times):>10.1f}{max(times):>10.1f}",
              flush=True)


def main():
    network = Network()
    try:
        bench = Bench(network)
        print(f"{ROUTES} routes, {POLICIES} policies, {ROUNDS} rounds; target {TARGET_MS} ms")
        print(f"{'failure':<12}{'takes over':<16}{'median ms':>10}{'worst ms':>10}")
        for takes_over in "backup", "next candidate":
            with tempfile.TemporaryDirectory() as directory:
                router = Daemon(Path(directory) / "elsrd", document(takes_over), netns=bench.ns)
                try:
                    measure(bench, router, takes_over)
                finally:
                    router.stop()
    except pytest.skip.Exception as reason:
        print(reason)
        sys.exit(SKIPPED)
    finally:
        network.delete()


if __name__ == "__main__":
    main()
