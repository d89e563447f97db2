"""Veth pairs in a network namespace that ends with this process."""

import socket
from collections.abc import Iterator
from pathlib import Path

from benchlib.process import output_of
from elsrlib import ToolError
from elsrlib.namespaces import CLONE_NEWNET, unshare

ETH_P_ALL = 3
SOL_PACKET, PACKET_IGNORE_OUTGOING = 263, 23
MTU = 1600


def leave_the_hosts_network() -> None:
    try:
        unshare(CLONE_NEWNET)
        # Linux would add its own neighbour discovery to the traffic.
        switch = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
        if switch.exists():
            switch.write_text("1")
    except OSError as error:
        raise ToolError(f"cannot make a network namespace: {error}") from error


class Wire:
    """The far end of the router's port `port`."""

    def __init__(self, port: str) -> None:
        self.name = f"wire-{port}"
        output_of(["ip", "link", "add", port, "mtu", str(MTU), "up", "type", "veth",
                   "peer", "name", self.name, "mtu", str(MTU)])
        self.set_link(True)
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.socket.bind((self.name, ETH_P_ALL))

    def set_link(self, up: bool) -> None:
        output_of(["ip", "link", "set", self.name, "up" if up else "down"])

    def fileno(self) -> int:
        return self.socket.fileno()

    def arrivals(self) -> Iterator[bytes]:
        while True:
            try:
                yield self.socket.recv(2 * MTU, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return
            except OSError:  # Reported once each time that the link goes down.
                continue
