"""The placement `balanced`, against exhaustive search and as `explain` shows it."""

import json
import random

import pytest

from harness.programs import run
from reference import forks as model

FIRST_LABEL = 16000


def document(nodes, segments, sids=(), **router):
    return {
        "router": {"name": "r0", "placement": "balanced", **router},
        "ports": {"core": {"device": "net_null0"}},
        "nexthops": {"out": {"port": "core", "mac": "02:00:00:00:00:01"}},
        "nodes": nodes,
        "sids": {**{str(FIRST_LABEL + int(name[1:])): {"type": "node", "node": name}
                    for name in nodes}, **dict(sids)},
        "policies": {"p": {"candidates": [{"lists": [{"segments": segments, "via": ["out"]}]}]}},
    }


def explain(config, *options):
    out = run("elsrctl", "--json", "explain", "--config", "-", "p", *options,
              input=json.dumps(config)).stdout
    return json.loads(out)["candidates"][0]["lists"][0]["stacks"][0]


def positions_in(stack):
    return tuple(entry["segment"] for entry in stack["entries"] if entry["role"] == "entropy")


@pytest.mark.parametrize("seed", range(4))
def test_it_equals_exhaustive_search(seed):
    rng = random.Random(seed)
    differs_from_optimal = 0
    for _ in range(30):
        nodes = model.random_nodes(rng, 24)
        stops = rng.sample(sorted(set(nodes) - {"r0"}), rng.randint(1, 9))
        room = rng.randint(1, 9)
        config = document(nodes, [FIRST_LABEL + int(name[1:]) for name in stops],
                          msd=len(stops) + room)
        forks = model.forks_of(nodes, "r0", stops)
        allowed = [index for index, name in enumerate(stops) if nodes[name]["elc"]]
        best = model.balanced(nodes, forks, allowed, room // 2)
        blind = {fork[:2] for fork in model.blind_forks(nodes, forks, best)}

        stack = explain(config)
        assert positions_in(stack) == best
        assert stack["forks"] == [
            {"router": name, "segment": index, "share": pytest.approx(float(weight)),
             "blind": (index, name) in blind}
            for index, weights in enumerate(forks) for name, weight in sorted(weights.items())]
        config["router"]["placement"] = "optimal"
        differs_from_optimal += positions_in(explain(config)) != best
    assert differs_from_optimal >= 3


def chain(**changes):
    """r0 to r4 in a row, each reading three labels."""
    nodes = {f"r{index}": {"elc": True, "erld": 3, "links": [{"to": f"r{index + 1}"}]}
             for index in range(5)}
    nodes["r4"]["links"] = []
    for name, links in changes.items():
        nodes[name]["links"] = links
    return nodes


ADJACENCY = {"type": "adjacency", "node": "r1", "neighbors": ["r2"]}


@pytest.mark.parametrize("nodes, sid, expected", [
    (chain(), {"type": "node", "node": "r2"}, (2,)),
    (chain(r1=[{"to": "r2"}] * 2), {"type": "node", "node": "r2"}, (1,)),
    (chain(r1=[{"to": "r2"}, {"to": "r2", "metric": 2}]), {"type": "node", "node": "r2"}, (2,)),
    (chain(r1=[{"to": "r2", "members": 2}]), {"type": "node", "node": "r2"}, (1,)),
    (chain(r1=[{"to": "r2"}] * 2), {"type": "node", "node": "r2", "balance": False}, (2,)),
    (chain(), {"type": "node", "node": "r2", "transit": ["r1"]}, (1,)),
    (chain(), ADJACENCY, (2,)),
    (chain(), {**ADJACENCY, "balance": True}, (1,)),
    (chain(r1=[{"to": "r2", "members": 2}]), ADJACENCY, (1,)),
], ids=["one way", "parallel links", "unequal links", "bundle", "balance false", "transit",
        "adjacency", "adjacency set", "adjacency on a bundle"])
def test_what_counts_as_a_fork(nodes, sid, expected):
    assert positions_in(explain(document(nodes, [16001, 500, 16004], {"500": sid}))) == expected


def test_every_reader_of_sliced_traffic_is_a_fork():
    config = document(chain(), [16002, 16004], slicing={"bits": 8, "spi_bit": 0})
    assert positions_in(explain(config)) == (1,)
    stack = explain(config, "--sliced")
    assert positions_in(stack) == (0, 1)
    assert [(fork["router"], fork["share"]) for fork in stack["forks"]] == \
        [("r1", 1), ("r2", 1), ("r3", 1)]


def test_explain_names_the_forks_for_people():
    nodes = chain(r1=[{"to": "r2"}] * 2, r3=[{"to": "r4", "members": 2}])
    text = run("elsrctl", "explain", "--config", "-", "p",
               input=json.dumps(document(nodes, [16002, 16004], msd=4))).stdout
    assert "fork at r1 on 16002: 100% of the traffic, blind\n" in text
    assert "fork at r3 on 16004: 100% of the traffic, served\n" in text
