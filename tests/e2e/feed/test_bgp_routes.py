"""IP routes from scripted BGP peers, as elsrd gets them and forwards by them."""

import ipaddress
import json

import pytest

from harness.configs import policy
from harness.programs import run, wait_for
from signalling import bgp, bgp_routes, speakers, wire
from signalling.bgp_routes import announce, attributes, color, ipv4_update, nlri, withdraw
from signalling.edge import PE2, PE3, PE4, Edge, document, edge_fixture, endpoints  # noqa: F401
from signalling.feed import lab_fixture  # noqa: F401

NET, HOST = "203.0.113.0/24", "203.0.113.1"
NET6, HOST6 = "2001:db8:9::/48", "2001:db8:9::1"
PEERS = "127.0.0.2", "127.0.0.3", "127.0.0.4"


def ranks(entry):
    return {each["endpoint"]: each.get("rank", 0) for each in endpoints(entry)}


def test_each_family_follows_the_labelled_path_to_its_next_hop(edge):
    pe = edge(routes={"2001:db8::3/128": {"segments": [16003]}})
    peer = pe.peer()
    peer.send(announce(NET, PE2), announce(NET6, "2001:db8::3"),
              announce("198.51.100.0/24", "2001:db8::3"), announce("10.1.0.0/16", PE3, label=300),
              announce("10.2.0.0/16", PE3, label=3),
              announce("2001:db8:6::/48", f"::ffff:{PE4}", label=2))
    pe.until({NET: {"endpoint": PE2}, NET6: {"endpoint": "2001:db8::3"},
              "198.51.100.0/24": {"endpoint": "2001:db8::3"},
              "10.1.0.0/16": {"endpoint": PE3, "service_label": 300},
              "10.2.0.0/16": {"endpoints": [{"endpoint": PE3, "service_label": 3}]},
              "2001:db8:6::/48": {"endpoint": PE4, "service_label": 2}})
    assert pe.stack(HOST) == [16002, 7, "EL"]
    assert pe.stack(HOST6) == pe.stack("198.51.100.1") == [16003, 7, "EL"]
    assert pe.stack("10.1.0.1") == [16003, 7, "EL", 300]
    assert pe.stack("10.2.0.1") == [16003, 7, "EL"]
    assert pe.stack("2001:db8:6::1") == [16004, 7, "EL", 2]

    peer.send(withdraw(NET), withdraw(NET6), withdraw("10.1.0.0/16", labeled=True),
              withdraw("2001:db8:6::/48", labeled=True), withdraw("10.2.0.0/16"))
    pe.until_prefixes("198.51.100.0/24", "10.2.0.0/16")
    assert pe.stack(HOST) == "no_route"


def test_colors_steer_into_policies_and_a_change_of_policy_touches_no_route(edge):
    pe = edge(policies={"gold": policy(16004, 16002, color=100, endpoint=PE2),
                        "any": policy(16004, color=7, endpoint="0.0.0.0")})
    pe.peer().send(announce(NET, PE2, communities=[color(50), color(100), color(50), color(0)]),
                   announce("10.1.0.0/16", PE3, communities=[color(7, color_only=1)]),
                   announce("10.2.0.0/16", PE3, communities=[color(7, color_only=3)]))
    routes = pe.until({
        NET: {"endpoints": [{"endpoint": PE2, "color": [100, 50]}]},
        "10.1.0.0/16": {"endpoints": [{"endpoint": PE3, "color": 7, "color_only": 1}]},
        "10.2.0.0/16": {"endpoints": [{"endpoint": PE3, "color": 7}]}})
    assert pe.stack(HOST) == [16004, 16002, 7, "EL"]
    assert pe.stack("10.1.0.1") == [16004, 7, "EL"]
    assert pe.stack("10.2.0.1") == [16003, 7, "EL"]

    pe.patch(policies={"gold": None})
    assert pe.stack(HOST) == [16002, 7, "EL"]
    assert pe.routes() == routes


