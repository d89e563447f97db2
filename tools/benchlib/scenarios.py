"""Work for a busy router, which only elsrd takes part in: its tables, and frames to loop.

Every scenario has the same number of frames, in random order, so that all of them ask the same of
the caches in the driver, and so that the CPU cannot learn their branches.
"""

import random
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from elsrlib import Json
from elsrlib.packets import ip_packet

from .workload import NEXT_HOP_MACS, PAIR, ROUTER_MAC, SID, SWAPPED_SID, TTL, Stack

FRAMES = 20_000
LABELS = 10_000
MARKS = 256
RULES = 10_000
VRFS = 1000
ROUTES_IN_A_VRF = 16
HOPS = [f"hop{n}" for n in range(len(NEXT_HOP_MACS))]
POPPED_SID, FIRST_LABEL, FIRST_FLOW_ID = 16004, 100_000, 1000
VLAN = 100
ELI = 7
MIN_FRAME = 60

# A frame, and the labels that it has to leave with.
Sample = tuple[bytes, Stack]


@dataclass(frozen=True)
class Scenario:
    tables: Json
    samples: Sequence[Sample]
    # Further keys of the port on which frames arrive, and of the one by which they leave.
    port: Json | None = None


def frame(chosen: random.Random, stack: Stack = (), destination: str = "198.19.0.1",
          vlan: int | None = None) -> bytes:
    ipv6 = ":" in destination
    source = (f"2001:2::{chosen.randrange(1, 1 << 16):x}" if ipv6
              else f"198.18.{chosen.randrange(256)}.{chosen.randrange(256)}")
    datagram = struct.pack("!HHHH", chosen.randrange(1024, 1 << 16), 53, 14, 0) + bytes(6)
    entries = b"".join(
        struct.pack("!I", (depth == len(stack)) << 8 | (
            chosen.randrange(16, 1 << 20) << 12 if label == "EL"
            else (ELI if label == "ELI" else int(label)) << 12 | TTL))
        for depth, label in enumerate(stack, 1))
    link = bytes.fromhex(ROUTER_MAC.replace(":", "") + "020000000001")
    link += struct.pack("!HH", 0x8100, vlan) if vlan else b""
    link += struct.pack("!H", 0x8847 if stack else 0x86DD if ipv6 else 0x0800)
    return (link + entries + ip_packet(source, destination, datagram)).ljust(MIN_FRAME, b"\0")


def draw(make: Callable[[random.Random], Sample]) -> list[Sample]:
    chosen = random.Random(0)
    return [make(chosen) for _ in range(FRAMES)]


def paths(*out: int, weights: Sequence[int] = (1, 1, 1, 1)) -> Json:
    return {"paths": [{"via": hop, "out": list(out), "weight": weight}
                      for hop, weight in zip(HOPS, weights)]}


def ingress() -> Json:
    return {"nodes": {"far": {"elc": True, "erld": 10, "flc": True, "frld": 10}},
            "sids": {SID: {"type": "node", "node": "far"}},
            "policies": {"far": {"candidates": [{"lists": [{"segments": [SID], "via": HOPS}]}]}}}


def one_label(vlan: int | None = None) -> Scenario:
    return Scenario({"labels": {SID: paths(SWAPPED_SID)}}, draw(
        lambda chosen: (frame(chosen, (SID, *PAIR), vlan=vlan), (SWAPPED_SID, *PAIR))),
        {"vlan": vlan} if vlan else None)


