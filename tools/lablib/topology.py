"""A network as a graph: its nodes, its cables and their addresses, and its shortest paths."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Iterable


@dataclass(frozen=True)
class Port:
    """One end of a link. As a key of Loads, it stands for what leaves by it."""
    node: str
    peer: str
    name: str
    link: int
    side: int
    metric: int

    @property
    def mac(self) -> str:
        return f"02:00:00:00:{self.link:02x}:{self.side:02x}"

    @property
    def ipv4(self) -> str:
        return f"10.0.{self.link}.{self.side}"

    @property
    def ipv6(self) -> str:
        return f"fd00:{self.link}::{self.side}"

    @property
    def addresses(self) -> list[str]:
        return [f"{self.ipv4}/24", f"{self.ipv6}/64"]


Loads = dict[Port, float]


@dataclass(frozen=True)
class Router:
    erld: int = 16
    msd: int = 16
    elc: bool = True
    hash_payload: bool = False


@dataclass(frozen=True)
class Traffic:
    source: str
    sink: str
    segments: list[str]


@dataclass
class Topology:
    routers: dict[str, Router] = field(default_factory=dict)
    hosts: list[str] = field(default_factory=list)
    links: list[tuple[Port, Port]] = field(default_factory=list)
    traffic: list[Traffic] = field(default_factory=list)
    positions: dict[str, tuple[int, int]] = field(default_factory=dict)
    # The protocol from which routers learn the network. With none, they are told everything.
    igp: str | None = None

    @property
    def nodes(self) -> list[str]:
        return [*self.routers, *self.hosts]

    def connect(self, a: str, b: str, metric: int) -> None:
        parallel = len(self.between(a, b))
        suffix = f"_{parallel + 1}" if parallel else ""
        number = len(self.links) + 1
        self.links.append((Port(a, b, f"to-{b}{suffix}", number, 1, metric),
                           Port(b, a, f"to-{a}{suffix}", number, 2, metric)))

    def ports(self, node: str) -> list[Port]:
        return [port for link in self.links for port in link if port.node == node]

    def between(self, node: str, peer: str) -> list[Port]:
        return [port for port in self.ports(node) if port.peer == peer]

    def far_end(self, port: Port) -> Port:
        return self.links[port.link - 1][2 - port.side]

    def uplink(self, host: str) -> Port:
        return self.ports(host)[0]

    def distances(self, origin: str, in_hops: bool = False) -> dict[str, int]:
        """To every node that can be reached, nearest first."""
        found: dict[str, int] = {}
        queue = [(0, origin)]
        while queue:
            distance, node = heapq.heappop(queue)
            if node not in found:
                found[node] = distance
                for port in self.ports(node):
                    heapq.heappush(queue, (distance + (1 if in_hops else port.metric), port.peer))
        return found

    def next_hops(self, target: str) -> dict[str, list[Port]]:
        """Every other node's ports on the shortest paths to `target`, farthest node first."""
        distance = self.distances(target)
        return {node: [port for port in self.ports(node)
                       if distance[port.peer] + port.metric == distance[node]]
                for node in reversed(distance) if node != target}

    def even_loads(self, stops: Iterable[str]) -> Loads:
        """Where a unit of traffic goes from stop to stop, if every router splits it evenly."""
        loads: Loads = defaultdict(float)
        start, *targets = stops
        for target in targets:
            arriving = defaultdict(float, {start: 1.0})
            for node, ports in self.next_hops(target).items():
                for port in ports if arriving[node] else []:
                    loads[port] += arriving[node] / len(ports)
                    arriving[port.peer] += arriving[node] / len(ports)
            start = target
        return loads