def test_each_color_has_its_own_co_bits_rfc9256_8_8_2(edge):
    pe = edge(policies={"elsewhere": policy(16004, color=7, endpoint=PE4)})
    pe.peer().send(announce(NET, PE2, label=20, communities=[color(7), color(9, color_only=2)]),
                   announce("10.1.0.0/16", PE2, communities=[color(9), color(7, color_only=2)]))
    pe.until_prefixes(NET, "10.1.0.0/16")
    assert pe.stack(HOST) == [16002, 7, "EL", 20]
    assert pe.stack("10.1.0.1") == [16004, 7, "EL"]


# RFC 4271 section 9.1.2.2: in each case the path through PE3 is the better by the step named.
DECISIONS = {
    "LOCAL_PREF before AS_PATH": ({"preference": 99}, {"path": [1, 2]}),
    "AS_PATH before ORIGIN": ({"path": [1, 2]}, {"path": [3], "origin": 2}),
    "ORIGIN before MED": ({"origin": 1, "med": 1}, {"med": 9}),
    "MED within an AS": ({"path": [1], "med": 9}, {"path": [1], "med": 8}),
    "no MED is the lowest": ({"path": [1], "med": 1}, {"path": [1]}),
}


def test_the_best_path_comes_first_and_the_next_best_takes_over(edge):
    pe = edge(PEERS[:2])
    first, second = pe.peer(PEERS[0]), pe.peer(PEERS[1])
    prefixes = {step: f"10.{n}.0.0/16" for n, step in enumerate(DECISIONS)}
    for step, (worse, better) in DECISIONS.items():
        first.send(announce(prefixes[step], PE2, **worse))
        second.send(announce(prefixes[step], PE3, **better))
    routes = pe.until(lambda routes: sum(map(len, map(endpoints, routes.values()))) == 10)
    assert {step: ranks(routes[prefix]) for step, prefix in prefixes.items()} == \
        dict.fromkeys(DECISIONS, {PE3: 0, PE2: 1})
    assert pe.stack("10.0.0.1")[0] == 16003

    pe.patch(routes={f"{PE3}/32": None})
    assert pe.stack("10.0.0.1")[0] == 16002
    assert pe.routes() == routes


def test_an_external_path_beats_an_internal_one_and_its_local_pref_is_ignored(edge):
    pe = edge({PEERS[0]: {}, PEERS[1]: {"as": 65001}})
    pe.peer(PEERS[0]).send(announce(NET, PE2, path=[65002]))
    pe.peer(PEERS[1], asn=65001).send(announce(NET, PE3, path=[65001], preference=1))
    pe.until(lambda routes: NET in routes and ranks(routes[NET]) == {PE3: 0, PE2: 1})


def test_meds_of_two_external_peers_do_not_compare_when_their_paths_start_with_sets(edge):
    pe = edge({PEERS[0]: {"as": 65001}, PEERS[1]: {"as": 65002}})
    for n, next_hop in enumerate([PE2, PE3]):
        pe.peer(PEERS[n], asn=65001 + n).send(ipv4_update(b"", b"".join([
            bgp.attribute(0x40, 2, b"\x01\x01" + wire.number(65001 + n, 4)), attributes(med=n),
            bgp.attribute(0x40, 3, wire.address(next_hop))]), nlri(NET)))
    pe.until(lambda routes: NET in routes and ranks(routes[NET]) == {PE2: 0, PE3: 0})


def test_as4_path_counts_unless_a_two_octet_speaker_has_aggregated_rfc6793_4_2_3(edge):
    pe = edge()

    def looping_in_as4_path(prefix, aggregator):
        return ipv4_update(b"", b"".join([
            bgp.ORIGIN, bgp.as_path(1, 23456, size=2), bgp.attribute(0x40, 3, wire.address(PE2)),
            bgp.attribute(0xC0, 7, wire.number(aggregator, 2) + wire.address(PE2)),
            bgp.attribute(0xC0, 17, b"\x02\x01" + wire.number(65000, 4)),
            bgp.attribute(0xC0, 18, wire.number(70000, 4) + wire.address(PE3))]), nlri(prefix))

    pe.peer(four_octet=False).send(looping_in_as4_path("10.1.0.0/16", 23456),
                                   looping_in_as4_path(NET, 1))
    pe.until_prefixes(NET)


