"""The `balanced` placement as docs/placement.md defines it: exact fractions, exhaustive search."""

import heapq
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

from .placement import el_depth


def distances_to(nodes, target):
    found, queue = {}, [(0, target)]
    while queue:
        distance, name = heapq.heappop(queue)
        if name not in found:
            found[name] = distance
            for other, node in nodes.items():
                for link in node["links"]:
                    if link["to"] == name:
                        heapq.heappush(queue, (distance + link["metric"], other))
    return found


def even_split(nodes, source, target):
    """The share that reaches each fork, and that of each link as (router, index in `links`)."""
    distance = distances_to(nodes, target)
    arriving = defaultdict(Fraction, {source: Fraction(1)})
    forks, loads = {}, {}
    for name in sorted(distance, key=distance.get, reverse=True)[:-1]:
        ways = [(index, link) for index, link in enumerate(nodes[name]["links"])
                if distance[link["to"]] + link["metric"] == distance[name]]
        if arriving[name] and sum(link.get("members", 1) for _, link in ways) > 1:
            forks[name] = arriving[name]
        for index, link in ways:
            loads[name, index] = arriving[name] / len(ways)
            arriving[link["to"]] += loads[name, index]
    return forks, loads


def forks_of(nodes, headend, stops):
    """For each node segment, the weight of each fork. The headend needs no EL."""
    forks = [even_split(nodes, start, end)[0] for start, end in zip([headend, *stops], stops)]
    forks[0].pop(headend, None)
    return forks


def blind_forks(nodes, forks, positions):
    return [(index, name, weight) for index, weights in enumerate(forks)
            for name, weight in weights.items()
            if el_depth(index, positions) > nodes[name].get("erld", 0)]


def balanced(nodes, forks, allowed, budget):
    def merit(positions):
        blind = sum(weight for _, _, weight in blind_forks(nodes, forks, positions))
        return -blind, -len(positions), positions[::-1]

    choices = (choice for count in range(1, budget + 1) for choice in combinations(allowed, count))
    return max(choices, key=merit, default=())


def random_nodes(rng, count):
    """A ring with chords. Few metrics, so many paths are equal; some links are parallel."""
    names = [f"r{index}" for index in range(count)]
    nodes = {name: {"elc": rng.random() < 0.9, "erld": rng.choice([2, 3, 3, 4, 5, 6]), "links": []}
             for name in names}
    pairs = [*zip(names, names[1:] + names[:1]), *(rng.sample(names, 2) for _ in names)]
    for a, b in pairs:
        link = {"metric": rng.choice([1, 1, 1, 2]), "members": rng.choice([1] * 9 + [4])}
        nodes[a]["links"].append({"to": b, **link})
        nodes[b]["links"].append({"to": a, **link})
    return nodes
