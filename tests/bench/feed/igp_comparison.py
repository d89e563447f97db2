"""elsr and FRR each learn 1000 routers from the same scripted neighbour, the gateway.

Both are judged by what they give Linux, since FRR has no other table: how long after the exchange
of databases starts there is a route to every router, and how long after a link fails the router
behind it is gone. elsr fills elsrd's tables as well. Memory is the proportional set size of the
routing processes: all those of elsr-feed, or FRR's daemon and zebra.
"""

import contextlib
import socket
import statistics
import struct
import tempfile
import time
from pathlib import Path

from harness.daemon import Daemon
from harness.netns import Network
from harness.programs import PATIENCE_S, bench_size, wait_for
from signalling import speakers
from signalling.feed import Lab

ROWS, COLUMNS, ROUNDS = bench_size((25, 40, 6), (4, 5, 1))
COUNT = ROWS * COLUMNS
GATEWAY, FARTHEST, LEAF = 1, ROWS // 2 * COLUMNS + COLUMNS // 2, COUNT + 1
PROGRAMS = {"elsr-feed", "isisd", "ospfd", "zebra"}
RTMGRP_IPV4_ROUTE, RTM_NEWROUTE, RTM_DELROUTE, RTA_DST, SO_RCVBUFFORCE = 0x40, 24, 25, 1, 33


def router_id(n):
    return f"172.16.{n >> 8}.{n & 255}"


def neighbors_of(n, has_leaf):
    """The routers form a torus, with one leaf. The router under test is not among these."""
    row, column = divmod(n - 1, COLUMNS)
    neighbors = [FARTHEST] if n == LEAF else [
        (row + down) % ROWS * COLUMNS + (column + right) % COLUMNS + 1
        for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    return neighbors + [LEAF] * (n == FARTHEST and has_leaf)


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


def memory_mb(namespace):
    total_kb = 0
    for pid in namespace.ip("netns", "pids", namespace.name).split():
        with contextlib.suppress(FileNotFoundError):
            if Path(f"/proc/{pid}/comm").read_text().strip() in PROGRAMS:
                rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
                total_kb += int(rollup.split("\nPss:")[1].split()[0])
    return total_kb / 1024


def measure(make_neighbor, start, linux):
    with contextlib.ExitStack() as cleanup:
        network = Network()
        cleanup.callback(network.delete)
        spaces = speakers.connect(network, [(1, 2)], linux)
        routes = LinuxRoutes(spaces[1])
        cleanup.callback(routes.socket.close)
        neighbor = make_neighbor(spaces[2])
        lab = Lab(Path(cleanup.enter_context(tempfile.TemporaryDirectory())), cleanup)
        start(lab, spaces[1])
        # A router holds its next advert down for a while after it starts. That is not measured.
        time.sleep(bench_size(6, 0))
        neighbor.start()
        lab.cleanup.callback(neighbor.stop)
        learning_s = routes.moment_of(LEAF) - wait_for(lambda: neighbor.started)
        failures_s = []
        for turn in range(2 * ROUNDS):
            time.sleep(bench_size(1.1, 0.1))  # OSPF's MinLSArrival
            has_leaf, sent = bool(turn % 2), time.monotonic()
            neighbor.set_leaf(2 + turn, has_leaf)
            failures_s.append(routes.moment_of(COUNT + has_leaf) - sent)
        return learning_s * 1000, statistics.median(failures_s) * 1000, memory_mb(spaces[1])


def compare(title, make_neighbor, document, start_frr):
    """A neighbour is a thread with stop(), set_leaf(), and the moment at which it `started`."""
    def start_elsr(lab, namespace):
        def daemon(config, netns):
            started = Daemon(lab.directory / "elsrd", config, netns=netns)
            lab.cleanup.callback(started.stop)
            return started
        speakers.Elsr(daemon, lab, namespace, document)

    print(f"{title}; the median of {2 * ROUNDS} link changes")
    print(f"{'':<6}{'learning ms':>14}{'link change ms':>16}{'memory MB':>12}")
    for name, start, linux in ("elsr", start_elsr, [2]), ("FRR", start_frr, [1, 2]):
        figures = measure(make_neighbor, start, linux)
        print("{:<6}{:>14.0f}{:>16.1f}{:>12.1f}".format(name, *figures), flush=True)