def test_equal_paths_share_the_flows_up_to_max_paths(edge):
    pe = edge(PEERS)
    peers = list(map(pe.peer, PEERS))
    # MEDs from different ASes do not compare, and two reflectors' copies are one path.
    peers[0].send(announce(NET, PE4, path=[1], med=5, originator=PE4))
    peers[1].send(announce(NET, PE3, path=[2], med=9, originator=PE3))
    peers[2].send(announce(NET, PE3, path=[2], med=9, originator=PE3), announce(NET6, PE2))
    routes = pe.until(lambda routes: len(routes) == 2 and len(endpoints(routes[NET])) == 2)
    assert ranks(routes[NET]) == {PE3: 0, PE4: 0}
    assert {pe.stack(HOST, sport=port)[0] for port in range(1000, 1040)} == {16003, 16004}

    pe.patch(bgp={"max_paths": 1})
    pe.until(lambda routes: ranks(routes[NET]) == {PE3: 0, PE4: 1})


def test_faults_cost_their_routes_and_not_the_session(edge):
    """RFC 7606, and the loop checks of RFC 4271 section 9.1.2 and RFC 4456 section 8."""
    pe = edge()
    peer = pe.peer()
    next_hop = bgp.attribute(0x40, 3, wire.address(PE2))
    faults = [
        attributes(), next_hop + bgp.as_path(), attributes(origin=3) + next_hop,
        attributes() + bgp.attribute(0x40, 3, b"abcde"), attributes(path=[1, 0]) + next_hop,
        attributes() + next_hop + bgp.attribute(0x80, 4, b"abc"),
        attributes() + next_hop + bgp.attribute(0xC0, 16, bytes(7)),
        attributes() + next_hop + bgp.attribute(0xC0, 25, bytes(8)),
        attributes() + next_hop + b"\xc0\x08\x09", attributes(path=[1, 65000]) + next_hop,
        attributes(originator="192.0.2.1") + next_hop,
        attributes() + bgp.attribute(0x40, 3, wire.address("224.0.0.5")),
    ]
    prefixes = [f"10.{n}.0.0/16" for n in range(len(faults))]
    peer.send(announce(prefixes, PE2), announce([NET, "198.51.100.1/32"], PE2, label=20),
              announce(NET6, "2001:db8::2"))
    pe.until_prefixes(*prefixes, NET, NET6, "198.51.100.1/32")

    two_labels = b"\x50" + wire.number(20 << 4, 3) + nlri("198.51.100.1/32", 21)[1:]
    peer.send(*(ipv4_update(b"", fault, nlri(prefix)) for fault, prefix in zip(faults, prefixes)),
              announce(NET, PE2, label=7), announce(NET6, "fe80::1"),
              announce("232.0.0.0/8", PE2), announce("ff3e::/16", PE2),
              bgp.update(bgp_routes.reach("ipv4-labeled", wire.address(PE2), two_labels),
                         attributes()),
              ipv4_update(b"", attributes() + next_hop + bgp.attribute(0xC0, 99, b"?"),
                          nlri("172.16.0.0/12")))
    pe.until_prefixes("172.16.0.0/12")
    assert "session closed" not in pe.feed.log


