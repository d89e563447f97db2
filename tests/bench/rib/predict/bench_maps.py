#!/usr/bin/python3
"""The placements on the ISP maps of $ELSR_CORPUS/topologies, and the cost of large networks.

Prints the table of docs/placement.md. `bench_maps.py DIR` also leaves each map's document there.
"""

import json
import os
import random
import resource
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "e2e"))

from harness.programs import bench_size, run  # noqa: E402

POLICIES = bench_size(10_000, 100)
SEGMENTS = 5


def timed(*args, document):
    """The output of elsrctl, and the CPU seconds that it took."""
    def cpu_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = cpu_s()
    return run("elsrctl", *args, input=json.dumps(document)).stdout, cpu_s() - before


def read_map(file, rng):
    """Repetita's format. The maps have no ERLDs or MSDs, so those are drawn."""
    routers, edges = (part.strip().splitlines()[2:] for part in file.read_text().split("\nEDGES"))
    names = [line.split()[0] for line in routers]
    nodes = {name: {"elc": True, "erld": rng.randint(3, 10), "links": [],
                    "msd": SEGMENTS + 2 * rng.randint(1, 3)} for name in names}
    for _, source, target, weight, *_ in map(str.split, edges):
        nodes[names[int(source)]]["links"].append({"to": names[int(target)], "metric": int(weight)})
    return nodes


def compare_placements(file, keep):
    rng = random.Random(1)
    nodes = read_map(file, rng)
    stops = [rng.sample(sorted(nodes), 1 + SEGMENTS) for _ in range(POLICIES)]
    document = {"nodes": nodes, "policies": {
        f"p{index}": {"headend": headend, "segments": segments}
        for index, (headend, *segments) in enumerate(stops)}}
    if keep:
        (keep / f"{file.stem}.json").write_text(json.dumps(document))
    out, seconds = timed("--json", "predict", "-", document=document)
    result = json.loads(out)
    assert result["policies"] == POLICIES, result["warnings"][:3]
    cells = [f"{each['blind_traffic'] / POLICIES:.2f} ({each['pairs'] / POLICIES:.2f})"
             for each in result["placements"].values()]
    print(f"| {file.stem} | {len(nodes)} | {' | '.join(cells)} | {seconds:.1f} s |")


def ring_with_chords(count, rng):
    return [[(index + step) % count for step in (1, -1, 17, -17, 230, -230)]
            for index in range(count)]


def random_graph(count, rng):
    peers = [[(index - 1) % count, (index + 1) % count] for index in range(count)]
    for index in range(count):
        peers[index].append(rng.randrange(count))
        peers[peers[index][-1]].append(index)
    return peers


def time_loading(shape, count):
    rng = random.Random(1)
    document = {
        "router": {"name": "r0", "placement": "balanced"},
        "ports": {"core": {"device": "net_null0"}},
        "nexthops": {"a": {"port": "core", "mac": "02:00:00:00:00:0a"}},
        "nodes": {f"r{index}": {
            "elc": True, "erld": rng.randint(3, 10),
            "links": [{"to": f"r{peer}", "metric": rng.choice([10, 20])} for peer in peers],
        } for index, peers in enumerate(shape(count, rng))},
        "sids": {16000 + index: {"type": "node", "node": f"r{index}"} for index in range(count)},
        "policies": {f"p{index}": {"candidates": [{"lists": [{
            "via": ["a"], "segments": [16000 + rng.randrange(count) for _ in range(4)],
        }]}]} for index in range(POLICIES)},
    }
    _, seconds = timed("check", "--strict", "-", document=document)
    print(f"{shape.__name__}, {count} nodes, {POLICIES} policies of 4 segments: "
          f"compiled in {seconds:.1f} s")


def main():
    keep = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    corpus = os.environ.get("ELSR_CORPUS")
    print("| Map | Routers | `none` | `bottom` | `rfc8662` | `optimal` | `balanced` | CPU time |")
    for file in sorted(Path(corpus).glob("topologies/*.graph")) if corpus else []:
        compare_placements(file, keep)
    for shape in ring_with_chords, random_graph:
        for count in bench_size([1000, 10_000], [300]):
            time_loading(shape, count)


main()
