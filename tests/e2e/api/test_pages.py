"""Listings a page at a time, and policies that would make planning quadratic."""

import pytest

from harness.configs import config, policy, swap


def test_clients_that_page_in_turns_each_get_their_own_rows(daemon):
    router = daemon(config(labels={label: swap() for label in range(100, 200)}))
    router.call("config.patch", source="te", patch={"labels": {n: swap() for n in range(200, 260)}})
    expected = {"static": list(range(100, 200)), "te": list(range(200, 260))}
    seen = {source: [] for source in expected}

    def read_pages(source, count):
        for _ in range(count):
            cursor = {"after": seen[source][-1]} if seen[source] else {}
            page = router.call("labels.list", source=source, limit=7, **cursor)
            assert page["total"] == len(expected[source])
            seen[source] += [row["label"] for row in page["labels"]]
            assert (page["next"] is None) == (seen[source] == expected[source])

    read_pages("static", 4)
    read_pages("te", 4)
    read_pages("static", 4)
    router.call("config.patch", patch={"labels": {"190": None, "300": swap()}})
    expected["static"] = [*range(100, 190), *range(191, 200), 300]
    read_pages("static", 8)
    read_pages("te", 6)
    assert seen == expected


def test_any_endpoint_follows_the_policies_of_its_color(daemon):
    def serving():
        return router.call("routes.list")["routes"][0]["policy"]

    endpoints = {"v6": "2001:db8::1", "high": "192.0.2.9", "low": "192.0.2.1"}
    router = daemon(config(
        policies={name: policy(16001, endpoint=address) for name, address in endpoints.items()},
        routes={"10.0.0.0/8": {"color": 1, "endpoint": "198.51.100.1", "color_only": 2}}))
    router.call("config.patch", dry_run=True,
                patch={"policies": {"lowest": policy(16001, endpoint="1.1.1.1")}})
    for name in "low", "high", "v6":
        assert serving() == name
        router.call("config.patch", patch={"policies": {name: None}})
    assert serving() is None


@pytest.mark.parametrize("keys, cause", [
    (lambda n: {"color": 1}, "have this color and endpoint"),
    (lambda n: {"color": 1 + n, "bsid": 900}, "ask for the BSID 900")])
def test_too_many_rival_policies_load_with_a_warning(daemon, keys, cause):
    reply = daemon(config()).call("config.patch", patch={
        "policies": {f"p{n}": {"endpoint": "192.0.2.9", "placement": "none",
                               "candidates": [{"lists": [{"segments": [16001], "via": ["n0"]}]}],
                               **keys(n)} for n in range(1025)}})
    assert any(f"more than 1024 policies {cause}" in warning for warning in reply["warnings"])
