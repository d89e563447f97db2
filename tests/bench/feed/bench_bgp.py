#!/usr/bin/python3
"""BGP at full size: an Internet table beside BIRD, one update, a lost next hop, and 1000 VRFs.

A scripted peer in a network namespace sends UPDATEs that were encoded beforehand, four prefixes
to each, with AS paths of one to six. The clock starts at the first byte. For elsr it stops when
elsrd's workers forward by the last route, and for BIRD when that is in its own table. Memory is
the sum of the processes' proportional set sizes. It needs root.
"""

import contextlib
import ipaddress
import random
import re
import statistics
import struct
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from harness.daemon import Daemon  # noqa: E402
from harness.netns import Network  # noqa: E402
from harness.programs import PATIENCE_S, bench_size, wait_for  # noqa: E402
from signalling import bgp, bgp_routes, wire  # noqa: E402
from signalling.bgp_peers import Bird  # noqa: E402
from signalling.edge import PE2, PE3, Edge, document, establish  # noqa: E402
from signalling.feed import Lab  # noqa: E402

IPV4, IPV6, VRFS, ROUNDS = bench_size((1_000_000, 250_000, 1000, 200), (2000, 500, 10, 4))
VRF_ROUTES, PER_UPDATE = 100, 4
PEER, SECOND_PEER = "127.0.0.2", "127.0.0.3"
NEXT_HOP_V6 = "2001:db8::2"
SCATTER = 1299709


def ipv4_nlri(index):
    """As in the Internet, most are /24s. Each starts a /22 of its own, from 1/8 to 126/8."""
    address = (index * SCATTER % (126 << 14) << 10) + (1 << 24)
    return struct.pack("!BI", (24, 24, 24, 24, 23, 22)[index % 6], address)[:4]


def ipv6_nlri(index):
    """Eight share each /32: the /32 itself, and /48s."""
    allocation = 0x20000000 | index // 8 * SCATTER & 0x0FFFFFFF
    return struct.pack("!BIH", 48, allocation, index % 8 << 13) if index % 8 else \
        struct.pack("!BI", 32, allocation)


