#!/usr/bin/python3
"""The cost of every table, steering form and method, at a usual size and at ten times that.

Each figure is the CPU time of elsrd's main and compiler threads, in ms at the larger size, and
then its ratio to the smaller. An operation on the whole table should have a ratio near 10, and one
on a single entry near 1. A `!` marks a ratio of over three times that, at a cost of over 2 ms.
Arguments choose the cases whose names contain them.
"""

import ipaddress
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.configs import config, nexthop_mac, path, policy, swap  # noqa: E402
from harness.daemon import Daemon  # noqa: E402
from harness.frames import frame, udp  # noqa: E402
from harness.programs import bench_size, read_threads  # noqa: E402

SCALE = bench_size(1, 0.01)
SID = 100_000
FEATURES = {"slicing": {"bits": 14, "spi_bit": 0}, "marking": {"period_ms": 1000}}
CONSTANT, LINEAR = 1, 10


def address(i, first="11.0.0.0"):
    return str(ipaddress.ip_address(first) + i)


def prefix(i):
    return address(i << 8, "32.0.0.0") + "/24"


def ring(size):
    """Routers in a ring with chords, each with a node SID that is reached over two next hops."""
    steps = 1, -1, 31, -31
    return {
        "nodes": {f"r{i}": {"elc": True, "erld": 4 + i % 7, "links": [
            {"to": f"r{(i + step) % size}", "metric": 10 + (i * step) % 3} for step in steps]}
            for i in range(size)},
        "sids": {SID + i: {"type": "node", "node": f"r{i}"} for i in range(size)},
        "labels": {SID + i: swap(SID + i, via=["n0", "n1"]) for i in range(size)}}


def through(i, routers=100):
    return [SID + (i * step) % routers for step in (1, 7, 13)]