def test_routes_that_cannot_be_read_reset_the_session(edge):
    pe = edge()
    for update, error in [
        (ipv4_update(b"\x21" + bytes(5)), (3, 10)),
        (bgp.update(bgp_routes.reach("ipv6", bytes(5), nlri(NET6)), attributes()), (3, 9)),
        (bgp.withdraw(bgp_routes.FAMILIES["vpnv4"], b"\x20" + bytes(4)), (3, 9)),
        # RFC 7606 sections 7.11, 5.3 and 5.2
        (bgp.update(bgp_routes.reach("ipv6", wire.address(PE2), nlri(NET6)), attributes()), (3, 9)),
        (bgp.update(bgp.attribute(0xC0, 15, bgp_routes.FAMILIES["ipv6"] + nlri(NET6))), (3, 1)),
        (bgp.update(attributes(origin=3)), (3, 1)),
    ]:
        peer = pe.peer()
        peer.send(announce(NET, PE2))
        pe.until_prefixes(NET)
        peer.send(update)
        assert peer.notification() == error
        pe.until({})


def test_only_the_families_that_both_ends_offer_are_used(edge):
    pe = edge({"127.0.0.2": {"families": ["ipv4", "ipv4-labeled"]}})
    pe.peer(families=["ipv4", "ipv6"]).send(
        announce(NET6, "2001:db8::2"), announce("10.0.0.0/8", PE2, label=20), announce(NET, PE2))
    pe.until_prefixes(NET)


def test_a_table_of_many_batches_arrives_whole_and_goes_with_its_peer(edge):
    pe = edge()
    prefixes = [f"{ipaddress.ip_address(0x0B000000 + 256 * n)}/24" for n in range(20_000)]
    peer = pe.peer()
    peer.send(*(announce(prefixes[at:at + 500], PE2) for at in range(0, len(prefixes), 500)))
    pe.until_prefixes(*prefixes)
    peer.close()
    pe.until({})


def test_the_nearer_next_hop_by_the_igp_comes_first_and_its_loss_touches_no_route(
        network, daemon, lab):
    spaces = speakers.connect(network, [(1, 2), (1, 3)], linux=[])

    def router(n, neighbors, **sections):
        ports = {f"to{m}": {"network": "point-to-point", "metric": 10 * m} for m in neighbors}
        return speakers.document(n, neighbors, ospfv2={"ports": ports}, **sections)

    for n in 2, 3:
        speakers.Elsr(daemon, lab, spaces[n], router(n, [1]))
    section = {"as": 65000, "peers": dict.fromkeys(PEERS[:2], {"passive": True})}
    pe = Edge(spaces[1], daemon, lab, router(1, [2, 3], bgp=section))
    near, far = speakers.loopback(2), speakers.loopback(3)
    for source, next_hop in zip(PEERS, (far, near)):
        pe.peer(source).send(announce(NET, next_hop))
    pe.until(lambda routes: NET in routes and ranks(routes[NET]) == {near: 0, far: 1})

    pe.router.call("config.merge", merge={"ospfv2": {"ports": {"to2": {"metric": 99}}}})
    routes = pe.until(lambda routes: ranks(routes[NET]) == {far: 0, near: 1})

    def leaves_by(port):
        wait_for(lambda: pe.trace(HOST, port="to2").get("port_out") == port, f"traffic on {port}")

    leaves_by("to3")
    spaces[3].ip("link", "set", "to1", "down")
    wait_for(lambda: f"{far}/32" not in pe.router.call("config.get")["config"]["routes"], "the IGP")
    leaves_by("to2")
    assert pe.routes() == routes


@pytest.mark.parametrize("section, cause", [
    ({"peers": {"fe80::1": {}}}, "link-local"),
    ({"peers": {"10.0.0.1": {"hold_s": 2}}}, "0, or at least 3"),
    ({"peers": {"10.0.0.1": {"key_file": "key"}}}, "absolute path"),
    ({"peers": {"10.0.0.1": {"gtsm_hops": 255}}}, "1 to 254"),
    ({"max_paths": 17}, "1 to 16"),
])
def test_what_cannot_work_is_refused(section, cause):
    text = json.dumps(document([], bgp=section))
    assert cause in run("elsrctl", "check", "-", input=text, status=1).stderr
