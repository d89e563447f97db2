"""config/elsr.schema.json against `elsrctl check`.

Each value of a document that uses every key is changed in turn. The two must agree on the result,
but for the rules that span values, which a schema cannot state.
"""

import copy
import json
import re
from pathlib import Path

import jsonschema
import pytest

from harness.programs import run

ROOT = Path(__file__).resolve().parents[3]
SCHEMA_FILE = ROOT / "config/elsr.schema.json"
SCHEMA = json.loads(SCHEMA_FILE.read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
EVERY_KEY = json.loads((ROOT / "tests/fuzz/rib/model/seeds/every_key.json").read_text())
ABSENT = object()

SPANNING_RULES = re.compile(
    "is not in (ports|nexthops|vrfs)|slicing.bits is|to borrow from|has the same device|overlaps"
    "|past the last label|a range is|both be IPv4|needs a router ID|past the end of the SRGB"
    "|too small for LSPs")


def places(value, path):
    yield path, value
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def changed(path, value):
    document = parent = copy.deepcopy(EVERY_KEY)
    for key in path[:-1]:
        parent = parent[key]
    if value is ABSENT:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return document


@pytest.fixture
def judge(tmp_path):
    """judge(path, value) holds the two to the same verdict, and returns the error or ""."""
    def judge_change(path, value):
        document = changed(path, value)
        file = tmp_path / "config.json"
        file.write_text(json.dumps(document))
        done = run("elsrctl", "check", file, status=None)
        assert done.returncode in (0, 1), done.stderr
        error = done.stderr if done.returncode else ""
        if not SPANNING_RULES.search(error):
            assert VALIDATOR.is_valid(document) == (done.returncode == 0), (path, value, error)
        return error
    return judge_change


def allowed_words(error):
    found = re.search(r"\(allowed: (.*)\)", error)
    return found[1].split(", ") if found else []


def probe_object(judge, path, value):
    for key in allowed_words(judge((*path, "no-such-key"), {})):
        errors = VALIDATOR.iter_errors(changed((*path, key), value.get(key)))
        assert not [e for e in errors if e.validator == "additionalProperties"], (path, key)


def probe_number(judge, path):
    ends = re.search(r"use (\d+) to (\d+)", judge(path, -1))
    low, high = int(ends[1]), int(ends[2])
    for number in {max(low - 1, 0), low, high, high + 1}:
        judge(path, number)


def probe_string(judge, path):
    for word in allowed_words(judge(path, "")):
        assert judge(path, word) == ""


def test_the_schema_is_well_formed():
    VALIDATOR.check_schema(SCHEMA)


def test_the_examples_fit_the_schema():
    examples = sorted(set((ROOT / "config").glob("*.json")) - {SCHEMA_FILE})
    assert examples
    for example in examples:
        VALIDATOR.validate(json.loads(example.read_text()))


def test_the_example_in_the_reference_is_accepted(tmp_path):
    text = re.search(r"```json\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)[1]
    VALIDATOR.validate(json.loads(text))
    (tmp_path / "config.json").write_text(text)
    run("elsrctl", "check", tmp_path / "config.json")


@pytest.mark.parametrize("table", EVERY_KEY)
def test_both_judge_each_value_alike(judge, table):
    assert judge((table,), EVERY_KEY[table]) == ""
    for path, value in places(EVERY_KEY[table], (table,)):
        judge(path, ABSENT)
        if isinstance(value, dict):
            probe_object(judge, path, value)
        elif isinstance(value, list):
            judge(path, [])
        elif isinstance(value, bool):
            assert "without quotes" in judge(path, "true")
        elif isinstance(value, int):
            probe_number(judge, path)
        else:
            probe_string(judge, path)


@pytest.mark.parametrize("table, entry, good, bad", [
    ("flows", {}, ["16", "099", "999999", "1048575"], ["15", "1048576", "1050000", "0x10", ""]),
    ("slices", {}, ["0", "254"], ["65536", "-1"]),
    ("sids", {}, ["n/16", "index:1048575"], ["/16", "n/15", "index:", "@n/16"]),
    ("routes", {"drop": True}, ["1.2.3.4/32", "A::/128"], ["1.2.3.4", "1.2.3.4/33", "256.0.0.0/8"]),
    ("ports", {"device": "net_null5"}, ["ge-0.0"], ["ge-0/0", "..", "p" * 251]),
    ("nodes", {}, ["Zürich 1"], ["@a", "a\tb", "n" * 256]),
])
def test_both_judge_keys_alike(judge, table, entry, good, bad):
    assert [key for key in good + bad if judge((table, key), entry)] == bad
