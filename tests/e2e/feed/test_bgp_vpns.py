"""VPN routes from scripted BGP peers: their import into VRFs, and what the VRFs announce."""

import subprocess

from harness.configs import config
from harness.programs import wait_for
from signalling import bgp, bgp_routes, wire
from signalling.bgp_routes import announce, path_attributes, vpn_id, vpn_routes, withdraw
from signalling.edge import PE2, PE3, Edge, document, updates_until_end_of_rib
from signalling.edge import edge_fixture  # noqa: F401
from signalling.feed import lab_fixture  # noqa: F401

NET, NET6 = "10.1.0.0/24", "2001:db8:9::/48"
RED, BLUE = "65000:1", "192.0.2.9:2"
VRFS = {"red": {"rd": "192.0.2.1:1", "import": [RED], "export": [RED], "label": 900},
        "blue": {"rd": "4200000000:2", "import": [BLUE], "export": [BLUE, "70000:7"]}}


def ports():
    site = {"addresses": ["10.9.0.1/24", "2001:db8:1::1/64"]}
    return config()["ports"] | {
        name: {"device": f"net_null{5 + n},no-rx=1", "vrf": name, **site}
        for n, name in enumerate(VRFS)}


def test_route_targets_choose_the_vrfs_and_the_same_prefix_stays_apart(edge):
    pe = edge(vrfs=VRFS, ports=ports())
    peer = pe.peer()
    peer.send(announce(NET, PE2, 201, "1:1", targets=[RED]),
              announce(NET, PE3, 302, "1:2", targets=[BLUE, "9:9"]),
              announce("10.5.0.0/16", PE2, 205, "1:1", targets=["9:9"]),
              announce("10.6.0.0/16", PE2, 3, "1:1", targets=[RED]),
              announce(NET6, f"::ffff:{PE2}", 206, "1:1", targets=[RED, BLUE]))
    pe.until_prefixes(f"red/{NET}", f"blue/{NET}", f"red/{NET6}", f"blue/{NET6}")
    assert pe.stack("10.1.0.7", port="red") == [16002, 7, "EL", 201]
    assert pe.stack("10.1.0.7", port="blue") == [16003, 7, "EL", 302]
    assert pe.stack("2001:db8:9::7", port="blue") == [16002, 7, "EL", 206]
    assert pe.stack("10.1.0.7") == "no_route"

    # One route changes its target, and so joins another of a different distinguisher.
    peer.send(announce(NET, PE3, 302, "1:2", targets=[RED]), withdraw(NET6, rd="1:1"))
    pe.until({f"red/{NET}": {"endpoints": [{"endpoint": PE2, "service_label": 201},
                                           {"endpoint": PE3, "service_label": 302}]}})
    peer.send(withdraw(NET, rd="1:1"))
    pe.until({f"red/{NET}": {"endpoint": PE3, "service_label": 302}})


def test_a_new_import_asks_the_peer_again_and_a_removed_one_takes_the_routes_out(edge):
    pe = edge(vrfs={"red": VRFS["red"]})
    peer = pe.peer(families=["vpnv4"])
    table = announce(NET, PE2, 202, "1:2", targets=[BLUE]), \
        announce(NET, PE2, 201, "1:1", targets=[RED])
    peer.send(*table)
    pe.until_prefixes(f"red/{NET}")

    pe.patch(vrfs={"pink": {"import": [RED]}, "blue": VRFS["blue"]})
    pe.until_prefixes(f"red/{NET}", f"pink/{NET}")
    assert peer.expect(bgp.ROUTE_REFRESH)[19:] == b"\0\x01\0\x80"
    peer.send(*table)
    pe.until_prefixes(f"red/{NET}", f"pink/{NET}", f"blue/{NET}")

    pe.patch(vrfs={"red": None, "pink": {"import": [BLUE]}})
    pe.until({f"{vrf}/{NET}": {"endpoint": PE2, "service_label": 202} for vrf in ("pink", "blue")})


def test_all_routes_are_kept_of_a_peer_that_cannot_be_asked_again(edge):
    pe = edge()
    peer = pe.peer(capabilities=b"")
    peer.send(announce(NET, PE2, 201, "1:1", targets=[RED]), announce(NET, PE2))
    pe.until_prefixes(NET)
    pe.patch(vrfs={"red": VRFS["red"]})
    pe.until_prefixes(NET, f"red/{NET}")


