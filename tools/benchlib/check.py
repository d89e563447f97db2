"""Checks what a router sent against what the workload asked for."""

from collections.abc import Iterator
from dataclasses import dataclass

from elsrlib.packets import checksum, udp_checksum

from .generator import Trial
from .workload import ROUTER_MAC, TTL, Action, Workload

# With this many flows, chance alone all but never takes a path this far from an even share.
FLOWS_TO_JUDGE = 1000
IMBALANCE_ALLOWED = 0.4


@dataclass(frozen=True)
class Finding:
    text: str
    # A router that only takes a shortcut still did enough of the work to be compared.
    shortcut: bool = False


def check_frame(frame: bytes, label_count: int, ipv6: bool) -> Iterator[Finding]:
    packet = frame[14 + 4 * label_count:]
    ethertype = 0x8847 if label_count else 0x86dd if ipv6 else 0x0800
    if frame[12:14] != ethertype.to_bytes(2, "big") or len(packet) < (48 if ipv6 else 28):
        yield Finding("wrong EtherType or length")
        return
    ip_ttl, addresses, udp = ((packet[7], packet[8:40], packet[40:]) if ipv6
                              else (packet[8], packet[12:20], packet[20:]))
    udp_length = int.from_bytes(udp[4:6], "big")
    if not ipv6 and checksum(packet[:20]) != 0:
        yield Finding("wrong IPv4 checksum")
    # A sample holds only the start of a long frame. The generator sends zeros in the rest.
    if udp_checksum(addresses, udp[:udp_length].ljust(udp_length, b"\0")) != 0:
        yield Finding("damaged UDP datagram")
    if TTL - 1 not in (ip_ttl, frame[17] if label_count else ip_ttl):
        yield Finding("TTL not decremented", shortcut=True)
    if frame[6:12].hex(":") != ROUTER_MAC:
        yield Finding("wrong source MAC")


def check_balance(trial: Trial, work: Workload) -> Iterator[Finding]:
    hops = len(work.next_hop_macs)
    if len(trial["paths"]) < hops:
        yield Finding(f"uses {len(trial['paths'])} of {hops} paths", shortcut=True)
    elif any(abs(path["flows"] / trial["flows"] * hops - 1) > IMBALANCE_ALLOWED
             for path in trial["paths"]):
        yield Finding("uneven paths", shortcut=True)
    if "EL" in work.outgoing and trial["entropy_labels"] < trial["flows"] / 2:
        constant = trial["entropy_labels"] == 1
        yield Finding("constant EL" if constant else "few different ELs",
                      shortcut=work.action is Action.IMPOSE)


def check_forwarded(trial: Trial, work: Workload) -> Iterator[Finding]:
    for path in trial["paths"]:
        if path["mac"] not in work.next_hop_macs:
            yield Finding(f"sent to {path['mac']}")
        if tuple(path["labels"]) != work.outgoing:
            yield Finding(f"sent the labels {path['labels']}")
        else:
            yield from check_frame(bytes.fromhex(path["sample"]), len(work.outgoing), work.ipv6)
    if trial["flows"] >= FLOWS_TO_JUDGE:
        yield from check_balance(trial, work)


def check_trial(trial: Trial, work: Workload, forwards: bool) -> Iterator[Finding]:
    """`forwards` is false for a router that should send every frame back unchanged."""
    if trial["sent"] and not trial["received"]:
        yield Finding("sent nothing back")
    for count, text in [("lost", "lost frames"), ("reordered", "reordered a flow"),
                        ("duplicated", "duplicated frames"),
                        ("flow_changes", "moved a flow to another path or EL")]:
        if trial[count]:
            yield Finding(text, shortcut=True)
    if forwards:
        yield from check_forwarded(trial, work)
    elif any((path["mac"], tuple(path["labels"])) != (ROUTER_MAC, work.incoming)
             for path in trial["paths"]):
        yield Finding("changed the frames")
