"""The benchmark's cases, and the ratios that each is judged by."""

from dataclasses import dataclass, field, replace

from .workload import PAIR, SID, SWAPPED_SID, Action, Stack, Workload


@dataclass(frozen=True)
class Comparison:
    entrant: str
    against: str
    target: float | None = None


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    workload: Workload
    peers: tuple[str, ...] = ()
    # Other work for elsrd, run in the same turns. With no peers, the first is the baseline.
    references: dict[str, Workload] = field(default_factory=dict)
    comparisons: tuple[Comparison, ...] = ()
    # Also run each router with its best burst size.
    tunes_bursts: bool = False
    # Also find each router's no-drop rate, and its latency at half of that.
    paces: bool = False


def swap_with(more_labels: Stack) -> Workload:
    below = (*more_labels, *PAIR)
    size = max(64, 14 + 4 * (1 + len(below)) + 20 + 8 + 6 + 4)
    return Workload(Action.SWAP, (SID, *below), (SWAPPED_SID, *below), frame_size=size)


def against_peers(vpp: float | None = None, same_driver: float | None = None
                  ) -> tuple[Comparison, ...]:
    return (Comparison("elsrd", "testpmd"), Comparison("elsrd", "testpmd-best"),
            Comparison("elsrd-best", "testpmd-best"), Comparison("elsrd", "vpp", vpp),
            Comparison("elsrd", "ovs"), Comparison("elsrd-dpdk-memif", "testpmd", same_driver),
            Comparison("elsrd-dpdk-memif", "vpp"))


def busy(scenario: str) -> Workload:
    return Workload(Action.SWAP, self_fed=True, scenario=scenario)


def busy_case(name: str, title: str, plain: str, target: float | None = None) -> Case:
    return Case(name, f"{title}, with no generator", busy(name), references={plain: busy(plain)},
                comparisons=(Comparison("elsrd", plain, target),))


def spread_case(name: str, title: str, work: Workload) -> Case:
    return Case(name, f"{title}, with no generator", replace(work, workers=2),
                references={"one-worker": work,
                            "two-spread": replace(work, workers=2, spread=True)},
                comparisons=(Comparison("elsrd", "one-worker"),
                             Comparison("two-spread", "one-worker")))


def patched(name: str, title: str, quiet: Workload) -> Case:
    return Case(name, title, replace(quiet, patches_per_second=1000), references={"quiet": quiet},
                comparisons=(Comparison("elsrd", "quiet", 0.97),))


IMPOSE = Workload(Action.IMPOSE, outgoing=(SID, *PAIR))
IMPOSE_IPV6 = replace(IMPOSE, ipv6=True, frame_size=72)
SWAP = swap_with(())
POP = Workload(Action.POP, (SID,))
EGRESS = Workload(Action.EGRESS, (SID, *PAIR))
SWAP_DEEP = swap_with(tuple(range(24001, 24008)))
TEN_SEGMENTS = replace(IMPOSE, outgoing=(SID, 24001, 24002, *PAIR, 24003, 24004, 24005, *PAIR,
                                         24006, 24007, 24008, 24009, *PAIR))
SELF_FED = replace(IMPOSE, self_fed=True)
SWAP_SELF_FED = replace(SWAP, self_fed=True)

ALL_PEERS = ("testpmd", "vpp", "ovs")
# OVS forwards from a flow cache, which short turns cannot fill from a large table.
TABLE_PEERS = ("testpmd", "vpp")

CASES = (
    Case("impose", "IPv4, impose SID + ELI + EL, 4 paths", IMPOSE, ALL_PEERS,
         comparisons=against_peers(2.0, 0.75), tunes_bursts=True, paces=True),
    Case("swap", "Swap on the EL, 4 paths", SWAP, ALL_PEERS,
         comparisons=against_peers(2.3, 0.80), tunes_bursts=True, paces=True),
    Case("pop", "Pop to IPv4", POP, ALL_PEERS,
         comparisons=against_peers(2.0, 0.80), tunes_bursts=True),
    Case("egress", "Pop SID + ELI + EL, then route IPv4", EGRESS, ("testpmd",),
         comparisons=against_peers()),
    Case("ipv6", "IPv6, impose SID + ELI + EL, 4 paths, 72-byte frames", IMPOSE_IPV6, ALL_PEERS,
         comparisons=against_peers(2.0)),
    Case("imix", "IPv4, impose SID + ELI + EL, 4 paths, IMIX", replace(IMPOSE, frame_size="imix"),
         TABLE_PEERS, comparisons=against_peers()),
    Case("routes-100k", "Impose, 100,000 IPv4 routes, random destinations",
         replace(IMPOSE, routes=100_000), TABLE_PEERS, comparisons=against_peers(2.0)),
    Case("routes-1m", "Impose, 1,000,000 IPv4 routes, random destinations",
         replace(IMPOSE, routes=1_000_000), TABLE_PEERS, comparisons=against_peers(2.7)),
    Case("ipv6-100k", "Impose, 100,000 IPv6 routes, random destinations, 72-byte frames",
         replace(IMPOSE_IPV6, routes=100_000), TABLE_PEERS, comparisons=against_peers()),
    Case("segments", "Impose ten segments with three pairs", TEN_SEGMENTS,
         references={"one-segment": IMPOSE},
         comparisons=(Comparison("elsrd", "one-segment", 0.85),)),
    Case("depth", f"Swap on an EL at depth 10, {SWAP_DEEP.frame_size}-byte frames", SWAP_DEEP,
         references={"depth-3": SWAP,
                     "depth-3-same-size": replace(SWAP, frame_size=SWAP_DEEP.frame_size)},
         comparisons=(Comparison("elsrd", "depth-3", 0.90),
                      Comparison("elsrd", "depth-3-same-size", 0.90))),
    # Checking deep stacks can be more work for the generator than switching them is for elsrd.
    Case("depth-self-fed", "Swap on an EL at depth 10, with no generator",
         replace(SWAP_DEEP, self_fed=True), references={"depth-3": SWAP_SELF_FED},
         comparisons=(Comparison("elsrd", "depth-3", 0.90),)),
    # With two cores the control thread takes the generator's; a long ring rides that out.
    patched("patches", "Impose under 1000 patches a second, statistics polled",
            replace(IMPOSE, ring=16384)),
    patched("patches-self-fed", "Impose under 1000 patches a second, with no generator", SELF_FED),
    busy_case("vlan", "Swap between VLAN ports", "one-label"),
    busy_case("labels", "Swap over 10,000 labels with differing weights", "one-label", 0.75),
    busy_case("mix", "A random mix of IPv4, IPv6, swaps, pops and deep stacks", "one-label", 0.80),
    busy_case("slices", "Impose into 256 shaped slices, given by routes", "unmarked"),
    busy_case("classifiers", "Impose into 256 shaped slices, by classifier", "unmarked", 0.55),
    busy_case("flow-ids", "Impose 256 Flow-IDs", "unmarked", 0.70),
    busy_case("vrfs", "Pop the label of one of 1000 VRFs, and route there", "no-vrfs"),
    spread_case("workers", "Swap on two workers with a queue each", SWAP_SELF_FED),
    spread_case("workers-heavy", "Classify into 256 slices on two workers", busy("classifiers")),
    spread_case("workers-rules", "Classify by 10,000 rules on two workers", busy("rules")),
)
