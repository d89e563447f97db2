"""Warnings about what a change takes out of the stacks."""

import pytest

from harness.configs import capable, config, policy, swap

FEATURES = {"slicing": {"bits": 8, "spi_bit": 0}, "marking": {"period_ms": 1000}}


@pytest.fixture
def router(daemon):
    tables = capable(16001, 16002, flc=True, frld=10)
    tables["nodes"]["r16002"].update(elc=False, flc=False)
    return daemon(config(
        router=FEATURES, **tables,
        policies={"paired": policy(16001), "bare": policy(16002, color=2)},
        routes={"10.1.0.0/16": {"policy": "paired"}, "10.2.0.0/16": {"policy": "bare"},
                "0.0.0.0/0": swap()}))


def warnings_of(router, **tables):
    return router.call("config.patch", patch=tables)["warnings"]


def places(warnings, words):
    return [warning.split(": ")[0] for warning in warnings if words in warning]


def test_a_patch_that_drops_elc_is_warned_of_once_and_a_merge_keeps_it(router):
    assert router.call("config.merge", merge={"nodes": {"r16001": {"erld": 9}}})["warnings"] == []
    patch = {"nodes": {"r16001": {"erld": 8}}}
    for dry_run in True, False:
        warnings = router.call("config.patch", patch=patch, dry_run=dry_run)["warnings"]
        assert places(warnings, "takes the last pair from its traffic") == ["/policies/paired"]
    assert places(warnings_of(router, nodes={"r16001": {"erld": 7}}), "last pair") == []


def test_a_route_that_moves_to_a_stack_without_a_pair(router):
    moves = {"10.1.0.0/16": {"policy": "bare"}, "10.2.0.0/16": swap(20), "10.3.0.0/16": swap()}
    assert places(warnings_of(router, routes=moves), "last pair") == ["/routes/10.1.0.0~116"]


def test_a_list_without_a_pair_that_takes_a_share(router):
    both = policy(16001)
    both["candidates"][0]["lists"].append({"segments": [16002], "via": ["n1"]})
    assert places(warnings_of(router, policies={"paired": both}), "some of its paths") == \
        ["/policies/paired"]


@pytest.mark.parametrize("marks, words", [({"slice": 5}, "the slice is not carried"),
                                          ({"flow_id": 100}, "the transport Flow-ID is left out")])
def test_a_classifier_whose_routes_cannot_carry_its_marks(router, marks, words):
    def rule(dst):
        return {"match": {"dst": dst}, **marks}

    assert warnings_of(router, classifiers={"fine": rule("10.1.2.0/24")}) == []
    rules = {"inside": rule("10.2.2.0/24"), "default": rule("192.0.2.0/24")}
    warnings = warnings_of(router, classifiers=rules)
    assert sorted(places(warnings, words)) == ["/classifiers/default", "/classifiers/inside"]
    assert any("on route 10.2.0.0/16" in warning for warning in warnings)

    warnings = warnings_of(router, routes={"10.1.2.128/25": swap()})
    assert places(warnings, words) == ["/classifiers/fine"]
