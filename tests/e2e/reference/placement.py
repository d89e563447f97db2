"""Where ELI/EL pairs go. A position is the index of the segment that the pair follows."""

from itertools import combinations
from typing import NamedTuple


class Segment(NamedTuple):
    allows_pair: bool = False
    refuses_pair: bool = False  # known to lack ELC, so that even a marker is skipped
    reader_erlds: tuple = ()
    needs_balance: bool = False


def describe(document, label):
    sid = document.get("sids", {}).get(str(label))
    if sid is None:
        return Segment()

    def node(name):
        return document.get("nodes", {}).get(name, {})

    owner = node(sid["node"])
    has_erld = "erld" in owner
    if sid["type"] == "adjacency":
        flags = [owner.get("elc"), *(node(name).get("elc") for name in sid["neighbors"])]
    elif sid["type"] == "binding" or "elc" in sid:
        flags, has_erld = [sid.get("elc")], True
    else:
        flags = [owner.get("elc")]
    return Segment(
        allows_pair=all(flags) and has_erld,
        refuses_pair=False in flags,
        reader_erlds=tuple(node(name).get("erld", 0) for name in sid.get("transit", [sid["node"]])),
        needs_balance=sid.get("balance", sid["type"] != "adjacency"))


def el_depth(index, positions):
    """How deep the nearest EL lies while segment `index` is on top (RFC 8662 section 4)."""
    return min((position - index + 3 for position in positions if position >= index),
               default=float("inf"))


def optimal(segments, allowed, budget):
    def merit(positions):
        served = sum(el_depth(index, positions) <= erld
                     for index, segment in enumerate(segments) if segment.needs_balance
                     for erld in segment.reader_erlds)
        return served, -len(positions), positions[::-1]

    choices = (choice for count in range(1, budget + 1) for choice in combinations(allowed, count))
    return max(choices, key=merit, default=())


def rfc8662(segments, allowed, budget):
    """The sample algorithm of RFC 8662 section 8."""
    positions = []
    for index in reversed(allowed):
        erld = min(segments[index].reader_erlds)
        if len(positions) < budget and (not positions or el_depth(index, positions) > erld > 2):
            positions.append(index)
    return positions


def bottom(_segments, allowed, budget):
    return allowed[-1:] if budget else []


def none(_segments, _allowed, _budget):
    return []


def place(strategy, segments, budget):
    allowed = [index for index, segment in enumerate(segments) if segment.allows_pair]
    strategies = {function.__name__: function for function in (optimal, rfc8662, bottom, none)}
    return strategies[strategy](segments, allowed, budget)
