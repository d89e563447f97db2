"""What a router is asked to do, in terms that every router's driver can translate."""

import enum
import random
from dataclasses import dataclass
from functools import cache

Label = int | str
Stack = tuple[Label, ...]

ROUTER_MAC = "02:00:00:00:00:02"
NEXT_HOP_MACS = tuple(f"02:00:00:00:01:0{n}" for n in range(1, 5))
PAIR: Stack = ("ELI", "EL")
SID = 16003
SWAPPED_SID = 17003
TTL = 64
FLOWS = 1024

# Peers cannot compute an entropy label, so they push this one.
CONSTANT_EL = 99999


class Action(enum.Enum):
    IMPOSE = "look up the destination and push `outgoing`"
    SWAP = "swap the top label and choose a path by the EL"
    POP = "pop the only label and send the IP packet to that label's next hop"
    EGRESS = "pop a local label and a pair, then look up the destination"


@dataclass(frozen=True)
class Workload:
    action: Action
    incoming: Stack = ()
    outgoing: Stack = ()
    ipv6: bool = False
    routes: int = 1
    frame_size: int | str = 64  # or "imix"
    ring: int = 1024
    # The rest only elsrd can do.
    patches_per_second: int = 0
    self_fed: bool = False
    workers: int = 1
    spread: bool = False
    dpdk_driver: bool = False
    # One of scenarios.py, which then gives the tables and the frames. It is always self-fed.
    scenario: str | None = None

    @property
    def next_hop_macs(self) -> tuple[str, ...]:
        return NEXT_HOP_MACS if self.action in (Action.IMPOSE, Action.SWAP) else NEXT_HOP_MACS[:1]

    @property
    def prefixes(self) -> tuple[str, ...]:
        if self.routes > 1:
            return scattered_prefixes(self.routes, self.ipv6)
        return ("2001:2:0:1::/64",) if self.ipv6 else ("198.19.0.0/16",)


@cache
def scattered_prefixes(count: int, ipv6: bool) -> tuple[str, ...]:
    """Random /24s or /48s in random order: neighbours in the list share no cache line."""
    chosen = random.Random(count)
    if ipv6:
        # As on the Internet, the /48s gather under fewer /32s.
        blocks = chosen.sample(range(0x2400_0000, 0x2c10_0000), max(1, count // 16))
        picks = chosen.sample(range(len(blocks) << 12), count)
        return tuple(f"{blocks[n >> 12] >> 16:x}:{blocks[n >> 12] & 0xffff:x}:{n & 0xfff:x}::/48"
                     for n in picks)
    # 11.0.0.0 to 126.255.255.0 holds no address that a router must refuse.
    return tuple(f"{n >> 16}.{n >> 8 & 255}.{n & 255}.0/24"
                 for n in chosen.sample(range(11 << 16, 127 << 16), count))


def constant_labels(stack: Stack) -> list[int]:
    return [label if isinstance(label, int) else {"ELI": 7, "EL": CONSTANT_EL}[label]
            for label in stack]