def policies(count, routers=100, **keys):
    return {f"p{i}": policy(*through(i, routers), via=None, color=1 + i % 10,
                            endpoint=address(i // 10), **keys) for i in range(count)}


def routes(form, others=lambda n: {}):
    return lambda n: {**ring(100), **others(n), "routes": {prefix(i): form(i) for i in range(n)}}


def with_policies(_):
    return {"policies": policies(100)}


def with_hosts(n):
    return {**ring(100), "routes": {
        **{address(i) + "/32": {"segments": through(i)} for i in range(n // 100 + 1)},
        **{prefix(i): {"endpoints": [{"endpoint": address(i // 100)}]} for i in range(n)}}}


def rule(i):
    return {"match": {"dst": prefix(i), "protocol": 17, "dst_port": [i % 1000, i % 1000 + 9]},
            "policy": f"p{i % 100}", "priority": i % 7}


# The name, the table that grows, its usual size, and the tables for a size.
CASES = [
    ("nexthops by MAC", "nexthops", 1000, lambda n: {
        "nexthops": {f"h{i}": {"port": "out", "mac": nexthop_mac(i)} for i in range(n)},
        "labels": {SID + i: swap(20, via=[f"h{i}"]) for i in range(n)}}),
    ("nexthops by ARP", "nexthops", 300, lambda n: {
        "nexthops": {f"h{i}": {"port": "out", "address": address(i + 2, "10.0.0.0")}
                     for i in range(n)},
        "labels": {SID + i: swap(20, via=[f"h{i}"]) for i in range(n)}}),
    ("nodes, 1000 policies", "nodes", 500, lambda n: {
        **ring(n), "policies": policies(int(1000 * SCALE), n)}),
    ("sids", "sids", 2000, lambda n: {
        **ring(10), "sids": {SID + i: {"type": "node", "node": f"r{i % 10}"} for i in range(n)}}),
    ("labels, own weights", "labels", 1000, lambda n: {"labels": {
        SID + i: {"paths": [path(f"n{j}", [20], weight=1 + i * j) for j in range(4)]}
        for i in range(n)}}),
    ("policies", "policies", 1000, lambda n: {**ring(100), "policies": policies(n)}),
    ("policies with BSIDs", "policies", 1000, lambda n: {**ring(100), "policies": {
        name: {**entry, "bsid": 500_000 + i}
        for i, (name, entry) in enumerate(policies(n).items())}}),
    ("policies, one color", "policies", 1000, lambda n: {
        **ring(100), "policies": {f"p{i}": policy(*through(i), via=None, endpoint=address(i))
                                  for i in range(n)},
        "routes": {prefix(i): {"color": 1, "endpoint": address(i, "12.0.0.0"), "color_only": 2}
                   for i in range(n)}}),
    ("policies, one endpoint", "policies", 50, lambda n: {
        **ring(100), "policies": {f"p{i}": policy(*through(i), via=None) for i in range(n)}}),
    ("routes: drop", "routes", 5000, routes(lambda i: {"drop": True})),
    ("routes: paths", "routes", 1000, routes(lambda i: swap(SID + i, via=["n0", "n1"]))),
    ("routes: segments", "routes", 1000, routes(lambda i: {"segments": [*through(i), 20 + i]})),
    ("routes: policy", "routes", 5000, routes(
        lambda i: {"policy": f"p{i % 100}", "service_label": 20 + i}, with_policies)),
    ("routes: color", "routes", 1000, routes(
        lambda i: {"color": 1 + i % 10, "endpoint": address(i)}, with_policies)),
    ("routes: endpoints", "routes", 5000, with_hosts),
    ("routes: Flow-IDs", "flows", 1000, routes(
        lambda i: {"policy": f"p{i % 100}", "flow_id": 20 + i},
        lambda n: {**with_policies(n), "flows": {20 + i: {} for i in range(n)}})),
    ("slices", "slices", 400, routes(
        lambda i: {"policy": f"p{i % 100}", "slice": 1 + i},
        lambda n: {**with_policies(n), "slices": {
            1 + i: {"ports": {"out": {"rate_bps": 10**6}}} for i in range(n)}})),
    ("vrfs", "vrfs", 200, lambda n: {
        **ring(100), "vrfs": {f"v{i}": {} for i in range(n)},
        "routes": {f"v{i // 10}/{prefix(i % 10)}": {"segments": [SID], "service_label": 20 + i}
                   for i in range(10 * n)}}),
    ("classifiers", "classifiers", 100, lambda n: {
        **ring(100), **with_policies(n), "classifiers": {f"c{i}": rule(i) for i in range(n)}}),
]

OPERATIONS = {"load": LINEAR, "again": LINEAR, "one entry": CONSTANT, "erld": LINEAR,
              "next hop": LINEAR, "dump": LINEAR, "pages": LINEAR, "one row": CONSTANT,
              "metrics": LINEAR, "stats": LINEAR, "trace": CONSTANT, "undo load": LINEAR}
LISTED = {"nexthops", "nodes", "sids", "labels", "policies", "routes"}


class Meter:
    def __init__(self, router):
        self.router = router
        self.clocks = [clock for name, clock in
                       read_threads(router.process.pid, lambda task: task / "schedstat")
                       if name in ("elsr-control", "elsr-compiler")]

    def cpu_ms(self):
        return sum(int(clock.read_text().split()[0]) for clock in self.clocks) / 1e6

    def cost(self, action, repeats=1):
        start = self.cpu_ms()
        for n in range(repeats):
            action(n)
        time.sleep(0.015)  # what a change replaced is freed a moment later
        self.router.call("config.history")
        return (self.cpu_ms() - start) / repeats


def page_through(router, table):
    cursor = {}
    while (after := router.call(f"{table}.list", limit=100, **cursor)["next"]) is not None:
        cursor = {"after": after}


def measure(router, table, tables):
    call, cost = router.call, Meter(router).cost
    key = list(tables[table])[-1]
    probe = frame(udp("32.0.0.1")).hex()

    def replan(n):
        call("config.merge", merge={"router": {"erld": 5 + n}})

    costs = {
        "load": cost(lambda n: call("config.patch", patch=tables)),
        "again": cost(lambda n: call("config.patch", patch=tables)),
        "one entry": cost(lambda n: call("config.merge", merge={
            table: {key: {"description": str(n)}}}), 4),
        "erld": cost(replan),
        "next hop": cost(lambda n: call("config.merge", merge={
            "nexthops": {"n0": {"up": n == 1}}}), 2),
        "dump": cost(lambda n: call("config.get")),
        "metrics": cost(lambda n: call("metrics.get", labels=True)),
        "stats": cost(lambda n: call("stats.get")),
        "trace": cost(lambda n: call("packet.trace", port="in", frame=probe), 4),
    }
    if table in LISTED:
        costs["pages"] = cost(lambda n: page_through(router, table))
        costs["one row"] = cost(lambda n: call(
            f"{table}.list", key=key if table == "labels" else str(key)), 4)
    while call("config.history")["undoable"]["static"] > 1:
        call("config.undo")
    costs["undo load"] = cost(lambda n: call("config.undo"))
    return costs


def cell(operation, small, large):
    if operation not in large:
        return ""
    ratio = large[operation] / max(small[operation], 0.001)
    suspect = ratio > 3 * OPERATIONS[operation] and large[operation] > 2
    return f"{large[operation]:.{int(large[operation] < 10)}f} x{ratio:.0f}{'!' * suspect}"


def main():
    document = config(router=FEATURES)
    document["ports"]["out"]["addresses"] = ["10.0.0.1/16"]
    print(f"{'case':<23}{'size':>6}" + "".join(f"{name:>11}" for name in OPERATIONS))
    with tempfile.TemporaryDirectory() as directory:
        router = Daemon(Path(directory) / "elsrd", document)
        try:
            for name, table, usual, tables_for in CASES:
                if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
                    continue
                size = max(int(usual * SCALE), 2)
                small, large = (measure(router, table, tables_for(n)) for n in (size, 10 * size))
                print(f"{name:<23}{10 * size:>6}" + "".join(
                    f"{cell(operation, small, large):>11}" for operation in OPERATIONS), flush=True)
        finally:
            router.stop()


if __name__ == "__main__":
    main()
