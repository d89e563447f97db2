#!/usr/bin/python3
"""How long a metric change takes to reach the tables, with 1000 routers and 10,000 policies.

A BGP peer on the loopback address gives elsr-feed the topology and the policies, and the feed fills
a live elsrd. The clock starts just before the UPDATE is sent. It stops when elsrd announces the
generation that has the new metric, which is after it has published the tables to its workers.
"""

import contextlib
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.configs import config  # noqa: E402
from harness.daemon import Daemon  # noqa: E402
from harness.programs import (  # noqa: E402
    PATIENCE_S, bench_size, read_threads, thread_cpu_ns, wait_for)
from signalling import bgp, isis, wire  # noqa: E402
from signalling.feed import Lab  # noqa: E402

ROWS, COLUMNS, POLICIES, SEGMENTS, ROUNDS = bench_size((25, 40, 10_000, 3, 6), (5, 6, 100, 3, 2))
ROUTERS = range(1, ROWS * COLUMNS + 1)
SELF, DISTANT = 1, ROWS // 2 * COLUMNS + COLUMNS // 2
SRGB_FIRST, METRIC, RAISED_METRIC = 16000, 10, 100
TARGET_MS = 100
# Changes that follow each other more closely are gathered, and so wait longer.
QUIET_S = bench_size(0.6, 0)


def neighbors(n):
    """The routers form a torus, which is rich in paths of equal cost."""
    row, column = divmod(n - 1, COLUMNS)
    return [(row + down) % ROWS * COLUMNS + (column + right) % COLUMNS + 1
            for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0))]


def address(network, n):
    return f"10.{network}.{n >> 8}.{n & 255}"


def link(near, far, metric):
    return bgp.link_state(bgp.link_nlri(near, far, bgp.tlv(259, wire.address(address(1, near)))),
                          bgp.metric(metric))


def advertisements(rng):
    for n in ROUTERS:
        yield bgp.link_state(bgp.node_nlri(n), bgp.name(f"r{n}"), bgp.srgb((SRGB_FIRST, 8000)),
                             bgp.msd({2: rng.choice([4, 7, 10])}))
        yield bgp.link_state(bgp.prefix_nlri(n, f"{address(0, n)}/32"),
                             bgp.prefix_sid(n, isis.SID_NODE),
                             bgp.prefix_flags(isis.PREFIX_NODE | isis.PREFIX_ELC))
        yield from (link(n, far, METRIC) for far in neighbors(n))
    for color in range(1, POLICIES + 1):
        waypoints = rng.sample(ROUTERS[1:], SEGMENTS)
        yield bgp.policy(bgp.segment_list(*(SRGB_FIRST + n for n in waypoints)), color=color,
                         endpoint=address(0, waypoints[-1]))
    yield bgp.withdraw(bgp.LINK_STATE) + bgp.withdraw(bgp.POLICY_IPV4)


def document():
    """The next hops are static, since nobody on these devices answers ARP."""
    return config(router={"name": f"r{SELF}"}, nexthops={
        f"r{n}": {"port": "out", "mac": f"02:00:00:01:00:{i:02x}"}
        for i, n in enumerate(neighbors(SELF))})


def metric_in_force(router, near, far):
    links = router.call("config.get", table="nodes")["config"]["nodes"][f"r{near}"]["links"]
    return next(entry["metric"] for entry in links if entry["to"] == f"r{far}")


def cpu_ms(pid):
    """Of a process and its children, less elsrd's worker, which is its first thread."""
    tasks = [each for _, each in read_threads(pid, lambda task: (task.name, thread_cpu_ns(task)))]
    children = (Path(f"/proc/{pid}/task/{pid}") / "children").read_text().split()
    return sum(ns / 1e6 for task, ns in tasks
               if len(tasks) == 1 or task != str(pid)) + sum(map(cpu_ms, children))


def settle(router, feed, peer, near, metric):
    """The milliseconds until the change is in force, and the CPU time of the feed and of elsrd."""
    far = neighbors(near)[0]
    update = link(near, far, metric)
    time.sleep(QUIET_S)
    before = cpu_ms(feed.process.pid), cpu_ms(router.process.pid)
    with router.connect() as events:
        events.call("events.subscribe", events=["generation"])
        start = time.monotonic()
        peer.send(update)
        generation = events.receive()["params"]["generation"]
        elapsed = time.monotonic() - start
    spent = cpu_ms(feed.process.pid) - before[0], cpu_ms(router.process.pid) - before[1]
    assert metric_in_force(router, near, far) == metric
    assert router.call("status.get")["generation"] == generation, "the change came in parts"
    return elapsed * 1000, *spent


def load(router, peer):
    peer.send(*advertisements(random.Random(1)))
    wait_for(lambda: router.call("status.get")["entries"]["policies"] == POLICIES, "the policies",
             PATIENCE_S)
    generation = None
    while generation != (generation := router.call("status.get")["generation"]):
        time.sleep(1.5)
    assert all(row["up"] for row in router.call("policies.list", limit=POLICIES)["policies"])


def main():
    with contextlib.ExitStack() as cleanup:
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        router = Daemon(directory / "elsrd", document())
        cleanup.callback(router.stop)
        lab = Lab(directory, cleanup)
        feed = lab.start_passive("--socket", router.socket, "--self", f"r{SELF}")
        peer = lab.connect().establish(hold=0)
        load(router, peer)

        print(f"{len(ROUTERS)} routers, {POLICIES} policies of {SEGMENTS} segments, "
              f"{ROUNDS} rounds; target {TARGET_MS} ms")
        print(f"{'placement':<11}{'metric of':<16}{'median ms':>10}{'worst ms':>10}"
              f"{'feed CPU':>10}{'elsrd CPU':>10}")
        for placement in "optimal", "balanced":
            router.call("config.patch", patch={"router": {"placement": placement}})
            time.sleep(3 * QUIET_S)
            for name, near in ("an own link", SELF), ("a distant link", DISTANT):
                times, *cpu = zip(*(settle(router, feed, peer, near, metric)
                                    for metric in [RAISED_METRIC, METRIC] * (ROUNDS // 2)))
                figures = statistics.median(times), max(times), *map(statistics.median, cpu)
                print(f"{placement:<11}{name:<16}", *(f"{each:>9.1f}" for each in figures),
                      flush=True)


if __name__ == "__main__":
    main()
