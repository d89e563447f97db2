"""Cuts each link in turn under running TCP transfers, and measures how long they stall."""

import contextlib
import dataclasses
import socket
import threading
import time
from typing import Iterator

from elsrlib import ToolError

from . import configs, network
from .system import inside, run
from .topology import Port, Topology, Traffic

# For each entry of `traffic`: enough connections that some take each of its paths.
CONNECTIONS = 8
BLOCK_SIZE = 2000
PAUSE_S = 0.005
PATIENCE_S = 60.0


class Transfer(threading.Thread):
    """Sends numbered blocks over several connections, and checks what arrives."""

    def __init__(self, topology: Topology, traffic: Traffic, cleanup: contextlib.ExitStack):
        super().__init__(daemon=True)
        self.rounds = 0
        self.longest_round_s = 0.0
        self.failure: str | None = None
        self.stopping = False
        self.connections = []
        with inside(traffic.sink):
            server = socket.create_server((topology.uplink(traffic.sink).ipv4, 0))
        with server, inside(traffic.source):
            for _ in range(CONNECTIONS):
                near = socket.create_connection(server.getsockname(), PATIENCE_S)
                near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                far = cleanup.enter_context(server.accept()[0])
                far.settimeout(PATIENCE_S)
                self.connections.append((cleanup.enter_context(near),
                                         cleanup.enter_context(far.makefile("rb"))))

    def run(self) -> None:
        try:
            while not self.stopping:
                start = time.monotonic()
                block = self.rounds.to_bytes(8, "big") * (BLOCK_SIZE // 8)
                for near, _ in self.connections:
                    near.sendall(block)
                if any(far.read(len(block)) != block for _, far in self.connections):
                    raise OSError("the data that arrived is not what was sent")
                self.longest_round_s = max(self.longest_round_s, time.monotonic() - start)
                self.rounds += 1
                time.sleep(PAUSE_S)
        except OSError as error:
            self.failure = str(error)

    def stop(self) -> None:
        self.stopping = True
        self.join()

    def longest_stall_s(self) -> float:
        """Since the last call. Waits until data has arrived that was sent after this call."""
        goal = self.rounds + 2
        while self.rounds < goal:
            if self.failure:
                raise ToolError(f"a TCP transfer failed: {self.failure}")
            time.sleep(PAUSE_S)
        longest, self.longest_round_s = self.longest_round_s, 0.0
        return longest


def is_only_way(topology: Topology, link: tuple[Port, Port]) -> bool:
    rest = dataclasses.replace(topology, links=[other for other in topology.links if other != link])
    return link[1].node not in rest.distances(link[0].node)


def stall_after(topology: Topology, transfers: list[Transfer], link: tuple[Port, Port],
                state: str) -> float:
    with inside(link[0].node):
        run("ip", "link", "set", "dev", link[0].name, state)
    network.wait_for_igp(topology, link if state == "down" else ())
    return max(transfer.longest_stall_s() for transfer in transfers)


def cut_each_link(topology: Topology) -> Iterator[tuple[Port, tuple[float, float] | None]]:
    """The longest stalls after its cut and its repair; None if a link has no way around it."""
    with contextlib.ExitStack() as cleanup:
        transfers = [Transfer(topology, traffic, cleanup) for traffic in topology.traffic]
        for transfer in transfers:
            transfer.start()
            cleanup.callback(transfer.stop)
        for link in topology.links:
            if not configs.is_core(topology, link[0]):
                continue
            yield link[0], None if is_only_way(topology, link) else (
                stall_after(topology, transfers, link, "down"),
                stall_after(topology, transfers, link, "up"))
