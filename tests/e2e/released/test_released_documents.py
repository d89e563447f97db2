"""What users stored with the release loads whole, and its keys take the values that they took."""

import copy
import json
import subprocess
import re

import pytest

from harness.programs import ROOT, run
from released.facts import RECORDING, SAVED, record, recorded
from signalling import bgp, isis, wire


def saved(name):
    return json.loads((SAVED / name).read_text())


def leaves(value, path=()):
    if not isinstance(value, (dict, list)):
        yield path, value
        return
    for key in value if isinstance(value, dict) else range(len(value)):
        yield from leaves(value[key], (*path, key))


def check_with(document, path, value):
    """The error of `elsrctl check` for the document with one value changed, or ""."""
    document = parent = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    done = run("elsrctl", "check", "-", input=json.dumps(document), status=None)
    return done.stderr if done.returncode else ""


def accepted_values(document, path, value):
    """The ends of a number's range, or the words of a choice, as the errors name them."""
    if type(value) is int:
        ends = re.search(r"use (\d+) to (\d+)", check_with(document, path, -1))
        offered = map(int, ends.groups())
    else:
        words = re.search(r"\(allowed: (.*)\)", check_with(document, path, ""))
        offered = words[1].split(", ") if words else []
    return [each for each in offered if each != value and not check_with(document, path, each)]


def feed_document(directory):
    def router(n, neighbor):
        return isis.lsp(
            n, isis.hostname(f"r{n}"),
            isis.capability(f"10.0.0.{n}", isis.srgb((16000, 8000)), isis.msd({1: 10, 2: 8})),
            isis.neighbor(neighbor, 10, isis.adjacency_sid(15000 + n)),
            isis.prefix(f"10.0.0.{n}/32", isis.prefix_flags(0x30), isis.prefix_sid(n)))

    frames = [router(1, 2), router(2, 1), *bgp.frames(bgp.policy(bgp.segment_list(16002)))]
    capture = wire.write_capture(directory / "input.pcap", frames)
    return run("elsr-feed", "--read", capture, "--print", "--self", "r1").stdout


def test_a_saved_document_with_every_key_loads_whole(network, daemon, tmp_path):
    namespace = network.namespace()
    if RECORDING:
        every_key = json.loads(subprocess.check_output(
            ["git", "show", "2e08ba8:tests/fuzz/model/seeds/every_key.json"], cwd=ROOT))
        for port in every_key["ports"].values():
            port["device"] += ",no-rx=1"
        first = daemon(every_key, netns=namespace)
        first.ctl("save", SAVED / "every-key.json")
        first.stop()

    document = saved("every-key.json")
    router = daemon(document, netns=namespace)
    assert router.call("config.get")["config"] == document
    router.ctl("apply", SAVED / "every-key.json")
    router.ctl("diff", "--exit-code", SAVED / "every-key.json")
    router.ctl("save", tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == document


def test_the_feed_prints_the_document_that_it_printed_and_that_loads_whole(daemon, tmp_path):
    printed = feed_document(tmp_path)
    if RECORDING:
        (SAVED / "feed.json").write_text(printed)

    document = saved("feed.json")
    assert set(leaves(document)) <= set(leaves(json.loads(printed)))
    router = daemon({"ports": {"to-r2": {"device": "net_null0,no-rx=1", "mpls": True}}})
    router.ctl("apply", "--source", "feed", SAVED / "feed.json")
    assert set(leaves(router.call("config.get", source="feed")["config"])) == set(leaves(document))


@pytest.mark.parametrize("table", ["router", "ports", "nodes", "sids", "labels", "policies",
                                   "routes", "slices", "flows", "classifiers"])
def test_keys_take_the_values_that_they_took(table):
    document = saved("every-key.json")
    if RECORDING:
        values = {json.dumps(path): accepted_values(document, path, value)
                  for path, value in leaves(document[table], (table,))}
        others = {path: each for path, each in recorded("values").items()
                  if json.loads(path)[0] != table}
        record("values", others | {path: each for path, each in values.items() if each})

    cases = [(json.loads(path), value) for path, values in recorded("values").items()
             for value in values if json.loads(path)[0] == table]
    assert cases
    assert [error for case in cases if (error := check_with(document, *case))] == []
