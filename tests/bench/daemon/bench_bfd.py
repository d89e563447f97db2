#!/usr/bin/python3
"""BFD at 50 ms x 3 against FRR's bfdd: how soon traffic moves, and whether load makes it fail.

The failover clock starts just before bfdd's host stops sending to the router, and stops when a
probe comes out of the backup link. The loads are a million routes, and a flood into the session's
own port that is faster than the router can receive. This needs network namespaces.
"""

import contextlib
import ipaddress
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.configs import path, swap  # noqa: E402
from harness.daemon import Daemon  # noqa: E402
from harness.frames import frame, udp  # noqa: E402
from harness.hosts import Star  # noqa: E402
from harness.netns import Network  # noqa: E402
from harness.programs import bench_size, wait_for  # noqa: E402
from signalling.peers import Frr  # noqa: E402

ROUTES, ROUNDS, FLOOD_S = bench_size((1_000_000, 10, 10), (1000, 1, 0.2))
TARGET_MS = 200
SKIPPED = 77
FIRST_ROUTE = int(ipaddress.ip_address("32.0.0.0"))
BFDD = """bfd
 peer 10.0.1.1 local-address 10.0.1.2
  receive-interval 50
  transmit-interval 50
"""
# Each frame becomes 35 fragments. That costs the router more than the sender, and overloads it.
FLOOD = """
import socket, sys, time
wire, frame = socket.socket(socket.AF_PACKET, socket.SOCK_RAW), bytes.fromhex(sys.argv[1])
wire.bind(("eth0", 0))
end = time.monotonic() + float(sys.argv[2])
while time.monotonic() < end:
    for _ in range(1000):
        wire.send(frame)
"""


class Bench(Star):
    def __init__(self, network, daemon, cleanup):
        super().__init__(network, daemon)
        self.source = self.host("in", [], []).raw("eth0")
        self.peer = self.host("main", ["10.0.1.1/24"], ["10.0.1.2/24"])
        self.spare = self.host("spare", ["10.0.2.1/24"], ["10.0.2.2/24"], mtu=68).raw("eth0")
        self.start(
            nexthops={"main": {"port": "main", "address": "10.0.1.2", "bfd": {"interval_ms": 50}},
                      "spare": {"port": "spare", "address": "10.0.2.2"}},
            labels={"100": {"paths": [path("main", [200]), path("spare", [200], backup=True)]},
                    "101": swap(201, via=["spare"])})
        Frr(cleanup, self.peer, "bfdd", BFDD)

    def session(self):
        return self.router.call("bfd.list")["sessions"][0]

    def settle(self):
        wait_for(lambda: self.session()["detection_ms"] == 150, "the session")
        self.await_nexthops(main="up")
        while self.spare.collect(0.1, match=lambda f: f.labels):
            pass

    def failover_ms(self):
        self.settle()
        with self.peer.entered():
            ip = subprocess.Popen(["ip", "-batch", "-"], stdin=subprocess.PIPE, bufsize=0)
        with ip:
            time.sleep(0.1)
            start = time.monotonic()
            ip.stdin.write(b"route add blackhole 10.0.1.1\n")
            while not self.spare.collect(0.001, 1, lambda f: f.labels):
                assert time.monotonic() < start + 10, "the traffic did not move"
                self.source.send(frame(stack=[100], dst=self.mac("in")))
            elapsed = time.monotonic() - start
            ip.stdin.write(b"route delete blackhole 10.0.1.1\n")
        return elapsed * 1000

    def load_routes(self):
        routes = {f"{ipaddress.ip_address(FIRST_ROUTE + (i << 8))}/24": {"segments": [100]}
                  for i in range(ROUTES)}
        self.router.call("config.replace", source="table", config={"version": 1, "routes": routes})

    def flood(self):
        packet = frame(udp(df=False, data=bytes(1400)), [101], dst=self.mac("main"))
        self.peer.run(sys.executable, "-c", FLOOD, packet.hex(), FLOOD_S)

    def under(self, name, load):
        self.settle()
        before = self.session()
        load()
        after = self.session()
        counts = {key: after[key] - before[key] for key in ("failures", "overload_holds")}
        print(f"{name}: {json.dumps(counts)}", flush=True)


def main():
    with contextlib.ExitStack() as cleanup:
        network = Network()
        cleanup.callback(network.delete)
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))

        def daemon(document, **options):
            started = Daemon(directory / "elsrd", document, **options)
            cleanup.callback(started.stop)
            return started
        try:
            bench = Bench(network, daemon, cleanup)
        except pytest.skip.Exception as reason:
            print(reason)
            sys.exit(SKIPPED)
        bench.under(f"while {ROUTES} routes load", bench.load_routes)
        bench.under(f"in {FLOOD_S} s of overload", bench.flood)
        [port] = [row for row in bench.router.call("ports.list")["ports"] if row["name"] == "main"]
        print(f"the port received {port['rx_packets']} frames "
              f"and missed {port['device_rx_missed']}")
        times = [bench.failover_ms() for _ in range(ROUNDS)]
        print(f"failover in {ROUNDS} rounds: median {statistics.median(times):.0f} ms, "
              f"worst {max(times):.0f} ms; target {TARGET_MS} ms")


if __name__ == "__main__":
    main()
