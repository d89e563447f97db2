"""TI-LFA (RFC 9855). Packets follow each repair through routers that do not know of the failure."""

import itertools
import json
import random

import pytest

from harness.programs import run
from signalling import isis
from signalling.feed import read

ADJACENCY_FIRST = 900000


class Network:
    """IS-IS routers with SRGBs that all differ. `metrics` has an entry for each direction."""

    def __init__(self, metrics, no_php=(), without_adjacency_sids=()):
        self.metrics, self.no_php = metrics, set(no_php)
        self.without_adjacency_sids = without_adjacency_sids
        self.routers = sorted({near for near, _ in metrics})

    def frames(self):
        return [isis.lsp(
            n, isis.hostname(f"r{n}"),
            isis.capability(f"10.0.0.{n}", isis.srgb((1000 * n, 1000)), isis.msd({2: 3})),
            *(isis.neighbor(far, metric, *[isis.adjacency_sid(ADJACENCY_FIRST + far)]
                            * (n not in self.without_adjacency_sids))
              for (near, far), metric in self.metrics.items() if near == n),
            isis.prefix(f"10.0.0.{n}/32", isis.prefix_flags(isis.PREFIX_NODE | isis.PREFIX_ELC),
                        isis.prefix_sid(n, isis.SID_NODE | isis.SID_NO_PHP * (n in self.no_php))),
            isis.prefix(f"10.1.{n}.0/24")) for n in self.routers]

    def distances(self, failed=()):
        found = {(a, b): 0 if a == b else float("inf") for a in self.routers for b in self.routers}
        found.update({link: metric for link, metric in self.metrics.items()
                      if set(link) != set(failed)})
        for via, a, b in itertools.product(self.routers, repeat=3):
            found[a, b] = min(found[a, b], found[a, via] + found[via, b])
        return found

    def journeys(self, distances, at, stack, destination):
        """Each sequence of routers that a packet can take from `at`, by the old shortest paths."""
        if stack and stack[0] > ADJACENCY_FIRST:
            steps = [(stack[0] - ADJACENCY_FIRST, stack[1:])]
        else:
            assert not stack or stack[0] // 1000 == at, f"r{at} does not know {stack[0]}"
            goal = stack[0] % 1000 if stack else destination
            if goal == at:
                yield from self.journeys(distances, at, stack[1:], destination) if stack else [[at]]
                return
            steps = [(far, stack[1:] if not stack or (far == goal and far not in self.no_php)
                      else [1000 * far + goal, *stack[1:]])
                     for (near, far), metric in self.metrics.items()
                     if near == at and metric + distances[far, goal] == distances[at, goal]]
        for far, rest in steps:
            for journey in self.journeys(distances, far, rest, destination):
                yield [at, *journey]


def symmetric(*links):
    return {ends: metric for a, b, metric in links for ends in [(a, b), (b, a)]}


def random_network(rng):
    count = rng.randint(5, 12)
    pairs = [(n, rng.randrange(1, n)) for n in range(2, count + 1)]
    pairs += [tuple(rng.sample(range(1, count + 1), 2)) for _ in range(rng.randint(1, 5))]
    metrics = symmetric(*((a, b, rng.choice([1, 1, 2, 3, 20])) for a, b in pairs))
    metrics.update({link: rng.randint(1, 30) for link in rng.sample(sorted(metrics), 2)})
    return Network(metrics, no_php=rng.sample(range(1, count + 1), 2))


def backups(paths):
    return [path for path in paths if path.get("backup")]


@pytest.mark.parametrize("seed", range(3))
def test_every_repair_takes_the_post_convergence_path(seed):
    rng = random.Random(seed)
    depths = set()
    for _ in range(25):
        network = random_network(rng)
        before = network.distances()
        tables = read(network.frames(), "--self", "r1", "--ti-lfa")
        for destination in network.routers[1:]:
            for paths in (tables.labels[str(1000 + destination)]["paths"],
                          tables.routes[f"10.1.{destination}.0/24"]["paths"]):
                primaries = [int(path["via"][1:]) for path in paths if not path.get("backup")]
                shortest = network.distances((1, primaries[0]))[1, destination]
                if len(primaries) > 1 or shortest == float("inf"):
                    assert not backups(paths)
                    continue
                backup, = backups(paths)
                depths.add(len(backup["out"]))
                assert backup["neighbor"] == backup["via"]
                for journey in network.journeys(before, int(backup["via"][1:]), backup["out"],
                                                destination):
                    links = list(zip([1, *journey], journey))
                    assert journey[-1] == destination and (1, primaries[0]) not in links
                    assert sum(network.metrics[link] for link in links) == shortest
    assert {0, 1, 2, 3} <= depths


RING = symmetric((1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1), (5, 6, 1), (6, 1, 1))


@pytest.mark.parametrize("metrics, via, out", [
    (symmetric((1, 2, 1), (1, 3, 1), (3, 2, 1)), "r3", []),
    (symmetric((1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1), (5, 1, 1)), "r5", [5004, 4002]),
    ({**RING, (4, 5): 50, (5, 4): 50}, "r6", [6005, ADJACENCY_FIRST + 4, 4002]),
], ids=["5.1 a direct neighbour", "5.2 a PQ node", "5.3 adjacent P and Q nodes"])
def test_the_kinds_of_repair_rfc9855_5(metrics, via, out):
    tables = read(Network(metrics).frames(), "--self", "r1", "--ti-lfa")
    backup, = backups(tables.labels["1002"]["paths"])
    assert (backup["via"], backup["out"]) == (via, out or [3002])


def test_no_repair_is_better_than_a_loop():
    network = Network({**RING, (4, 5): 50, (5, 4): 50}, without_adjacency_sids=[5])
    assert not backups(read(network.frames(), "--self", "r1", "--ti-lfa").labels["1002"]["paths"])


def test_backups_are_added_only_on_request():
    assert not backups(read(Network(RING).frames(), "--self", "r1").labels["1002"]["paths"])


def test_a_repair_gets_its_pairs():
    document = read(Network({**RING, (4, 5): 50, (5, 4): 50}).frames(), "--self", "r1",
                    "--ti-lfa").document
    document.update(
        router={"name": "r1"}, policies={"p": {"candidates": [{"lists": [{"segments": [1002]}]}]}},
        ports={hop["port"]: {"device": f"net_null_{name}"}
               for name, hop in document["nexthops"].items()})
    explanation = json.loads(run("elsrctl", "--json", "explain", "--config", "-", "p",
                                 input=json.dumps(document)).stdout)
    _, repair = explanation["candidates"][0]["lists"][0]["stacks"]
    assert repair["stack"] == [6005, "ELI", "EL", ADJACENCY_FIRST + 4, 4002, "ELI", "EL"]
    assert (repair["served"], repair["unserved"]) == (["r6", "r3", "r4"], [])
    assert explanation["warnings"] == []