def test_tshark_reads_a_vrfs_connected_and_static_routes_with_its_label(edge, tmp_path):
    pe = edge(vrfs=VRFS, ports=ports(), routes={"red/172.16.0.0/12": {"drop": True}})
    peer = pe.peer()
    peer.send(announce(NET, PE2, 201, "1:1", targets=[RED]), announce(NET, PE2))
    pe.until_prefixes(NET, f"red/{NET}")
    updates = updates_until_end_of_rib(peer, "vpnv6")
    blue, = (vrf["label"] for vrf in pe.router.call("vrfs.list")["vrfs"] if vrf["name"] == "blue")

    def fields(update, *names):
        capture = wire.write_capture(tmp_path / "sent.pcap", [
            bgp.segment(1 + sum(map(len, update[:n])), each) for n, each in enumerate(update)])
        return [line.split("\t") for line in subprocess.check_output(
            ["tshark", "-r", capture, "-T", "fields", *(f"-e{name}" for name in names)],
            text=True, stderr=subprocess.DEVNULL).splitlines()]

    assert fields(updates[:2], "_ws.malformed", "bgp.rd", "bgp.mp_reach_nlri_ipv4_prefix",
                  "bgp.label_stack", "bgp.update.path_attribute.mp_reach_nlri.next_hop.ipv4",
                  "bgp.update.path_attribute.local_pref") == [
        ["", "4200000000:2", "10.9.0.0", f"{blue} (bottom)", "192.0.2.1", "100"],
        ["", "192.0.2.1:1,192.0.2.1:1", "10.9.0.0,172.16.0.0", "900 (bottom),900 (bottom)",
         "192.0.2.1", "100"]]
    assert [path_attributes(update)[16] for update in updates] == \
        [bgp_routes.target(BLUE) + bgp_routes.target("70000:7"), bgp_routes.target(RED)] * 2
    assert list(vpn_routes(updates[3])) == [(vpn_id("192.0.2.1:1"), "2001:db8:1::/64", 900)]
    assert path_attributes(updates[3])[14][3:28] == \
        b"\x18" + bytes(8) + wire.address("::ffff:192.0.2.1")

    # What was learnt in between is not passed on.
    peer.send(bgp.message(bgp.ROUTE_REFRESH, b"\0\x01\0\x01"),
              bgp.message(bgp.ROUTE_REFRESH, b"\0\x01\0\x80"),
              bgp.message(bgp.ROUTE_REFRESH, b"\0\x02\0\x80"))
    assert [peer.expect(bgp.UPDATE) for _ in updates] == updates


def test_the_peer_follows_every_change_of_a_vrf(edge):
    many = [f"11.{n >> 8}.{n & 255}.0/24" for n in range(1000)]
    red = VRFS["red"] | {"export": [f"1:{n}" for n in range(256)]}
    pe = edge(vrfs={"red": red}, routes={f"red/{prefix}": {"drop": True} for prefix in many})
    peer, held = pe.peer(families=["vpnv4"]), {}

    def until_held(rd, label, prefixes):
        while held != {(vpn_id(rd), prefix): label for prefix in prefixes}:
            update = peer.expect(bgp.UPDATE)
            assert len(update) <= 4096
            for *key, sent_label in vpn_routes(update):
                held[tuple(key)] = sent_label
                if sent_label is None:
                    del held[tuple(key)]

    until_held("192.0.2.1:1", 900, many)
    pe.patch(routes={f"red/{many[0]}": None, f"red/{NET}": {"drop": True}})
    until_held("192.0.2.1:1", 900, [NET, *many[1:]])
    pe.patch(vrfs={"red": red | {"label": 901}})
    until_held("192.0.2.1:1", 901, [NET, *many[1:]])
    pe.patch(vrfs={"red": red | {"rd": "7:7"}})
    until_held("7:7", 900, [NET, *many[1:]])
    pe.patch(vrfs={"red": {}})
    until_held("7:7", 900, [])


def test_a_connected_route_is_withdrawn_while_its_link_is_down(network, daemon, lab):
    namespace = network.namespace("edge")
    network.veth(namespace, "site", namespace, "cable")
    site = {"device": "net_af_packet0,iface=site", "vrf": "red", "addresses": ["10.1.0.1/24"]}
    pe = Edge(namespace, daemon, lab, document(["127.0.0.2"], vrfs={"red": VRFS["red"]},
                                               ports=config()["ports"] | {"site": site}))
    peer = pe.peer(families=["vpnv4"])
    for label, state in (900, "down"), (None, "up"), (900, "up"):
        routes = wait_for(lambda: list(vpn_routes(peer.expect(bgp.UPDATE))))
        assert routes == [(vpn_id("192.0.2.1:1"), NET, label)]
        namespace.ip("link", "set", "cable", state)


def test_an_ipv6_next_hop_is_for_vpnv4_only_if_the_peer_takes_it(edge):
    pe = edge(["127.0.0.2", "127.0.0.3"], vrfs={"red": VRFS["red"]},
              routes={f"red/{NET}": {"drop": True}},
              router={"router_id": "192.0.2.1", "loopbacks": {"2001:db8::1/128": {}}})
    extended = b"\x05\x06\0\x01\0\x80\0\x02"
    for source, capability, next_hop in [("127.0.0.2", extended, "2001:db8::1"),
                                         ("127.0.0.3", b"", "127.0.0.1")]:
        update = pe.peer(source, families=["vpnv4"], capabilities=capability).expect(bgp.UPDATE)
        reach = path_attributes(update)[14]
        assert reach[12:4 + reach[3]] == wire.address(next_hop)


def test_more_vrfs_than_one_page_of_their_list_all_import(edge):
    names = [f"v{n}" for n in range(10_500)]
    pe = edge(vrfs={name: {"import": [f"1:{n}"]} for n, name in enumerate(names)})
    pe.peer().send(*(announce(NET, PE2, 20, f"2:{n}", targets=[f"1:{n}"])
                     for n in range(len(names))))
    pe.until_prefixes(*(f"{name}/{NET}" for name in names))
