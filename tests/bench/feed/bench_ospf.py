#!/usr/bin/python3
"""elsr and FRR each learn 1000 OSPFv2 routers from the same scripted neighbour. Needs root."""

import contextlib
import socket
import struct
import sys
import threading
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from igp_comparison import FARTHEST, GATEWAY, LEAF, compare, neighbors_of, router_id  # noqa: E402
from signalling import ospf, ospf_peers, speakers, wire  # noqa: E402
from signalling.wire import address, number  # noqa: E402

HELLO, DESCRIPTION, REQUEST, UPDATE, ACKNOWLEDGEMENT = 1, 2, 3, 4, 5
INITIAL, MORE, MASTER = 4, 2, 1
OPTIONS, MTU, HEADERS_PER_PACKET, UPDATE_SIZE = 0x42, 1500, 70, 1400


def router_lsa(n, sequence=1, has_leaf=True):
    links = [(ospf.POINT_TO_POINT, router_id(far), f"0.0.0.{index + 1}", 10)
             for index, far in enumerate(neighbors_of(n, has_leaf))]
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

    def set_leaf(self, sequence, has_leaf):
        self.update(router_lsa(FARTHEST, sequence, has_leaf))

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


def start_frr(lab, namespace):
    ospf_peers.frr(lab, namespace, 2, 1, {2: ["area 0", "network point-to-point"]},
                   " timers throttle spf 0 0 0\n router-info area\n segment-routing on\n")


if __name__ == "__main__":
    LSAS = list(database())
    compare(f"OSPFv2, {LEAF} routers, {len(LSAS)} LSAs", lambda space: Neighbor(space, LSAS),
            ospf_peers.elsr_document(2, 1, {2: {}}), start_frr)
