"""Sends flows from host to host, and reads from the routers' counters which way they went."""

import contextlib
import secrets
import socket
import time
from collections import Counter
from dataclasses import dataclass

from . import configs
from .network import ctl
from .system import inside
from .topology import Port, Topology, Traffic

FIRST_PORT = 1024
FLOWS_MAX = 60000
SINK_PORT = 9
# So few packets are under way at once that no queue overflows, however busy the machine is.
WINDOW = 100
PATIENCE_S = 10.0
PATIENCE_AFTER_LOSS_S = 0.2
ELI = 7
# A router that starts announces its addresses three times, a second apart.
ANNOUNCEMENTS = 3
QUIET_S = 1.3


@dataclass
class Measurement:
    placement: str
    sent: int
    delivered: int
    packets: dict[Port, int]
    # For each entry of `traffic`, what its ingress imposes: routers' names, "ELI" and "EL".
    stacks: list[list[str]]

    def share(self, port: Port) -> float:
        return self.packets[port] / self.sent


def count_arrivals(sink: socket.socket, mark: bytes, expected: int, patience_s: float) -> int:
    sink.settimeout(patience_s)
    arrived = 0
    with contextlib.suppress(TimeoutError):
        while arrived < expected:
            arrived += sink.recv(len(mark)) == mark
    return arrived


def send_flows(topology: Topology, traffic: Traffic, flows: int) -> int:
    """One datagram from each of `flows` UDP ports. Returns how many arrived."""
    destination = (topology.uplink(traffic.sink).ipv4, SINK_PORT)
    mark = secrets.token_bytes(32)
    with inside(traffic.sink):
        sink = socket.socket(type=socket.SOCK_DGRAM)
    with sink, inside(traffic.source):
        sink.bind(destination)
        delivered = 0
        for start in range(0, flows, WINDOW):
            end = min(start + WINDOW, flows)
            for flow in range(start, end):
                with socket.socket(type=socket.SOCK_DGRAM) as source:
                    source.bind(("", FIRST_PORT + flow))
                    source.sendto(mark, destination)
            patience_s = PATIENCE_S if delivered == start else PATIENCE_AFTER_LOSS_S
            delivered += count_arrivals(sink, mark, end - delivered, patience_s)
    return delivered


def read_counters(topology: Topology) -> Counter[Port]:
    counters: Counter[Port] = Counter()
    for router in topology.routers:
        ports = ctl(router, "stats")["ports"]
        counters.update({port: ports[port.name]["tx_packets"] for port in topology.ports(router)})
    return counters


def wait_for_quiet(topology: Topology) -> None:
    """Ports count the routers' own frames too. An IGP's never stop, but they are few."""
    if topology.igp:
        return
    counters = read_counters(topology)
    for _ in range(ANNOUNCEMENTS + 1):
        time.sleep(QUIET_S)
        earlier, counters = counters, read_counters(topology)
        if counters == earlier:
            return


def imposed_stack(topology: Topology, traffic: Traffic) -> list[str]:
    arrival = topology.far_end(topology.uplink(traffic.source))
    trace = ctl(arrival.node, "trace", "--port", arrival.name,
                "--dst", topology.uplink(traffic.sink).ipv4)
    names = {ELI: "ELI", **{label: node for node, label in configs.node_sids(topology).items()}}
    labels = [entry["label"] for entry in trace.get("stack_out", [])]
    return ["EL" if above == ELI else names.get(label, str(label))
            for above, label in zip([None, *labels], labels)]


def set_placement(topology: Topology, placement: str) -> None:
    for router in {topology.uplink(host).peer for host in topology.hosts}:
        ctl(router, "patch", f'{{"router": {{"placement": "{placement}"}}}}')


def measure(topology: Topology, placement: str, flows: int) -> Measurement:
    before = read_counters(topology)
    delivered = sum(send_flows(topology, traffic, flows) for traffic in topology.traffic)
    packets = read_counters(topology) - before
    for traffic in topology.traffic:
        packets[topology.uplink(traffic.source)] += flows
    return Measurement(placement, flows * len(topology.traffic), delivered, packets,
                       [imposed_stack(topology, traffic) for traffic in topology.traffic])