def full_table(next_hop, next_hop_v6, preference):
    rng = random.Random(1)
    shared = [bgp_routes.attributes(path=rng.sample(range(1, 60000), rng.randint(1, 6)),
                                    preference=preference) for _ in range(IPV4 // 20)]
    hop = bgp.attribute(0x40, 3, wire.address(next_hop))
    hop_v6 = wire.address(next_hop_v6)

    def runs(nlri, count):
        return (b"".join(map(nlri, range(at, at + PER_UPDATE)))
                for at in range(0, count, PER_UPDATE))

    return b"".join([
        *(bgp_routes.ipv4_update(b"", rng.choice(shared) + hop, run)
          for run in runs(ipv4_nlri, IPV4)),
        *(bgp.update(bgp_routes.reach("ipv6", hop_v6, run), rng.choice(shared))
          for run in runs(ipv6_nlri, IPV6))])


def host_in(nlri, size):
    return str(ipaddress.ip_address(nlri[1:].ljust(size, b"\0")) + 1)


def megabytes(*pids):
    """Of these processes and their children."""
    total = 0
    for pid in pids:
        total += int(re.search(r"Pss: *(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        total += megabytes(*children) * 1000 / 1.024
    return total * 1.024 / 1000


def show(what, value, unit, target=""):
    print(f"{what:<44}{value:>10.2f} {unit:<3}{target and f'  target: under {target}'}", flush=True)


@contextlib.contextmanager
def provider_edge(**tables):
    with contextlib.ExitStack() as cleanup:
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        network = Network()
        cleanup.callback(network.delete)

        def daemon(configuration, netns):
            started = Daemon(directory / "elsrd", configuration, netns=netns)
            cleanup.callback(started.stop)
            return started

        yield Edge(network.namespace("edge"), daemon, Lab(directory, cleanup),
                   document([PEER, SECOND_PEER], **tables))


def seconds_to_load(peer, table, is_loaded):
    start = time.monotonic()
    peer.send(table)
    wait_for(is_loaded, "the table", PATIENCE_S)
    return time.monotonic() - start


def route_count(pe):
    return pe.router.call("status.get")["entries"]["routes"]


def show_memory(pe, what, target=""):
    router, feed = megabytes(pe.router.process.pid), megabytes(pe.feed.process.pid)
    show(f"{what} (elsrd {router:.0f}, feed {feed:.0f})", router + feed, "MB", target)


def update_ms(pe, peer):
    """From the UPDATE until elsrd says that it has published the route."""
    times = []
    with pe.router.connect() as events:
        events.call("events.subscribe", events=["generation"])
        for number in range(ROUNDS):
            update = bgp_routes.announce(f"203.0.113.{number}/32", PE3)
            time.sleep(0.01)
            start = time.monotonic()
            peer.send(update)
            events.receive()
            times.append((time.monotonic() - start) * 1000)
            assert pe.stack(f"203.0.113.{number}")[0] == 16003
    return sorted(times)


def next_hop_loss_ms(pe, host):
    """The route to the next hop is deleted, as the IGP would, until every worker has the change."""
    start = time.monotonic()
    pe.patch(routes={f"{PE2}/32": None})
    elapsed = time.monotonic() - start
    assert pe.stack(host)[0] == 16003
    pe.patch(routes={f"{PE2}/32": {"segments": [16002]}})
    assert pe.stack(host)[0] == 16002
    return elapsed * 1000


def measure_elsr(table):
    with provider_edge(routes={f"{NEXT_HOP_V6}/128": {"segments": [16002]}}) as pe:
        peer, goal = pe.peer(hold=0), route_count(pe) + IPV4 + IPV6
        show("elsr: from the peer to the workers",
             seconds_to_load(peer, table, lambda: route_count(pe) == goal), "s", "15 s")
        last = host_in(ipv4_nlri(IPV4 - 1), 4)
        assert pe.stack(last) == pe.stack(host_in(ipv6_nlri(IPV6 - 1), 16)) == [16002, 7, "EL"]
        show_memory(pe, "elsr: memory", "1500 MB")
        times = update_ms(pe, peer)
        show("one update, median", statistics.median(times), "ms", "5 ms")
        show("one update, worst", times[-1], "ms")

        backup = full_table(PE3, f"::ffff:{PE3}", 90) + bgp_routes.announce("203.0.114.0/24", PE3)
        goal = route_count(pe) + 1
        show("a second table, as the next best",
             seconds_to_load(pe.peer(SECOND_PEER, hold=0), backup, lambda: route_count(pe) == goal),
             "s")
        show_memory(pe, "memory with both")
        show("losing the next hop of all IPv4, worst of 5",
             max(next_hop_loss_ms(pe, last) for _ in range(5)), "ms", "50 ms")


BIRD_CONFIG = f"""
router id 192.0.2.1;
protocol device {{}}
protocol static {{ ipv4; route {PE2}/32 via "lo"; }}
protocol static {{ ipv6; route {NEXT_HOP_V6}/128 via "lo"; }}
protocol bgp peer {{
    local 127.0.0.1 as 65000; neighbor {PEER} as 65000; passive;
    ipv4 {{ import all; export none; }}; ipv6 {{ import all; export none; }};
}}
"""


def measure_bird(table):
    with provider_edge(bgp={"peers": {}}) as pe:
        bird = Bird(pe.lab.cleanup, pe.namespace, BIRD_CONFIG)

        def is_loaded():
            time.sleep(0.05)
            counts = re.findall(r"(\d+) imported", bird.show("protocols all peer"))
            return sum(map(int, counts)) == IPV4 + IPV6

        wait_for(lambda: "Passive" in bird.show("protocols peer"), "BIRD")
        peer = establish(pe.connect(), families=["ipv4", "ipv6"], hold=0)
        show("BIRD: from the peer to its table", seconds_to_load(peer, table, is_loaded), "s")
        show("BIRD: memory", megabytes(bird.process.pid), "MB")


def measure_vrfs():
    """Each VRF has a label of its own at the far end, and the same prefixes as all the others."""
    prefixes = [f"10.{n}.0.0/24" for n in range(VRF_ROUTES)]
    table = b"".join(bgp_routes.announce(prefixes, PE2, 100_000 + n, f"2:{n}", targets=[f"1:{n}"])
                     for n in range(VRFS))
    with provider_edge() as pe:
        peer, goal = pe.peer(hold=0), route_count(pe) + VRFS * VRF_ROUTES
        show_memory(pe, "memory with no VRF")
        pe.patch(vrfs={f"v{n}": {"rd": f"1:{n}", "import": [f"1:{n}"], "export": [f"1:{n}"]}
                       for n in range(VRFS)})
        peer.expect(bgp.ROUTE_REFRESH)
        show(f"{VRFS} VRFs of {VRF_ROUTES} routes",
             seconds_to_load(peer, table, lambda: route_count(pe) == goal), "s")
        show_memory(pe, "memory with them", "200 MB")


def main():
    print(f"{IPV4} IPv4 and {IPV6} IPv6 routes")
    table = full_table(PE2, NEXT_HOP_V6, 100)
    measure_elsr(table)
    measure_bird(table)
    measure_vrfs()


if __name__ == "__main__":
    main()
