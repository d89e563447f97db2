"""elsrctl predict. tests/e2e/tooling/test_lab.py compares it with measured loads."""

import json
import random
from collections import Counter
from xml.etree import ElementTree

import pytest

from harness.programs import ROOT, run
from reference import forks as model

SHIPPED = ROOT / "config/predict/network.json"


def predict(network, *options, policies=None, status=0):
    extra = [json.dumps({"policies": policies})] if policies is not None else []
    done = run("elsrctl", "--json", "predict", "-", *extra, *options, input=json.dumps(network),
               status=status)
    return json.loads(done.stdout) if status == 0 else done.stdout + done.stderr


def shipped(**changes):
    network = json.loads(SHIPPED.read_text())
    for name, node in changes.items():
        network["nodes"][name].update(node)
    return network


def leaving(result, router, placement):
    return sorted(link["load"][placement] for link in result["links"] if link["from"] == router)


def policy(*segments, **keys):
    return {"p": {"headend": "pe1", "segments": segments, **keys}}


def test_the_shipped_example():
    result = predict(shipped())
    assert leaving(result, "p1", "optimal") == [0, 40]
    assert leaving(result, "p1", "balanced") == [20, 20]
    assert result["placements"]["optimal"]["blind_forks"] == \
        [{"router": "p1", "traffic": 40, "segments": 1, "erld": 3, "erld_needed": 4}]
    assert result["placements"]["balanced"]["blind_forks"] == []


def test_the_manual_shows_its_real_output():
    command = "elsrctl predict config/predict/network.json --placement optimal,balanced"
    shown = (ROOT / "docs/prediction.md").read_text().split(f"$ {command}\n")[1].split("```")[0]
    assert run(*command.split(), cwd=ROOT).stdout == shown


