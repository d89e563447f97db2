#!/usr/bin/python3
"""elsr and FRR each learn 1000 OSPFv2 routers from the same scripted neighbour. Needs root.

Both are judged by what they give Linux, since FRR has no other table: how long after the exchange
of databases starts there is a route to every router, and how long after a link fails the router
behind it is gone. elsr fills elsrd's tables as well. Memory is the proportional set size of the
routing processes: both of elsr-feed, or ospfd and zebra.
"""

import contextlib
import socket
import statistics
import struct
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.daemon import Daemon  # noqa: E402
from harness.netns import Network  # noqa: E402
from harness.programs import PATIENCE_S, bench_size, wait_for  # noqa: E402
from signalling import ospf, ospf_peers, speakers, wire  # noqa: E402
from signalling.feed import Lab  # noqa: E402
from signalling.wire import address, number  # noqa: E402

ROWS, COLUMNS, ROUNDS = bench_size((25, 40, 6), (4, 5, 1))
COUNT = ROWS * COLUMNS
GATEWAY, FARTHEST, LEAF = 1, ROWS // 2 * COLUMNS + COLUMNS // 2, COUNT + 1
HELLO, DESCRIPTION, REQUEST, UPDATE, ACKNOWLEDGEMENT = 1, 2, 3, 4, 5
INITIAL, MORE, MASTER = 4, 2, 1
OPTIONS, MTU, HEADERS_PER_PACKET, UPDATE_SIZE = 0x42, 1500, 70, 1400
RTMGRP_IPV4_ROUTE, RTM_NEWROUTE, RTM_DELROUTE, RTA_DST, SO_RCVBUFFORCE = 0x40, 24, 25, 1, 33


def router_id(n):
    return f"172.16.{n >> 8}.{n & 255}"


def router_lsa(n, sequence=1, has_leaf=True):
    """The routers form a torus, with one leaf, and the router under test at the gateway."""
    row, column = divmod(n - 1, COLUMNS)
    neighbors = [FARTHEST] if n == LEAF else [
        (row + down) % ROWS * COLUMNS + (column + right) % COLUMNS + 1
        for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    neighbors += [LEAF] * (n == FARTHEST and has_leaf)
    links = [(ospf.POINT_TO_POINT, router_id(far), f"0.0.0.{index + 1}", 10)
             for index, far in enumerate(neighbors)]
    links += [(ospf.POINT_TO_POINT, speakers.loopback(1), "10.0.12.2", 10)] * (n == GATEWAY)
    return ospf.v2_router(router_id(n), *links, ospf.v2_stub(f"{router_id(n)}/32"),
                          sequence=0x80000000 + sequence)


def database():
    for n in range(1, LEAF + 1):
        yield router_lsa(n)
        yield ospf.v2_information(router_id(n), ospf.tlv(8, b"\0"), ospf.srgb((16000, 8000)),
                                  ospf.msd({1: 10, 2: 8}))
        yield ospf.v2_prefix(router_id(n), f"{router_id(n)}/32", ospf.v2_prefix_sid(200 + n),
                             flags=0x60)


class Neighbor(threading.Thread):
    """The gateway: always the master of the exchange, on a link that loses nothing."""

    def __init__(self, namespace, lsas):
        super().__init__(daemon=True)
        self.lsas = {lsa[3:12]: lsa for lsa in lsas}
        self.undescribed = [lsa[:20] for lsa in lsas]
        self.sequence, self.started, self.stopped = 1, None, False
        with namespace.entered():
            self.socket = socket.socket(socket.AF_INET, socket.SOCK_RAW, 89)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, address("10.0.12.2"))
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                               address("224.0.0.5") + address("10.0.12.2"))
        self.socket.settimeout(0.2)

    def send(self, kind, body):
        start = struct.pack("!BBH4sI", 2, kind, 24 + len(body), address(router_id(GATEWAY)), 0)
        rest = bytes(10) + body
        self.socket.sendto(start + wire.internet_checksum(start + rest) + rest, ("224.0.0.5", 0))

    def update(self, *lsas):
        self.send(UPDATE, number(len(lsas), 4) + b"".join(lsas))

    def describe(self, flags, headers=()):
        self.send(DESCRIPTION, struct.pack("!HBBI", MTU, OPTIONS, flags, self.sequence) +
                  b"".join(headers))

    def on_description(self, body):
        _, _, flags, sequence = struct.unpack_from("!HBBI", body)
        if flags & INITIAL and self.sequence == 1:
            self.started = time.monotonic()
            self.describe(INITIAL | MORE | MASTER)
        elif not flags & MASTER and sequence == self.sequence and self.undescribed:
            headers = self.undescribed[:HEADERS_PER_PACKET]
            del self.undescribed[:HEADERS_PER_PACKET]
            self.sequence += 1
            self.describe(MASTER | MORE * bool(self.undescribed), headers)

    def on_request(self, body):
        batch = []
        for at in range(0, len(body), 12):
            lsa = self.lsas[body[at + 3:at + 12]]
            if sum(map(len, batch)) + len(lsa) > UPDATE_SIZE:
                self.update(*batch)
                batch = []
            batch.append(lsa)
        self.update(*batch)

    def on_update(self, body):
        at, headers = 4, b""
        while at < len(body):
            headers += body[at:at + 20]
            at += int.from_bytes(body[at + 18:at + 20], "big")
        self.send(ACKNOWLEDGEMENT, headers)

    def on_hello(self, _):
        timers = struct.pack("!HBBI", 1, 2, 1, ospf_peers.DEAD_S)
        self.send(HELLO, address("255.255.255.0") + timers + bytes(8) +
                  address(speakers.loopback(1)))

    def run(self):
        handlers = {HELLO: self.on_hello, DESCRIPTION: self.on_description,
                    REQUEST: self.on_request, UPDATE: self.on_update}
        while not self.stopped:
            with contextlib.suppress(TimeoutError):
                packet = self.socket.recv(65535)
                packet = packet[(packet[0] & 15) * 4:]
                handlers.get(packet[1], len)(packet[24:])

    def stop(self):
        self.stopped = True
        self.join()
        self.socket.close()


