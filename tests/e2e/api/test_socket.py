"""The control socket as a controller uses it: JSON-RPC 2.0, changes, sources and events."""

import json
import re
import signal

import pytest

from harness.configs import config, policy, swap, write_config
from harness.daemon import RpcError
from harness.programs import ROOT, wait_for

ROUTE = "203.0.113.0/24"
PARSE_ERROR, INVALID_REQUEST, NO_METHOD, INVALID_PARAMS = -32700, -32600, -32601, -32602
INVALID_CONFIG, CONFLICT, NEEDS_RESTART, TOO_LARGE, NOT_FOUND = \
    -32001, -32002, -32003, -32005, -32007


def request(method, id=1, **params):
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": params}


def notification(method, **params):
    return {"jsonrpc": "2.0", "method": method, "params": params}


def refusal(client, method, **params):
    with pytest.raises(RpcError) as caught:
        client.call(method, **params)
    return caught.value


def routes_of(router, **params):
    return router.call("config.get", **params)["config"].get("routes", {})


@pytest.fixture
def router(daemon):
    return daemon(config(routes={ROUTE: swap(100)}))


def test_ids_come_back_exactly(router):
    with router.connect() as client, client.socket.makefile("rb") as lines:
        for text in [b"0", b"-7", b"18446744073709551617", b"1.50", b"1e2", b"null", b'""',
                     b'"a\\u0001\\n"', '"\u00e9"'.encode()]:
            client.send(b'{"method":"status.get","id":%s,"jsonrpc":"2.0"}\n' % text)
            assert b'"id":%s,"result"' % text in lines.readline()


def test_a_bad_line_gets_an_error_and_keeps_the_connection(router):
    cases = [
        (b"hello", PARSE_ERROR, None),
        (b'{"jsonrpc":"2.0","id":1,"method":"stats.get"', PARSE_ERROR, None),
        (b'{"jsonrpc":"2.0","id":1,"method":"stats.get"} x', PARSE_ERROR, None),
        (b'{"jsonrpc":"2.0","id":1,"method":"\xff"}', PARSE_ERROR, None),
        (b"\0", PARSE_ERROR, None),
        (b"[" * 100_000, PARSE_ERROR, None),
        (b"42", INVALID_REQUEST, None),
        (b"[]", INVALID_REQUEST, None),
        (b"{}", INVALID_REQUEST, None),
        (b'{"id":2,"method":"stats.get"}', INVALID_REQUEST, 2),
        (b'{"jsonrpc":"1.0","id":2,"method":"stats.get"}', INVALID_REQUEST, 2),
        (b'{"jsonrpc":"2.0","method":1,"params":"bar"}', INVALID_REQUEST, None),
        (b'{"jsonrpc":"2.0","id":[3],"method":"stats.get"}', INVALID_REQUEST, None),
        (b'{"jsonrpc":"2.0","parms":{},"id":3,"method":"stats.get"}', INVALID_REQUEST, 3),
        (b'{"jsonrpc":"2.0","id":4,"method":"stats.get","params":7}', INVALID_REQUEST, 4),
        (b'{"jsonrpc":"2.0","id":5,"method":"stats.get","params":[7]}', INVALID_PARAMS, 5),
        (b'{"jsonrpc":"2.0","id":6,"method":"stats"}', NO_METHOD, 6),
    ]
    with router.connect() as client:
        for line, code, id in cases:
            client.send(line + b"\n")
            reply = client.receive()
            assert (reply["error"]["code"], reply["id"]) == (code, id), line[:80]
        client.send(b'\n \r\n{"jsonrpc":"2.0","id":7,"method":"stats.get","params":[]}\r\n')
        assert client.receive()["result"]["rx"] == 0


