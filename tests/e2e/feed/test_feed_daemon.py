"""How elsr-feed keeps a running elsrd's tables current."""

import json
import socket
import threading

import pytest

from harness.configs import config, swap
from harness.programs import run, wait_for
from signalling import bgp, isis, wire
from signalling.bgp import segment_list
from signalling.feed import Tables, lab_fixture  # noqa: F401

END_OF_RIB = bgp.withdraw(bgp.LINK_STATE) + bgp.withdraw(bgp.POLICY_IPV4)


def held(router, source="feed"):
    return Tables(router.call("config.get", **({"source": source} if source else {}))["config"])


def until_held(router, condition):
    return wait_for(lambda: condition(tables := held(router)) and tables, "elsrd's tables")


def node(n, erld):
    return bgp.link_state(bgp.node_nlri(n), bgp.name(f"r{n}"), bgp.msd({2: erld}),
                          bgp.srgb((16000, 100)))


def link(a, b):
    return bgp.link_state(bgp.link_nlri(a, b, bgp.tlv(259, wire.address(f"10.1.0.{a}"))),
                          bgp.metric(1))


def addressed(**tables):
    document = config(router={"name": "r1"}, **tables)
    document["ports"]["out"]["addresses"] = ["10.1.0.1/24"]
    return document


def test_a_capture_replaces_its_source_and_static_overrides_merge_in(daemon, tmp_path):
    router = daemon(addressed(nodes={"r2": {"elc": True, "erld": 10}}))
    router.call("config.replace", source="igp", config={"nodes": {"gone": {}}})
    capture = wire.write_capture(tmp_path / "lsps.pcap", [isis.hello(2, "10.1.0.2")] + [
        isis.lsp(n, isis.hostname(f"r{n}"), isis.neighbor(3 - n, 1), isis.prefix("10.1.0.0/24"),
                 isis.capability(f"10.0.0.{n}", isis.srgb((10000 * n, 100)), isis.msd({1: 6})),
                 isis.prefix(f"10.0.0.{n}/32", isis.prefix_sid(n, 0x60))) for n in (1, 2)])
    run("elsr-feed", "--read", capture, "--self", "r1", "--socket", router.socket,
        "--source", "igp")

    learned = held(router, "igp")
    assert learned.nodes.keys() == {"r1", "r2"} and learned.nexthops["r2"]["port"] == "out"
    assert learned.out(10002) == {"r2": [20002]}
    assert held(router, None).nodes["r2"].items() >= {"elc": True, "erld": 10, "msd": 6}.items()