def test_random_networks_against_the_model(tmp_path):
    rng = random.Random(1)
    nodes = model.random_nodes(rng, 30)
    policies, even, blind, marked = {}, Counter(), Counter(), {}
    for name in map(str, range(100)):
        headend, *stops = rng.sample(sorted(nodes), rng.randint(2, 6))
        traffic = rng.randint(1, 1000)
        policies[name] = {"headend": headend, "segments": stops, "traffic": traffic}
        for start, end in zip([headend, *stops], stops):
            for link, share in model.even_split(nodes, start, end)[1].items():
                even[link] += share * traffic
        crossed = {link[0] for link, share in model.even_split(nodes, headend, stops[0])[1].items()
                   if share}
        popped = crossed == {headend}
        forks = model.forks_of(nodes, headend, stops)
        allowed = [index for index in range(popped, len(stops)) if nodes[stops[index]]["elc"]]
        best = model.balanced(nodes, forks, allowed, (8 - len(stops) + popped) // 2)
        for _, router, weight in model.blind_forks(nodes, forks, best):
            blind[router] += weight * traffic
        marked[name] = [word for index, stop in enumerate(stops)
                        for word in [stop, "ELP"][:1 + (index in best)]]

    result = predict({"nodes": nodes, "policies": policies}, "--msd", 8,
                     "--markers", tmp_path / "m")
    links = [(name, index) for name in sorted(nodes) for index in range(len(nodes[name]["links"]))]
    assert [link["even"] for link in result["links"]] == \
        pytest.approx([float(even[link]) for link in links])
    listed = result["placements"]["balanced"]["blind_forks"]
    assert {fork["router"]: fork["traffic"] for fork in listed} == \
        pytest.approx({router: float(traffic) for router, traffic in blind.items()})
    assert listed and listed == sorted(listed, key=lambda fork: -fork["traffic"])
    assert {name: entry["candidates"][0]["lists"][0]["segments"]
            for patch in json.loads((tmp_path / "m").read_text()).values()
            for name, entry in patch["policies"].items()} == marked

    # Whatever the forks do, each router passes on all that does not end there.
    for placement in result["placements"]:
        balance = Counter()
        for each in policies.values():
            balance[each["headend"]] += each["traffic"]
            balance[each["segments"][-1]] -= each["traffic"]
        for link in result["links"]:
            balance[link["from"]] -= link["load"][placement]
            balance[link["to"]] += link["load"][placement]
        assert list(balance.values()) == pytest.approx([0] * len(balance), abs=0.01)


def test_markers_are_a_patch_that_gives_the_headend_the_same_stack(tmp_path):
    network = shipped()
    predict(network, "--markers", tmp_path / "markers.json")
    config = {
        **network, **json.loads((tmp_path / "markers.json").read_text())["pe1"],
        "router": {"name": "pe1", "placement": "none"},
        "ports": {"core": {"device": "net_null0"}},
        "nexthops": {"p1": {"port": "core", "mac": "02:00:00:00:00:01"}},
        "labels": {"16002": {"paths": [{"via": "p1", "out": [16002]}]}},
    }
    text = run("elsrctl", "explain", "--config", "-", "to-pe2", input=json.dumps(config)).stdout
    assert "stack <16002, ELI, EL, 16009>" in text

    # A router's own document needs no headend, and its markers count under every placement.
    assert leaving(predict(config), "p1", "none") == [0.5, 0.5]


def test_a_blind_fork_fills_one_member_of_a_bundle():
    network = shipped(p1={"links": [{"to": "a1", "members": 4}]})
    link, = (link for link in predict(network)["links"] if link["from"] == "p1")
    assert link["load"]["optimal"] == link["load"]["balanced"] == 40
    assert (link["busiest_member"]["optimal"], link["busiest_member"]["balanced"]) == (40, 10)


def test_adjacencies_weights_and_preferences():
    candidates = [
        {"preference": 300, "lists": [{"segments": [99999]}]},
        {"preference": 200, "lists": [{"segments": ["p1", {"link": "a1"}, 16009], "weight": 3},
                                      {"segments": ["p1", {"link": "a2"}, 16009]}]},
        {"lists": [{"segments": [16009]}]},
    ]
    result = predict(shipped(), policies={"p": {"headend": "pe1", "candidates": candidates}})
    assert leaving(result, "p1", "none") == [0.25, 0.75]
    assert "99999 is not a known" in result["warnings"][0]


def test_an_adjacency_set_forks():
    network = shipped()
    network["sids"]["p1/24000"] = {"type": "adjacency", "node": "p1", "neighbors": ["a1", "a2"]}
    result = predict(network, policies=policy("p1", 24000, "pe2"))
    assert leaving(result, "p1", "balanced") == [0.5, 0.5]
    assert sorted(leaving(result, "a1", "none") + leaving(result, "a2", "none")) == [0, 1]


@pytest.mark.parametrize("segments, reason", [
    (["pe2", "p1"], "no path leads to p1"),
    ([{"link": "pe2"}], "pe1 has no link to pe2"),
    (["pe1"], "it does not leave pe1"),
    (["a1", "p2", "p3", "p4", "pe2", "pe2"], "its stack exceeds the MSD of 5"),
    (["pe2"] * 255, "its stack exceeds the MSD of 5"),
])
def test_a_policy_without_a_path_is_left_out(segments, reason):
    result = predict(shipped(), policies=policy(*segments))
    assert (result["policies"], result["policies_left_out"]) == (0, 1)
    assert result["warnings"] == [f'policy "p" is left out: {reason}']


@pytest.mark.parametrize("policies, message", [
    (policy("pe3"), '/policies/p/segments/0'),
    (policy("ELP", "pe2"), "must follow a segment"),
    (policy(True), "a label, a router's name"),
    (policy("pe2", traffic=-1), "/policies/p/traffic"),
    (policy("pe2", traffic="10G"), "a number, in any one unit"),
    (policy("pe2", trafic=1), "did you mean"),
    (policy("pe2", candidates=[]), "not both"),
    ({"p": {"segments": ["pe2"]}}, "headend"),
    ([], "/policies"),
])
def test_bad_policies(policies, message):
    assert message in predict(shipped(), policies=policies, status=1)


def test_bad_networks_and_options(tmp_path):
    assert "no entry of nodes has links" in predict({"nodes": {"a": {}}}, status=1)
    assert "/nodes/p1/erld" in predict(shipped(p1={"erld": "3"}), status=1)
    assert "no policies" in predict({"nodes": shipped()["nodes"]}, status=1)
    assert "not one of" in predict(shipped(), "--placement", "none,best", status=2)
    entry = '"p": {"headend": "pe1", "segments": ["pe2"]}'
    assert "given twice" in run("elsrctl", "predict", SHIPPED, '{"policies": {%s, %s}}'
                                % (entry, entry), status=1).stderr
    (tmp_path / "net.json").write_text(SHIPPED.read_text())
    run("elsrctl", "predict", tmp_path / "net.json", "--markers", tmp_path / "net.json", status=2)
    assert (tmp_path / "net.json").read_text() == SHIPPED.read_text()


def test_the_picture_shows_the_loads_and_keeps_names_as_text(tmp_path):
    name = '<script>&"'
    network = json.loads(SHIPPED.read_text().replace('"p1"', json.dumps(name)))
    predict(network, "--placement", "optimal,balanced", "--svg", tmp_path / "load.svg")
    optimal, balanced = ElementTree.parse(tmp_path / "load.svg").findall("{*}g")
    assert [title.text for title in optimal.findall("{*}circle[@class='blind']/{*}title")] == \
        [f"{name}: blind to 40"]
    assert len(optimal.findall("{*}path[@class='over']")) == 2
    assert balanced.findall("{*}path[@class='over']") == []
    assert f"{name} > a1: 20" in [title.text for title in balanced.findall("{*}path/{*}title")]
