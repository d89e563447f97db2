"""Turns rates into ratios, as the JSON document that the table and the chart are drawn from."""

import os
import platform
import re
import statistics
from collections.abc import Sequence
from pathlib import Path

from elsrlib import Json

from .cases import Case, Comparison
from .entrant import Entry

# A round trip takes about 100 ns between CPUs that share a cache, and over 300 between chiplets.
NEAR_NS = 250
# A distance that came up in fewer rounds than this says too little.
DISTANCE_ROUNDS_MIN = 3


def spread(values: Sequence[float]) -> Json | None:
    if not values:
        return None
    low, median, high = (statistics.quantiles(values, method="inclusive") if len(values) > 1
                         else [values[0]] * 3)
    return {"median": round(median, 4), "q1": round(low, 4), "q3": round(high, 4)}


def ratio(entry: Entry, against: Entry) -> Json | None:
    """Of turns in the same round, which met the machine at much the same speed."""
    return spread([rate / other for rate, other in zip(entry.rates, against.rates) if other])


def distance(round_trips_ns: Sequence[int]) -> str | None:
    """How far apart the host had the two CPUs, or None if it moved them meanwhile."""
    if max(round_trips_ns) < NEAR_NS:
        return "near"
    return "far" if min(round_trips_ns) >= NEAR_NS else None


def ratios_by_distance(entry: Entry, against: Entry) -> Json:
    """Of the rounds in which both turns had the same distance from start to end."""
    ratios: dict[str | None, list[float]] = {"near": [], "far": [], None: []}
    for rate, other, trips, other_trips in zip(entry.rates, against.rates, entry.round_trips_ns,
                                               against.round_trips_ns):
        if other:
            ratios[distance(trips + other_trips)].append(rate / other)
    return {name: {"rounds": len(values), "ratio": spread(values)}
            for name, values in ratios.items() if name and len(values) >= DISTANCE_ROUNDS_MIN}


def describe_burst(entry: Entry) -> str:
    if entry.burst:
        return f"{entry.burst} (best)"
    if given := re.search(r"--burst[ =](\d+)", " ".join(entry.arguments)):
        return f"{given[1]} (given)"
    return entry.driver.describe_default_burst(entry.program) if entry.rates else "-"


def describe_entry(entry: Entry, baseline: Entry) -> Json:
    idle = spread(entry.idle_shares)
    return {
        "name": entry.name,
        "burst": describe_burst(entry),
        "arguments": list(entry.arguments),
        "mpps": spread([rate / 1e6 for rate in entry.rates]),
        "ratio": ratio(entry, baseline),
        "generator_idle": idle["median"] if idle else None,
        "lost": entry.lost,
        "patches_per_second": entry.patches_per_second,
        "huge_page_bytes": entry.huge_page_bytes,
        "forwarding_cycles": entry.forwarding_cycles and round(entry.forwarding_cycles, 1),
        "no_drop_mpps": entry.no_drop_pps and round(entry.no_drop_pps / 1e6, 2),
        "half_load_latency_ns": entry.latency_ns,
        "faults": sorted(entry.faults),
        "remarks": sorted(entry.remarks),
        "round_trips_ns": entry.round_trips_ns,
        "turns_mpps": [round(rate / 1e6, 3) for rate in entry.rates],
    }


def compare(comparison: Comparison, entry: Entry, against: Entry) -> Json:
    measured = ratio(entry, against)
    distances = ratios_by_distance(entry, against)
    met = None
    if comparison.target is not None and measured is not None:
        # A rate does not count if the output was wrong, or if the patches fell behind.
        patched = (entry.patches_per_second or 0) >= 0.97 * entry.workload.patches_per_second
        lowest = min(each["median"] for each in
                     (measured, *(found["ratio"] for found in distances.values())))
        met = lowest >= comparison.target and patched and not entry.faults and not against.faults
    return {"entrant": entry.name, "against": against.name, "ratio": measured,
            "distances": distances, "target": comparison.target, "met": met}


def describe_case(case: Case, entries: list[Entry], variants: Sequence[str]) -> Json:
    by_name = {entry.name: entry for entry in entries}
    comparisons = [*case.comparisons, *(Comparison(name, "elsrd") for name in variants)]
    return {
        "name": case.name,
        "title": case.title,
        "baseline": entries[0].name,
        "entrants": [describe_entry(entry, entries[0]) for entry in entries],
        "comparisons": [compare(each, by_name[each.entrant], by_name[each.against])
                        for each in comparisons if {each.entrant, each.against} <= set(by_name)],
    }


def describe_machine() -> Json:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)", cpuinfo, re.M))
    return {"cpu": fields.get("model name", platform.machine()),
            "cpu_family": fields.get("cpu family"), "cpu_model": fields.get("model"),
            "cpus": os.cpu_count(), "virtual": " hypervisor" in cpuinfo,
            "kernel": platform.release(), "load_at_start": round(os.getloadavg()[0], 2)}