def test_everything_is_sent_again_when_elsrd_restarts(daemon, lab, tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "s"
    feed = lab.start_passive("--socket", path)
    peer = lab.connect().establish()
    peer.send(node(2, 8), bgp.policy(segment_list(16002)))
    for erld in 5, 6:
        router = daemon(config(router={"erld": erld}))
        path.unlink(missing_ok=True)
        path.symlink_to(router.socket)
        until_held(router, lambda tables: tables.nodes and tables.policies)
        while bgp.msd({1: 16, 2: erld}) not in peer.expect(bgp.UPDATE):
            pass
        router.kill()
    assert "session closed" not in feed.log


def test_a_new_run_leaves_the_old_entries_until_it_has_heard_everything(daemon, lab):
    router = daemon(config())
    first = lab.start_passive("--socket", router.socket)
    lab.connect().establish().send(node(2, 8), node(3, 8))
    until_held(router, lambda tables: len(tables.nodes) == 2)
    first.stop()

    lab.start_passive("--socket", router.socket)
    peer = lab.connect().establish()
    peer.send(node(2, 4))
    assert "r3" in until_held(router, lambda tables: tables.nodes["r2"]["erld"] == 4).nodes
    peer.send(END_OF_RIB)
    until_held(router, lambda tables: tables.nodes.keys() == {"r2"})


def test_a_lost_next_hop_that_static_entries_name_is_marked_down(daemon, lab):
    router = daemon(addressed())
    lab.start_passive("--socket", router.socket, "--self", "r1")
    peer = lab.connect().establish()
    peer.send(node(1, 8), node(2, 8), link(1, 2), link(2, 1), END_OF_RIB)
    until_held(router, lambda tables: "r2" in tables.nexthops)
    router.call("config.patch", patch={"routes": {"203.0.113.0/24": {"paths": [{"via": "r2"}]}}})

    peer.send(bgp.withdraw(bgp.LINK_STATE,
                           bgp.link_nlri(2, 1, bgp.tlv(259, wire.address("10.1.0.2")))), node(2, 3))
    after = until_held(router, lambda tables: tables.nodes["r2"]["erld"] == 3)
    assert after.nexthops["r2"]["up"] is False
    peer.send(link(2, 1))
    until_held(router, lambda tables: tables.nexthops["r2"].get("up", True))


STAR = [node(1, 8), *(message for n in (2, 3) for message in (node(n, 8), link(1, n), link(n, 1)))]
VIA_R2 = {"routes": {"203.0.113.0/24": {"paths": [{"via": "r2"}]}}}


def test_a_new_run_clears_out_all_but_the_next_hop_that_static_entries_name(daemon, lab):
    router = daemon(addressed())
    first = lab.start_passive("--socket", router.socket, "--self", "r1")
    lab.connect().establish().send(*STAR, END_OF_RIB)
    until_held(router, lambda tables: tables.nexthops.keys() == {"r2", "r3"})
    router.call("config.patch", patch=VIA_R2)

    for run_number in 4, 5:
        first.stop()
        first = lab.start_passive("--socket", router.socket, "--self", "r1")
        lab.connect().establish().send(node(1, 8), node(run_number, 8), END_OF_RIB)
        after = until_held(router, lambda tables: len(tables.nexthops) == 1 and
                           tables.nodes.keys() == {"r1", f"r{run_number}"})
        assert after.nexthops == {"r2": {"port": "out", "address": "10.1.0.2", "up": False}}

    router.call("config.patch", patch={"routes": None})
    until_held(router, lambda tables: not tables.nexthops)


def prefix(n, text):
    return bgp.link_state(bgp.prefix_nlri(n, text), bgp.tlv(1155, wire.number(1, 4)))


def test_an_outranked_entry_is_not_blamed_for_a_lost_next_hop(daemon, lab):
    router = daemon(addressed())
    feed = lab.start_passive("--socket", router.socket, "--self", "r1")
    peer = lab.connect().establish()
    peer.send(*STAR, prefix(3, "203.0.113.0/24"), END_OF_RIB)
    until_held(router, lambda tables: tables.routes)
    router.call("config.patch", patch=VIA_R2)
    peer.send(bgp.withdraw(bgp.LINK_STATE,
                           bgp.link_nlri(2, 1, bgp.tlv(259, wire.address("10.1.0.2")))))
    after = until_held(router, lambda tables: tables.nexthops["r2"].get("up") is False)
    assert after.routes.keys() == {"203.0.113.0/24"} and "left out" not in feed.log


@pytest.mark.parametrize("name, entry, addresses, afterwards", [
    ("r2", {"mac": "02:00:00:00:00:22"}, ["10.1.0.1/24"], ["r2"]),
    ("uplink", {"address": "10.1.0.2"}, ["10.1.0.1/24"], ["r2"]),
    ("r2", {"mac": "02:00:00:00:00:22"}, [], []),
], ids=["by-name", "by-address", "no-port-without-it"])
def test_a_static_next_hop_that_the_feed_uses_can_be_removed(daemon, lab, name, entry, addresses,
                                                             afterwards):
    document = addressed(nexthops={name: {"port": "out", **entry}})
    document["ports"]["out"]["addresses"] = addresses
    router = daemon(document)
    lab.start_passive("--socket", router.socket, "--self", "r1")
    lab.connect().establish().send(node(1, 8), node(2, 8), link(1, 2), link(2, 1),
                                   prefix(2, "10.0.0.2/32"), END_OF_RIB)
    assert until_held(router, lambda tables: tables.routes).via("10.0.0.2/32") == [name]
    assert held(router, None).nexthops == document["nexthops"]

    router.call("config.patch", patch={"nexthops": {name: None}})
    after = until_held(router, lambda tables: list(tables.nexthops) == afterwards)
    assert [via for route in after.routes for via in after.via(route)] == afterwards
    assert all(nexthop == {"port": "out", "address": "10.1.0.2"}
               for nexthop in held(router, None).nexthops.values())


@pytest.mark.parametrize("method, change", [
    ("config.replace", {"config": {}}),
    ("config.replace", {"config": {"nodes": {"stranger": {}}}}),
    ("config.patch", {"patch": {"nodes": {"r2": {"erld": 1}, "r3": None}}}),
], ids=["emptied", "replaced", "patched"])
def test_what_another_client_does_to_the_source_is_undone(daemon, lab, method, change):
    router = daemon(addressed())
    feed = lab.start_passive("--socket", router.socket, "--self", "r1")
    peer = lab.connect().establish()
    peer.send(*STAR, END_OF_RIB)
    until_held(router, lambda tables: len(tables.nexthops) == 2)
    router.call("config.patch", source="other", patch={"nodes": {"r9": {}}})
    peer.send(node(2, 5))
    before = until_held(router, lambda tables: tables.nodes["r2"]["erld"] == 5)
    assert "another client" not in feed.log

    router.call(method, source="feed", **change)
    until_held(router, lambda tables: tables.document == before.document)
    assert feed.log.count("another client") == 1


@pytest.mark.parametrize("frames, complaint", [
    ([], "no IS-IS, OSPF or BGP"),
    ([wire.ip_frame("192.0.2.7", "192.0.2.8", 17, bytes(8))], "no IS-IS, OSPF or BGP"),
    ([isis.hello(2, "10.1.0.2"), *bgp.frames(bgp.message(bgp.KEEPALIVE))], "no sound LSP"),
    ([isis.lsp(2, isis.hostname("r2"))[:-1]], "no sound LSP"),
], ids=["empty", "other-traffic", "greetings", "malformed"])
def test_a_capture_that_teaches_nothing_changes_nothing(daemon, tmp_path, frames, complaint):
    router = daemon(config())
    router.call("config.replace", source="feed", config={"nodes": {"r2": {}}})
    before = router.call("config.get")
    capture = wire.write_capture(tmp_path / "idle.pcap", frames)
    error = run("elsr-feed", "--read", capture, "--socket", router.socket,
                status=1).stderr.splitlines()[-1]
    assert "error" in error and "idle.pcap" in error and complaint in error
    assert router.call("config.get") == before


def test_a_capture_of_purges_does_empty_the_source(daemon, tmp_path):
    router = daemon(config())
    router.call("config.replace", source="feed", config={"nodes": {"r2": {}}})
    capture = wire.write_capture(tmp_path / "purge.pcap", [isis.lsp(2, lifetime=0)])
    run("elsr-feed", "--read", capture, "--socket", router.socket)
    assert held(router).nodes == {}


def test_a_taken_binding_sid_is_logged_rfc9256_6_2(daemon, tmp_path):
    router = daemon(config(labels={16002: swap(16002), 15000: swap(20)}))
    capture = wire.write_capture(tmp_path / "policy.pcap", bgp.frames(
        bgp.policy(bgp.binding_sid(15000), segment_list(16002))))
    log = run("elsr-feed", "--read", capture, "--socket", router.socket).stderr
    assert "elsrd: /policies/bgp-1-192.0.2.9" in log and "15000" in log


class StandIn:
    """Answers like elsrd, records the changes that it takes, and refuses any that has `r3`."""

    def __init__(self, server):
        self.changes = []
        threading.Thread(target=self._serve, args=[server], daemon=True).start()

    def _serve(self, server):
        with server.accept()[0] as connection:
            for line in connection.makefile("rb"):
                request = json.loads(line)
                reply = {"jsonrpc": "2.0", "id": request["id"],
                         **self._answer(request["method"], request["params"])}
                connection.sendall(json.dumps(reply).encode() + b"\n")

    def _answer(self, method, params):
        document = params.get("patch") or params.get("config") or {}
        if document.get("nodes", {}).get("r3"):
            return {"error": {"code": -32001, "message": "no", "data": {"path": "/nodes/r3/erld"}}}
        if method in ("config.replace", "config.patch"):
            self.changes.append((method, {table: entries for table, entries in document.items()
                                          if entries}))
        return {"result": {"config": {}}}


@pytest.fixture
def stand_in(lab, tmp_path_factory):
    server = lab.cleanup.enter_context(socket.socket(socket.AF_UNIX))
    server.bind(str(tmp_path_factory.mktemp("s") / "s"))
    server.listen()
    return StandIn(server), lab.start_passive("--socket", server.getsockname())


def test_patches_are_small_and_a_refused_entry_keeps_no_other_out(lab, stand_in):
    router, feed = stand_in
    peer = lab.connect().establish()
    peer.send(*(node(n, 8) for n in range(1, 200)), END_OF_RIB)
    replace, = wait_for(lambda: [change for method, change in router.changes
                                 if method == "config.replace"])
    assert len(replace["nodes"]) == 198 and "elsrd refuses /nodes/r3/erld: no" in feed.log

    router.changes.clear()
    peer.send(node(5, 8), node(7, 4))
    wait_for(lambda: router.changes)
    peer.send(bgp.withdraw(bgp.LINK_STATE, bgp.node_nlri(9)))
    wait_for(lambda: len(router.changes) == 2)
    assert router.changes == [
        ("config.patch", {"nodes": {"r7": {**replace["nodes"]["r7"], "erld": 4}}}),
        ("config.patch", {"nodes": {"r9": None}})]