def test_errors_point_at_the_value(router):
    cases = [
        ("config.patch", {}, INVALID_PARAMS, "/params", '"patch" is missing'),
        ("config.patch", {"patch": {}, "dryrun": True}, INVALID_PARAMS, "/params/dryrun",
         'did you mean "dry_run"'),
        ("config.patch", {"patch": {}, "if_generation": "1"}, INVALID_PARAMS,
         "/params/if_generation", "quoted number"),
        ("config.patch", {"patch": {}, "source": "@live"}, INVALID_PARAMS, "/params/source", "@"),
        ("config.get", {"table": "rutes"}, INVALID_PARAMS, "/params/table", '"routes"'),
        ("config.patch", {"patch": {"routes": {ROUTE: swap(1 << 20)}}}, INVALID_CONFIG,
         "/routes/203.0.113.0~124/paths/0/out/0", "1048576"),
        ("config.patch", {"patch": {"ports": {"new": {"device": "net_null7"}}}}, NEEDS_RESTART,
         "/ports/new", "restart"),
        ("policy.explain", {"policy": "none"}, NOT_FOUND, "", "none"),
        ("config.gte", {}, NO_METHOD, "/method", 'did you mean "config.get"'),
    ]
    for method, params, code, path, words in cases:
        error = refusal(router, method, **params)
        assert (error.code, error.data["path"]) == (code, path), error.message
        assert words in error.message
    assert router.stats()["generation"] == 1


def test_a_notification_acts_and_is_not_answered(router):
    with router.connect() as client:
        client.send(notification("stats.get"))
        client.send(notification("no.such"))
        client.send(notification("config.patch", patch={"routes": {"bad": None}}))
        client.send([notification("config.patch", patch={"routes": {ROUTE: None}})])
        assert routes_of(client) == {}


def test_a_batch_runs_in_order(router):
    with router.connect() as client:
        client.send([request("config.patch", "a", patch={"routes": {ROUTE: None}}),
                     notification("config.patch", patch={"labels": {"16": swap()}}),
                     7, request("no.such", "b"), request("config.get", "c", table="labels")])
        changed, invalid, unknown, read = client.receive()
        assert (changed["id"], changed["result"]["generation"]) == ("a", 2)
        assert (invalid["id"], invalid["error"]["code"]) == (None, INVALID_REQUEST)
        assert (unknown["id"], unknown["error"]["code"]) == ("b", NO_METHOD)
        assert list(read["result"]["config"]["labels"]) == ["16"]

        client.send([request("config.patch", patch={})] * 1001)
        assert client.receive()["error"]["code"] == TOO_LARGE
        assert client.call("stats.get")["generation"] == 3


