"""Undo, confirmation, and what the daemon says of each change."""

import os
import random
import re
import signal

import pytest

from harness.configs import config, swap
from harness.daemon import RpcError
from harness.programs import wait_for


@pytest.fixture
def router(daemon):
    return daemon(config(labels={100: swap(20)}, nodes={"n": {"erld": 4}}))


def document_of(router, source="static"):
    return router.call("config.get", source=source)["config"]


def code_of(router, method, **params):
    with pytest.raises(RpcError) as refusal:
        router.call(method, **params)
    return refusal.value.code


def change_something(router, rng, **params):
    """Always alters the document, since the description is new."""
    label = rng.randint(100, 103)
    section = {} if "source" in params else {"router": {"erld": rng.choice([None, 5, 6])}}
    return router.call("config.patch", **params, patch={
        "labels": {label: rng.choice([None, swap(rng.randint(20, 22))])},
        **section,
        "nodes": {"m": {"description": str(rng.random())}}})


def test_each_undo_goes_one_change_further_back(router):
    rng, earlier = random.Random(1), []
    for _ in range(12):
        earlier.append(document_of(router))
        change_something(router, rng)
        change_something(router, rng, dry_run=True)
        router.call("config.patch", patch={})
        change_something(router, rng, source="te")
    other = document_of(router, "te")
    assert router.call("config.history")["undoable"] == {"static": 10, "te": 10}
    router.call("config.undo", dry_run=True)
    for _ in range(10):
        router.call("config.undo")
        assert document_of(router) == earlier.pop()
    assert code_of(router, "config.undo") == code_of(router, "config.undo", source="new") == -32007
    assert document_of(router, "te") == other


def test_an_undo_that_would_break_another_source_is_refused(router):
    router.call("config.patch", patch={"nexthops": {"x": {"port": "out", "address": "10.0.0.2"}}})
    router.call("config.patch", source="te", patch={"labels": {"200": swap(via=["x"])}})
    assert code_of(router, "config.undo") == -32001
    router.ctl("undo", "--source", "te")
    assert "Generation 5 is in force" in router.ctl("undo").stdout


def test_unconfirmed_changes_are_undone_together(router):
    rng, before = random.Random(2), document_of(router)
    change_something(router, rng, confirm_within_s=600)
    for _ in range(8):
        assert "undone with it" in change_something(router, rng)["warnings"][-1]
    change_something(router, rng, source="te")
    other = document_of(router, "te")
    assert 0 < router.call("config.history")["unconfirmed_s"]["static"] <= 600

    change_something(router, rng, confirm_within_s=1)
    wait_for(lambda: "not confirmed in time" in router.log, "the rollback")
    assert (document_of(router), document_of(router, "te")) == (before, other)
    assert "has been undone" in router.ctl("confirm", status=1).stderr


def test_a_confirmed_change_stays(router):
    rng = random.Random(3)
    change_something(router, rng, source="te", confirm_within_s=1)
    router.call("config.confirm", source="te")
    kept = document_of(router, "te")
    done = router.ctl("patch", "--confirm-within", 600, '{"labels": {"100": null}}')
    assert "elsrctl confirm" in done.stdout
    assert "source static are confirmed" in router.ctl("confirm").stdout

    change_something(router, rng, source="clock", confirm_within_s=1)
    wait_for(lambda: "source clock, which were not confirmed" in router.log, "a later deadline")
    assert document_of(router, "te") == kept and "labels" not in document_of(router)


def test_sighup_says_that_it_discards_changes(router):
    router.call("config.patch", patch={"labels": {"101": swap()}})
    patched = document_of(router)
    router.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "as generation 3" in router.log, "the reload")
    assert re.search("warning: .* discarded", router.log) and document_of(router) != patched
    router.ctl("undo")
    assert document_of(router) == patched


def test_changes_are_logged_and_a_busy_source_silences_no_other(router):
    for n in range(300):
        router.call("config.patch", source="feed", patch={"labels": {"200": swap(20 + n)}})
    router.call("config.patch", patch={"labels": {"100": None, "101": swap(), "102": swap()}})
    assert 0 < router.log.count("of source feed") < 300
    assert re.search(r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z elsrd: info: generation 302: "
                     rf"patch of source static by .+ \(uid {os.getuid()}, pid {os.getpid()}\): "
                     r"2 added, 0 replaced, 1 deleted; \d+ bytes", router.log, re.MULTILINE)


@pytest.mark.parametrize("patch, warning", [
    ({"labels": {"100": swap(21)}},
     '/labels/100: has no effect: it is outranked by source "static"'),
    ({"labels": {"100": None}}, '/labels/100: is not deleted: it belongs to source "static"'),
    ({"nodes": {"n": {"erld": 9, "msd": 9}}},
     '/nodes/n/erld: has no effect: it is outranked by source "static"'),
    ({"labels": {"100": swap(20), "101": swap(), "102": None}}, None),
    ({"nodes": {"n": {"erld": 4, "msd": 9}}}, None),
])
def test_a_change_that_is_outranked_is_warned_of(router, patch, warning):
    warnings = router.call("config.patch", source="te", patch=patch)["warnings"]
    assert warnings == ([warning] if warning else [])
