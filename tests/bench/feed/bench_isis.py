#!/usr/bin/python3
"""elsr and FRR each learn 1000 IS-IS routers from the same scripted neighbour. Needs root."""

import contextlib
import sys
import threading
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from igp_comparison import FARTHEST, GATEWAY, LEAF, compare, neighbors_of, router_id  # noqa: E402
from signalling import isis, isis_peers  # noqa: E402
from signalling.wire import address, number  # noqa: E402

HELLO, LSP, CSNP, PSNP = 17, 20, 25, 27
UP, INITIALIZING, DOWN = 0, 1, 2
ALL_ROUTERS = bytes.fromhex("09002b000005")
AREA_AND_IPV4 = isis.tlv(1, bytes.fromhex("03490001")) + isis.tlv(129, b"\xcc")
FIRST_SYSTEM, ENTRIES_PER_TLV, ENTRIES_PER_PDU = 0x10000, 15, 90
BURST, BURST_INTERVAL_S, RETRANSMIT_S = 32, 0.002, 2
OWN_ID = number(FIRST_SYSTEM + GATEWAY, 6)


def lsp(n, sequence=1, has_leaf=True):
    """The PDU. The router under test has the system ID 1."""
    far_ends = [FIRST_SYSTEM + far for far in neighbors_of(n, has_leaf)] + [1] * (n == GATEWAY)
    capability = isis.capability(router_id(n), isis.srgb((16000, 8000)), isis.msd({1: 10, 2: 8}))
    prefix = isis.prefix(f"{router_id(n)}/32", isis.prefix_sid(200 + n), isis.prefix_flags(0x30))
    return isis.lsp(FIRST_SYSTEM + n, AREA_AND_IPV4, isis.hostname(f"n{n}"), capability, prefix,
                    *(isis.neighbor(far, 10) for far in far_ends), sequence=sequence)[17:]


def tlvs_of(pdu):
    at = pdu[1]
    while at + 1 < len(pdu):
        yield pdu[at], pdu[at + 2:at + 2 + pdu[at + 1]]
        at += 2 + pdu[at + 1]


class Neighbor(threading.Thread):
    """The gateway: it floods its database in bursts, and again what is not acknowledged."""

    def __init__(self, namespace, lsps):
        super().__init__(daemon=True)
        self.lsps = {pdu[12:20]: pdu for pdu in lsps}
        self.unacknowledged = dict(self.lsps)
        self.started, self.flooded, self.stopped = None, None, False
        self.socket = namespace.raw("to1").socket
        self.socket.settimeout(0.2)

    def send(self, pdu):
        self.socket.send(ALL_ROUTERS + isis.frame(pdu)[6:])

    def send_snp(self, kind, lsps, id_range=b""):
        entries = [pdu[10:26] for pdu in lsps]
        tlvs = b"".join(isis.tlv(9, b"".join(entries[at:at + ENTRIES_PER_TLV]))
                        for at in range(0, len(entries), ENTRIES_PER_TLV))
        size = 17 + len(id_range)
        self.send(bytes([0x83, size, 1, 0, kind, 1, 0, 0]) + number(size + len(tlvs), 2) +
                  OWN_ID + b"\0" + id_range + tlvs)

    def list_database(self):
        ids = sorted(self.lsps)
        starts = [0] + [int.from_bytes(key, "big") for key in ids[ENTRIES_PER_PDU::ENTRIES_PER_PDU]]
        for page, (start, following) in enumerate(zip(starts, starts[1:] + [1 << 64])):
            listed = ids[page * ENTRIES_PER_PDU:][:ENTRIES_PER_PDU]
            self.send_snp(CSNP, map(self.lsps.get, listed),
                          number(start, 8) + number(following - 1, 8))

    def flood(self):
        for count, pdu in enumerate(self.unacknowledged.values(), 1):
            self.send(pdu)
            if count % BURST == 0:
                time.sleep(BURST_INTERVAL_S)
        self.flooded = time.monotonic()

    def set_leaf(self, sequence, has_leaf):
        self.send(lsp(FARTHEST, sequence, has_leaf))

    def on_hello(self, pdu):
        theirs = dict(tlvs_of(pdu))[240]
        state = INITIALIZING if theirs[0] == DOWN else UP
        tlvs = AREA_AND_IPV4 + isis.tlv(132, address("10.0.12.2")) + \
            isis.tlv(240, bytes([state]) + number(1, 4) + pdu[9:15] + theirs[1:5])
        self.send(bytes([0x83, 20, 1, 0, HELLO, 1, 0, 0, 2]) + OWN_ID + number(60, 2) +
                  number(20 + len(tlvs), 2) + b"\1" + tlvs)
        if state == UP and not self.started:
            self.started = time.monotonic()
            self.list_database()
            self.flood()

    def on_psnp(self, pdu):
        for _, entries in tlvs_of(pdu):
            for at in range(0, len(entries), 16):
                key, sequence = entries[at + 2:at + 10], entries[at + 10:at + 14]
                if sequence != bytes(4):
                    self.unacknowledged.pop(key, None)

    def run(self):
        handlers = {HELLO: self.on_hello, PSNP: self.on_psnp,
                    LSP: lambda pdu: self.send_snp(PSNP, [pdu])}
        while not self.stopped:
            if self.flooded and time.monotonic() > self.flooded + RETRANSMIT_S:
                self.flood()
            with contextlib.suppress(TimeoutError):
                frame = self.socket.recv(65535)
                if isis_peers.is_isis(frame):
                    handlers.get(frame[21], len)(frame[17:14 + int.from_bytes(frame[12:14], "big")])

    def stop(self):
        self.stopped = True
        self.join()


def start_frr(lab, namespace):
    """FRR gets no labels, which the kernel may be unable to take.

    It computes at once after a calm, and then every 20 ms. With no delay at all it would compute
    once for each LSP of a burst, and take far longer.
    """
    isis_peers.start_frr(lab, namespace, 1, [2], labels=False, router=(
        "spf-delay-ietf init-delay 0 short-delay 20 long-delay 20 holddown 500 time-to-learn 500"))


if __name__ == "__main__":
    LSPS = [lsp(n) for n in range(1, LEAF + 1)]
    compare(f"IS-IS, {LEAF} routers", lambda space: Neighbor(space, LSPS),
            isis_peers.isis_document(1, [2]), start_frr)