def test_pipelined_replies_keep_their_order(router):
    lines = [request("stats.get", i) if i % 2 else
             request("config.patch", i, patch={"routes": {ROUTE: swap(100 + i)}})
             for i in range(1000)]
    with router.connect() as client:
        client.send("".join(json.dumps(line) + "\n" for line in lines).encode())
        for i in range(1000):
            reply = client.receive()
            assert (reply["id"], reply["result"]["generation"]) == (i, 2 + i // 2)


def test_a_refused_change_or_dry_run_changes_nothing(router):
    before = router.call("config.get")
    good = {"routes": {ROUTE: None}, "policies": {"p": policy(16, via=None)}}

    tried = router.call("config.patch", patch=good, dry_run=True)
    assert tried["generation"] == 1 and tried["warnings"][0].startswith("/policies/p")
    refusal(router, "config.patch", patch={**good, "labels": {"16": swap(via=["none"])}})
    assert refusal(router, "config.patch", patch=good, if_generation=2).code == CONFLICT
    assert refusal(router, "config.patch", patch=good, if_instance="old").code == CONFLICT
    assert router.call("config.get") == before

    done = router.call("config.patch", patch=good, if_generation=1, if_instance=before["instance"])
    assert done == {**tried, "generation": 2}


def test_each_source_keeps_its_own_document(router):
    other = "198.51.100.0/24"
    with router.connect() as client:
        client.call("config.replace", source="bgp",
                    config={"version": 1, "routes": {ROUTE: swap(200), other: swap(201)}})
    assert routes_of(router) == {ROUTE: swap(100), other: swap(201)}
    assert routes_of(router, source="static") == {ROUTE: swap(100)}
    router.call("config.patch", patch={"routes": {ROUTE: None}})
    assert routes_of(router) == {ROUTE: swap(200), other: swap(201)}
    router.call("config.replace", source="bgp", config={"version": 1})
    assert routes_of(router) == {}


def test_the_instance_tells_of_a_restart(daemon):
    first, second = daemon(config()), daemon(config())
    instance = first.stats()["instance"]
    assert first.call("config.get")["instance"] == instance
    assert first.call("config.patch", patch={})["instance"] == instance
    assert second.stats()["instance"] != instance


def test_events_reach_those_who_asked(daemon):
    router = daemon(config(policies={"p": policy(16)}))
    down = {"nexthops": {"n0": {"port": "out", "mac": "02:00:00:00:00:09", "up": False}}}
    with router.connect() as everything, router.connect() as policies:
        assert everything.call("events.subscribe")["generation"] == 1
        policies.call("events.subscribe", events=["policy"])
        router.call("config.patch", patch=down, dry_run=True)
        router.call("config.patch", patch={}, source="te")
        router.call("config.patch", patch=down)
        router.call("config.patch", patch={"nexthops": config()["nexthops"]})

        went_down = {"event": "policy", "generation": 3, "policy": "p", "up": False}
        assert [everything.receive()["params"] for _ in range(3)] == [
            {"event": "generation", "generation": 2, "source": "te"}, went_down,
            {"event": "generation", "generation": 3, "source": "static"}]
        assert policies.receive() == {"jsonrpc": "2.0", "method": "event", "params": went_down}
        assert policies.receive()["params"] == {**went_down, "generation": 4, "up": True}


def test_link_events(daemon, network):
    home = network.namespace()
    network.veth(home, "a", home, "b")
    router = daemon(config(ports={"out": {"device": "net_af_packet0,iface=a"}}), netns=home)
    with router.connect() as client:
        client.call("events.subscribe", events=["link"])
        for state in "down", "up":
            home.ip("link", "set", "dev", "b", state)
            assert client.receive()["params"] == \
                {"event": "link", "generation": 1, "port": "out", "up": state == "up"}
            assert router.call("ports.list")["ports"][0]["up"] == (state == "up")


def test_sighup_reloads_a_good_file_and_not_a_bad_one(router):
    router.config_file.write_text('{"version": 1,\n "routes": oops}')
    router.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "was not reloaded" in router.log, "the refusal")
    assert "config.json:2:" in router.log
    assert routes_of(router) == {ROUTE: swap(100)}

    write_config(router.config_file, config(routes={ROUTE: {"policy": "unheard-of"}}))
    router.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "as generation 2" in router.log, "the reload")
    assert "unheard-of" in router.log
    assert routes_of(router) == {ROUTE: {"policy": "unheard-of"}}


def test_pages_cover_a_table_once_and_in_order(daemon):
    prefixes = [f"10.{i >> 8}.{i & 255}.0/24" for i in range(700)] + ["2001:db8::/32"]
    router = daemon(config(routes={prefix: {"drop": True} for prefix in prefixes[::-1]},
                           labels={label: swap() for label in (1000, 256, 17, 99)}))
    seen, cursor = [], {}
    while True:
        page = router.call("routes.list", limit=64, **cursor)
        seen += [row["prefix"] for row in page["routes"]]
        if page["next"] is None:
            break
        cursor = {"after": page["next"]}
        router.call("config.patch", patch={"routes": {page["next"]: None}})
    assert seen == prefixes

    page = router.call("labels.list", after=17, limit=2)
    assert ([row["label"] for row in page["labels"]], page["next"], page["total"]) == \
        ([99, 256], 256, 4)
    assert router.call("labels.list", limit=4)["next"] is None


def test_the_reference_is_complete(router):
    page = (ROOT / "docs/socket.md").read_text()
    manual = "".join(file.read_text() for file in (ROOT / "docs").glob("*.md"))
    for method in router.call("methods.list")["methods"]:
        for word in method["name"], *method["params"]:
            assert f"`{word}`" in manual or f'"{word}"' in manual, f"{word} of {method['name']}"

    documented = re.findall(r"^\| `(\w+)` \| (.*) \|$", page.split("## Drop reasons")[1], re.M)
    assert documented == [(drop["reason"], drop["description"])
                          for drop in router.call("drops.list")["drops"]]
    codes = re.findall(r"= (-32\d+)", (ROOT / "lib/rpc/protocol.h").read_text())
    assert re.findall(r"^\| (-32\d+) \|", page, re.M) == codes