class LinuxRoutes:
    """The routers that a namespace's kernel has routes to, followed by netlink."""

    def __init__(self, namespace):
        self.routers = set()
        with namespace.entered():
            self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        self.socket.bind((0, RTMGRP_IPV4_ROUTE))
        self.socket.settimeout(PATIENCE_S / 4)

    def moment_of(self, count):
        while len(self.routers) != count:
            message = self.socket.recv(65535)
            kind = struct.unpack_from("=H", message, 4)[0]
            at = message.find(struct.pack("=HH", 8, RTA_DST) + bytes([172, 16]))
            if at > 0 and kind in (RTM_NEWROUTE, RTM_DELROUTE):
                change = self.routers.add if kind == RTM_NEWROUTE else self.routers.discard
                change(message[at + 4:at + 8])
        return time.monotonic()


def memory_mb(namespace, programs):
    total_kb = 0
    for pid in namespace.ip("netns", "pids", namespace.name).split():
        with contextlib.suppress(FileNotFoundError):
            if Path(f"/proc/{pid}/comm").read_text().strip() in programs:
                rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
                total_kb += int(rollup.split("\nPss:")[1].split()[0])
    return total_kb / 1024


def start_elsr(lab, namespace):
    def daemon(config, netns):
        started = Daemon(lab.directory / "elsrd", config, netns=netns)
        lab.cleanup.callback(started.stop)
        return started
    speakers.Elsr(daemon, lab, namespace, ospf_peers.elsr_document(2, 1, {2: {}}))
    return {"elsr-feed"}


def start_frr(lab, namespace):
    ospf_peers.frr(lab, namespace, 2, 1, {2: ["area 0", "network point-to-point"]},
                   " timers throttle spf 0 0 0\n router-info area\n segment-routing on\n")
    return {"ospfd", "zebra"}


def measure(start, lsas):
    with contextlib.ExitStack() as cleanup:
        network = Network()
        cleanup.callback(network.delete)
        spaces = speakers.connect(network, [(1, 2)], linux=[1, 2] if start is start_frr else [2])
        routes = LinuxRoutes(spaces[1])
        cleanup.callback(routes.socket.close)
        neighbor = Neighbor(spaces[2], lsas)
        lab = Lab(Path(cleanup.enter_context(tempfile.TemporaryDirectory())), cleanup)
        programs = start(lab, spaces[1])
        # A router holds its next LSA down for a while after it starts. That is not measured.
        time.sleep(bench_size(6, 0))
        neighbor.start()
        lab.cleanup.callback(neighbor.stop)
        learning_s = routes.moment_of(LEAF) - wait_for(lambda: neighbor.started)
        failures_s = []
        for turn in range(2 * ROUNDS):
            time.sleep(bench_size(1.1, 0.1))  # MinLSArrival
            has_leaf, sent = bool(turn % 2), time.monotonic()
            neighbor.update(router_lsa(FARTHEST, 2 + turn, has_leaf))
            failures_s.append(routes.moment_of(COUNT + has_leaf) - sent)
        return (learning_s * 1000, statistics.median(failures_s) * 1000,
                memory_mb(spaces[1], programs))


def main():
    lsas = list(database())
    print(f"OSPFv2, {LEAF} routers, {len(lsas)} LSAs; the median of {2 * ROUNDS} link changes")
    print(f"{'':<6}{'learning ms':>14}{'link change ms':>16}{'memory MB':>12}")
    for name, start in ("elsr", start_elsr), ("FRR", start_frr):
        print("{:<6}{:>14.0f}{:>16.1f}{:>12.1f}".format(name, *measure(start, lsas)), flush=True)


if __name__ == "__main__":
    main()
