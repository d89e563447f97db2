"""config.merge is RFC 7396 on the document of one source."""

import copy
import random

import pytest

from harness.configs import config, nexthop_mac, swap
from harness.daemon import RpcError


def merge_patch(target, patch):
    """The pseudocode of RFC 7396 section 2."""
    if not isinstance(patch, dict):
        return patch
    target = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            target.pop(name, None)
        else:
            target[name] = merge_patch(target.get(name), value)
    return target


def document_of(router, source="static"):
    return router.call("config.get", source=source)["config"]


def test_random_merges_give_what_the_rfc_gives(daemon):
    rng = random.Random(7396)
    router = daemon(config(router={"slicing": {"bits": 8, "spi_bit": 0}}, labels={100: swap(21)},
                           nodes={"a": {"elc": True, "erld": 10}}))
    choices = [
        lambda: {"nodes": {rng.choice("ab"): {"erld": rng.choice([None, 4, 9]), "msd": 7}}},
        lambda: {"nodes": {"b": rng.choice([None, {"elc": False}])}},
        lambda: {"router": {"slicing": {"bits": rng.randint(4, 12)}}},
        lambda: {"router": {"erld": rng.choice([None, 5, 6])}},
        lambda: {"labels": {"100": swap(rng.randint(16, 99))}},
        lambda: {"nexthops": {"n1": {"mac": nexthop_mac(rng.randint(0, 9))}}},
        lambda: {"ports": {"out": {"mpls": rng.choice([None, True, False])}}},
    ]
    expected = document_of(router)
    for _ in range(200):
        merge = rng.choice(choices)()
        router.call("config.merge", merge=merge)
        expected = merge_patch(expected, merge)
        assert document_of(router) == expected, merge


def test_a_merge_sees_only_its_own_source(daemon):
    router = daemon(config(nodes={"a": {"elc": True}}))
    router.call("config.merge", source="te", merge={"nodes": {"a": {"erld": 5, "msd": None}}})
    assert document_of(router, "te")["nodes"] == {"a": {"erld": 5}}


def test_a_bad_merge_changes_nothing(daemon):
    router = daemon(config())
    before = copy.deepcopy(document_of(router))
    with pytest.raises(RpcError) as refusal:
        router.call("config.merge", merge={"router": {"erld": 3},
                                           "nexthops": {"n0": {"port": None}}})
    assert (refusal.value.code, refusal.value.data["path"]) == (-32001, "/nexthops/n0")

    with router.connect() as client:
        client.send(b'{"jsonrpc":"2.0","id":1,"method":"config.merge","params":{"merge":'
                    b'{"nexthops":{"n0":{"up":true,"up":false}}}}}\n')
        assert client.receive()["error"]["data"]["path"] == "/nexthops/n0/up"
    assert document_of(router) == before
