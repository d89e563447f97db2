"""The router, its traffic, and the changes to its tables, none of which may cost a frame."""

import random
import struct
from pathlib import Path

from elsrlib import Json
from elsrlib.packets import ip_packet

from .wires import MTU

ROUTER_MAC = "02:00:00:00:00:01"
PORTS = ("in", "steady", "flapping")
SWAPPED, LOCAL, BSID, UNKNOWN = 16001, 16002, 15000, 17000
ELI = 7
FLOWS = 4096
# A forwarded frame ends with this mark and its number.
MARK = b"soak"
STAMP = struct.Struct("!4sQ")
# How many changes a passing entry lives for.
LIFETIME = 64

# The label stack (None for an EL), the destination and the TTL.
Kind = tuple[tuple[int | None, ...], str, int]
FORWARDED: list[Kind] = [
    ((), "198.19.0.1", 64),
    ((), "2001:db8:9::1", 64),
    ((), "198.19.1.1", 64),  # in a slice
    ((), "198.19.2.1", 64),  # with a Flow-ID
    ((SWAPPED, ELI, None), "198.19.0.1", 64),
    ((LOCAL, ELI, None), "198.19.0.1", 64),
    ((BSID, 30001), "198.19.0.1", 64),
]
DROPPED: dict[str, Kind] = {
    "unknown_label": ((UNKNOWN,), "198.19.0.1", 64),
    "ttl_expired": ((), "198.19.0.1", 1),
    "no_route": ((), "203.0.113.1", 64),
}


def paths(label: int, rng: random.Random) -> Json:
    return {"paths": [{"via": f"hop{n}", "out": [label], "weight": rng.randint(1, 4)}
                      for n in range(4)]}


def policy(rng: random.Random) -> Json:
    lists = [{"segments": [SWAPPED, *rng.sample(range(16010, 16018), rng.randint(0, 3))],
              "weight": rng.randint(1, 4)} for _ in range(rng.randint(1, 3))]
    return {"candidates": [{"lists": lists}]}


def node(rng: random.Random) -> Json:
    return {"elc": True, "erld": rng.randint(3, 10), "flc": True, "frld": 16}


def shaped(rng: random.Random) -> Json:
    return {"ports": {"steady": {"rate_bps": rng.randint(20, 100) * 1_000_000}}}


def configuration(memif: Path, rng: random.Random) -> Json:
    ports: Json = {
        name: {"device": f"net_af_packet{n},iface={name},framecnt=1024", "mac": ROUTER_MAC,
               "mtu": MTU, "mpls": True} for n, name in enumerate(PORTS)}
    ports["in"]["addresses"] = ["198.18.0.254/24"]
    ports["memif"] = {"device": f"net_memif0,role=server,socket={memif},socket-abstract=no",
                      "mac": ROUTER_MAC}
    hops = {f"hop{n}": {"port": PORTS[1 + n % 2], "mac": f"02:00:00:00:01:0{n}"} for n in range(4)}
    sids = [SWAPPED, *range(16010, 16018)]
    return {
        "router": {"name": "soak", "slicing": {"bits": 8, "spi_bit": 0},
                   "marking": {"period_ms": 100}},
        "ports": ports,
        "nexthops": {**hops, "peer": {"port": "memif", "mac": "02:00:00:00:02:01"}},
        "nodes": {f"r{sid}": node(rng) for sid in sids},
        "sids": {sid: {"type": "node", "node": f"r{sid}"} for sid in sids},
        "labels": {SWAPPED: paths(SWAPPED, rng), LOCAL: {"local": True}},
        "policies": {"used": {**policy(rng), "bsid": BSID}},
        "slices": {1: shaped(rng)},
        "flows": {1000: {}},
        "routes": {
            "198.19.0.0/24": {"policy": "used"},
            "2001:db8:9::/48": {"policy": "used"},
            "198.19.1.0/24": {"policy": "used", "slice": 1},
            "198.19.2.0/24": {"policy": "used", "flow_id": 1000},
            "198.19.3.0/24": {"paths": [{"via": "peer"}]},
        },
    }


def change_in_use(rng: random.Random) -> Json:
    """A patch to an entry that the traffic takes."""
    patches: list[Json] = [
        {"policies": {"used": {**policy(rng), "bsid": BSID}}},
        {"labels": {SWAPPED: paths(rng.randint(20000, 29999), rng)}},
        {"nodes": {f"r{rng.randint(16010, 16017)}": node(rng)}},
        {"slices": {1: shaped(rng)}},
        {"nexthops": {"hop0": {"port": "steady", "mac": "02:00:00:00:01:00",
                               "up": rng.random() < 0.7}}},
    ]
    return rng.choice(patches)


def passing_entries(n: int, rng: random.Random) -> Json:
    """Keys that do not come again soon, so that whatever is kept for a key shows as growth."""
    scattered = n * 40503 % 65536
    return {
        "policies": {f"policy{n}": policy(rng)},
        "labels": {100000 + n % 900000: paths(SWAPPED, rng)},
        "routes": {f"10.{scattered >> 8}.{scattered & 255}.16/28": {"policy": f"policy{n}"},
                   f"2001:db8:a:{scattered:x}::/64": {"segments": [SWAPPED, 200000 + scattered]}},
        "classifiers": {f"rule{n}": {"match": {"protocol": 6, "dst_port": scattered},
                                     "policy": f"policy{n}"}},
    }


def change_in_passing(n: int, rng: random.Random) -> Json:
    patch = passing_entries(n, rng)
    if n >= LIFETIME:
        for table, entries in passing_entries(n - LIFETIME, rng).items():
            patch[table].update(dict.fromkeys(entries))
    return patch


def unstamped_frame(kind: Kind, rng: random.Random) -> bytes:
    """A frame of a random flow and size, all but its stamp."""
    labels, destination, ttl = kind
    padding = bytes(rng.choice([6, 6, 6, 500, 1400]))
    header = struct.pack("!HHHH", rng.randint(1024, 65535), 5000, 8 + len(padding) + STAMP.size, 0)
    source = "2001:db8:1::1" if ":" in destination else "198.18.0.1"
    packet = ip_packet(source, destination, header + padding + bytes(STAMP.size), ttl=ttl)
    stack = b"".join(
        struct.pack("!I", (label or rng.randint(16, 0xFFFFF)) << 12 | (depth == len(labels)) << 8
                    | (64 if label else 0)) for depth, label in enumerate(labels, 1))
    ethertype = "8847" if labels else "86dd" if ":" in destination else "0800"
    ethernet = bytes.fromhex(ROUTER_MAC.replace(":", "") + "02000000ff01" + ethertype)
    return ethernet + stack + packet[:-STAMP.size]