def many_labels() -> Scenario:
    def sample(chosen: random.Random) -> Sample:
        label = FIRST_LABEL + chosen.randrange(LABELS)
        return frame(chosen, (label, *PAIR)), (label + LABELS, *PAIR)

    return Scenario({"labels": {
        FIRST_LABEL + n: paths(FIRST_LABEL + LABELS + n, weights=[
            10 + n // 10 ** digit % 10 for digit in range(4)]) for n in range(LABELS)}},
        draw(sample))


def mix() -> Scenario:
    deep: Stack = (*range(24001, 24008), *PAIR)
    kinds: list[tuple[Stack, str, Stack]] = [
        ((), "198.19.0.1", (SID, *PAIR)),
        ((), "2001:2:0:1::1", (SID, *PAIR)),
        ((SID, *PAIR), "198.19.0.1", (SWAPPED_SID, *PAIR)),
        ((POPPED_SID,), "198.19.0.1", ()),
        ((SID, *deep), "198.19.0.1", (SWAPPED_SID, *deep))]

    def sample(chosen: random.Random) -> Sample:
        incoming, destination, outgoing = chosen.choice(kinds)
        return frame(chosen, incoming, destination), outgoing

    return Scenario({**ingress(), "labels": {SID: paths(SWAPPED_SID), POPPED_SID: paths()},
                     "routes": dict.fromkeys(["198.19.0.0/16", "2001:2:0:1::/64"],
                                             {"policy": "far"})}, draw(sample))


def routed(tables: Json, route: Callable[[int], Json],
           outgoing: Callable[[int], Stack]) -> Scenario:
    """Route, classifier, slice and flow number n are all for 10.0.n.0/24."""
    def sample(chosen: random.Random) -> Sample:
        n = chosen.randrange(MARKS)
        return frame(chosen, destination=f"10.0.{n}.1"), outgoing(n)

    routes = {f"10.0.{n}.0/24": {"policy": "far", **route(n)} for n in range(MARKS)}
    return Scenario({**ingress(), **tables, "routes": routes}, draw(sample))


def unmarked() -> Scenario:
    return routed({}, lambda n: {}, lambda n: (SID, *PAIR))


def slices(by_classifier: bool) -> Scenario:
    tables: Json = {
        "router": {"name": "bench", "slicing": {"bits": 8, "spi_bit": 0}},
        "slices": {n: {"ports": {"out": {"rate_bps": 10 ** 11}}} for n in range(MARKS)}}
    if by_classifier:
        tables["classifiers"] = {f"rule{n}": {"priority": n, "slice": n, "match": {
            "dst": f"10.0.{n}.0/24", "protocol": 17, "dst_port": [1, 1023]}} for n in range(MARKS)}
    return routed(tables, lambda n: {} if by_classifier else {"slice": n}, lambda n: (SID, *PAIR))


def many_rules() -> Scenario:
    """The classifiers of the slices come last, behind others that no frame matches."""
    scenario = slices(by_classifier=True)
    scenario.tables["classifiers"] |= {f"other{n}": {"priority": n, "slice": 0, "match": {
        "dst": f"11.{n >> 8}.{n & 255}.0/24"}} for n in range(MARKS, RULES)}
    return scenario


def flow_ids() -> Scenario:
    return routed({"router": {"name": "bench", "marking": {"period_ms": 1000}},
                   "flows": {FIRST_FLOW_ID + n: {} for n in range(MARKS)}},
                  lambda n: {"flow_id": FIRST_FLOW_ID + n},
                  lambda n: (SID, *PAIR, 15, 18, FIRST_FLOW_ID + n))


def egress(vrfs: int) -> Scenario:
    """Pop a local label and route: in each label's own VRF, or with none in the global table."""
    def sample(chosen: random.Random) -> Sample:
        label = FIRST_LABEL + chosen.randrange(VRFS)
        return frame(chosen, (label,), f"10.0.{chosen.randrange(ROUTES_IN_A_VRF)}.1"), ()

    route = {"paths": [{"via": HOPS[0]}]}
    prefixes = [f"10.0.{n}.0/24" for n in range(ROUTES_IN_A_VRF)]
    if not vrfs:
        return Scenario({"labels": {FIRST_LABEL + n: {"local": True} for n in range(VRFS)},
                         "routes": dict.fromkeys(prefixes, route)}, draw(sample))
    return Scenario({
        "vrfs": {f"v{n}": {"rd": f"65000:{n}", "label": FIRST_LABEL + n} for n in range(vrfs)},
        "routes": {f"v{n}/{prefix}": route for n in range(vrfs) for prefix in prefixes}},
        draw(sample))


MAKERS: dict[str, Callable[[], Scenario]] = {
    "one-label": one_label, "vlan": lambda: one_label(VLAN), "labels": many_labels, "mix": mix,
    "unmarked": unmarked, "slices": lambda: slices(False), "classifiers": lambda: slices(True),
    "rules": many_rules,
    "flow-ids": flow_ids, "no-vrfs": lambda: egress(0), "vrfs": lambda: egress(VRFS)}


@cache
def scenario_named(name: str) -> Scenario:
    return MAKERS[name]()


def labels_of(sent: bytes) -> Stack:
    """A frame's stack, written as the samples have it."""
    at = 18 if sent[12:14] == b"\x81\x00" else 14
    more = sent[at - 2:at] == b"\x88\x47"
    stack: Stack = ()
    while more:
        entry = int.from_bytes(sent[at:at + 4], "big")
        stack += ("EL" if stack[-1:] == ("ELI",) else "ELI" if entry >> 12 == ELI else entry >> 12,)
        more, at = not entry & 0x100, at + 4
    return stack
