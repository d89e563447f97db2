"""Sessions from the `bgp` section: their protection, their changes, and every kind of restart."""

import contextlib
import json
import socket
import socketserver
import struct
import threading

import pytest

from harness.programs import wait_for
from signalling import bgp
from signalling.bgp_routes import FAMILIES, announce, color, end_of_rib, graceful_restart
from signalling.edge import PE2, PE3, SOURCE, Edge, document, establish
from signalling.edge import edge_fixture  # noqa: F401
from signalling.feed import lab_fixture  # noqa: F401

PEER = "127.0.0.2"
A, B, C, SIX = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16", "2001:db8:9::/48"
TCP_MD5SIG, IP_MINTTL = 14, 21


def status(pe):
    """Empty until the feed has reported."""
    shown = json.loads(pe.router.ctl("--json", "show", "peers", status=None).stdout)
    return next(iter(shown.get("peers", [])), {})


def until_status(pe, **members):
    wait_for(lambda: members.items() <= status(pe).items(), f"a peer with {members}")


def restartable(pe, seconds=600, **options):
    return pe.peer(capabilities=graceful_restart(seconds, ["ipv4"], **options))


def test_routes_outlive_a_graceful_restart_until_end_of_rib(edge):
    pe = edge()
    peer = restartable(pe)
    peer.send(announce([A, B], PE2), announce(SIX, PE2))
    pe.until_prefixes(A, B, SIX)
    peer.close()
    pe.until_prefixes(A, B)
    until_status(pe, state="idle", routes=2, stale_routes=2)

    peer = restartable(pe)
    peer.send(announce([B, C], PE3))
    pe.until_prefixes(A, B, C)
    peer.send(end_of_rib("ipv4"))
    pe.until({B: {"endpoint": PE3}, C: {"endpoint": PE3}})
    until_status(pe, state="established", routes=2, stale_routes=0, router_id="10.0.0.2")


def test_what_ends_a_graceful_restart_at_once(edge):
    """RFC 4724 section 4.2."""
    pe = edge()

    def session_with(prefix, *others, **options):
        peer = restartable(pe, **options)
        peer.send(announce(prefix, PE2))
        pe.until_prefixes(prefix, *others)
        return peer

    # The peer calls again while its old connection still stands, and has lost its tables.
    old = session_with(A)
    peer = session_with(B, preserved=False)
    while old.receive():
        pass
    # It fails twice in a row.
    peer.close()
    session_with(C, B).close()
    pe.until_prefixes(C)
    # It sends a NOTIFICATION.
    session_with(A, C).send(bgp.message(bgp.NOTIFICATION, b"\x06\x02"))
    pe.until({})
    # Its restart time passes.
    session_with(A, seconds=1).close()
    pe.until({})


def test_a_peer_over_its_limit_stays_down_until_the_limit_is_raised(edge):
    pe = edge({PEER: {"max_prefixes": 2}})
    peer = pe.peer()
    peer.send(announce([A, B], PE2), announce([A, B], PE3))
    pe.until({A: {"endpoint": PE3}, B: {"endpoint": PE3}})
    peer.send(announce(SIX, PE2))
    assert peer.notification() == (6, 1)
    pe.until({})
    assert pe.connect().notification() == (6, 5)
    until_status(pe, state="over_limit", last_error="too many prefixes")

    pe.change_peer(PEER, max_prefixes=3)
    until_status(pe, state="idle")
    pe.peer().send(announce([A, B, C], PE2))
    pe.until_prefixes(A, B, C)


def test_peers_come_change_and_go_while_the_others_stay_up(edge):
    pe = edge()
    steady = pe.peer()
    steady.send(announce(A, PE2))
    for keys, subcode in ({"hold_s": 30}, 6), ({"enabled": False}, 2):
        pe.change_peer("127.0.0.3", passive=True, port=1790)
        peer = establish(pe.connect("127.0.0.3", 1790))
        peer.send(announce(B, PE2))
        pe.until_prefixes(A, B)
        pe.change_peer("127.0.0.3", **keys)
        assert peer.notification() == (6, subcode)
        pe.until_prefixes(A)
    pe.patch(bgp=None)
    assert steady.notification() == (6, 3)
    pe.until({})


def sign(connection, key, address="127.0.0.1"):
    connection.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, struct.pack(
        "H2x4s120x2xH4x80s", socket.AF_INET, socket.inet_aton(address), len(key), key))


def test_a_peer_with_a_key_gets_in_only_with_that_key(edge, tmp_path):
    key_file = tmp_path / "key"
    key_file.write_text("sesame\n")
    pe = edge({PEER: {"key_file": str(key_file)}, "127.0.0.3": {}})
    pe.peer("127.0.0.3")
    for prepare in lambda connection: None, lambda connection: sign(connection, b"barley"):
        with pytest.raises(TimeoutError):
            pe.connect(prepare=lambda connection: (prepare(connection), connection.settimeout(0.3)))
    establish(pe.connect(prepare=lambda connection: sign(connection, b"sesame"))).send(
        announce(A, PE2))
    pe.until_prefixes(A)
    assert "sesame" not in pe.feed.log + pe.router.ctl("dump").stdout

    pe.change_peer(PEER, key_file=str(tmp_path / "missing"))
    pe.feed.until_logged("stays down")
    pe.until({})
    until_status(pe, state="disabled")


def test_a_call_is_signed_and_has_a_ttl_of_255(edge, tmp_path):
    (tmp_path / "key").write_text("sesame")
    pe = edge({PEER: {"passive": False, "port": 1790, "local": "127.0.0.9", "gtsm_hops": 1,
                      "key_file": str(tmp_path / "key")}})
    server = pe.tcp_socket(PEER)
    sign(server, b"sesame", "127.0.0.9")
    server.setsockopt(socket.IPPROTO_IP, IP_MINTTL, 255)
    server.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
    server.bind((PEER, 1790))
    server.listen()
    establish(pe.lab.adopt(server.accept()[0])).send(announce(A, PE2))
    pe.until_prefixes(A)


def test_segments_from_too_far_away_are_not_read(edge):
    pe = edge({PEER: {"gtsm_hops": 2}})

    def set_ttl(connection, ttl):
        connection.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)

    def dropped():
        lines = pe.namespace.run("cat", "/proc/net/netstat").stdout.splitlines()
        return dict(zip(lines[0].split(), lines[1].split()))["TCPMinTTLDrop"] != "0"

    peer = establish(pe.connect(prepare=lambda connection: set_ttl(connection, 254)))
    peer.send(announce(A, PE2))
    pe.until_prefixes(A)
    assert not dropped()
    set_ttl(peer.socket, 253)
    peer.send(announce(B, PE2))
    wait_for(dropped, "Linux to drop the segment")
    assert set(pe.routes()) == {A}


@pytest.mark.parametrize("address, level, option", [
    (PEER, socket.IPPROTO_IP, socket.IP_TTL),
    ("::1", socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS),
])
def test_a_call_from_too_far_away_is_not_answered(edge, address, level, option):
    """What it sent before the feed accepted it would otherwise be read."""
    pe = edge({address: {"gtsm_hops": 2}})

    def call(ttl):
        return pe.connect(address, prepare=lambda made: made.setsockopt(level, option, ttl))

    assert call(253).receive() == b""
    establish(call(254))


@pytest.mark.parametrize("router_id, survivor", [("10.0.0.2", "ours"), ("203.0.113.2", "theirs")])
def test_when_both_ends_call_the_call_of_the_higher_identifier_stays(edge, router_id, survivor):
    address = "10.9.9.2"
    pe = edge({address: {"passive": False, "port": 1790}})
    pe.namespace.ip("address", "add", address, "dev", "lo")
    server = pe.tcp_socket(address)
    server.bind((address, 1790))
    server.listen()
    calls = {"ours": pe.lab.adopt(server.accept()[0]), "theirs": pe.connect(address)}
    for call in calls.values():
        call.expect(bgp.OPEN)
    for call in calls.values():
        call.send(bgp.open_message(router_id=router_id, families=[]))
    kept = calls.pop(survivor)
    assert calls.popitem()[1].notification() == (6, 7)
    kept.send(bgp.message(bgp.KEEPALIVE), announce(A, PE2))
    pe.until_prefixes(A)


def test_a_restarted_feed_keeps_the_routes_until_it_has_heard_them_all_again(edge):
    pe = edge(vrfs={"red": {"import": ["65000:1"]}})
    pe.peer().send(announce([A, B], PE2), announce(A, PE2, 20, "1:1", targets=["65000:1"]))
    pe.until_prefixes(A, B, f"red/{A}")
    pe.feed.stop()
    pe.start_feed()
    peer = pe.peer(families=["ipv4", "vpnv4"])
    peer.send(announce([B, C], PE3), end_of_rib("ipv4"))
    pe.until_prefixes(A, B, C, f"red/{A}")
    peer.send(end_of_rib("vpnv4"))
    pe.until({B: {"endpoint": PE3}, C: {"endpoint": PE3}})


def test_an_earlier_runs_routes_go_in_the_end_although_the_peer_is_silent(edge):
    pe = edge(args=["--takeover-time", 1])
    pe.peer().send(announce(A, PE2))
    pe.until_prefixes(A)
    pe.feed.stop()
    pe.start_feed()
    pe.until({})


def test_the_routes_come_back_after_elsrd_restarts_or_a_client_changes_them(edge, daemon):
    pe = edge()
    peer = pe.peer()
    peer.send(announce([A, B], PE2), *map(end_of_rib, ["ipv4", "ipv6", "ipv4-labeled",
                                                       "ipv6-labeled", "vpnv4", "vpnv6"]))
    routes = pe.until_prefixes(A, B)
    pe.router.call("config.patch", source=SOURCE, patch={"routes": {A: None, C: {"drop": True}}})
    pe.until(routes)

    pe.router.stop()
    peer.send(announce(C, PE2))
    pe.router = daemon(document([PEER]), netns=pe.namespace)
    pe.socket.parent.mkdir()
    pe.lab.cleanup.callback(pe.socket.parent.rmdir)
    pe.socket.symlink_to(pe.router.socket)
    pe.lab.cleanup.callback(pe.socket.unlink)
    pe.until_prefixes(A, B, C)
    assert "session closed" not in pe.feed.log


def test_one_session_brings_a_policy_and_the_routes_that_it_steers(edge):
    pe = edge({PEER: {"families": ["ipv4", "sr-policy", "link-state"]}})
    peer = pe.connect().establish(families=[FAMILIES["ipv4"], bgp.POLICY_IPV4, bgp.LINK_STATE])
    peer.send(announce(A, PE2, communities=[color(100)]),
              bgp.policy(bgp.segment_list(16004, 16002), color=100, endpoint=PE2))
    wait_for(lambda: pe.stack("10.1.0.1") == [16004, 16002, 7, "EL"], "the policy")

    assert bgp.msd({1: 16, 2: 16}) in peer.expect(bgp.UPDATE)
    pe.patch(router={"erld": 5})
    wait_for(lambda: bgp.msd({1: 16, 2: 5}) in peer.expect(bgp.UPDATE), "the new ERLD")

    pe.patch(bgp=None)
    wait_for(lambda: not pe.router.call("policies.list")["policies"], "the policy to go")
    pe.until({})


def test_two_routers_that_call_each_other_exchange_their_vpn_routes(network, daemon, lab):
    spaces = network.namespace("pe1"), network.namespace("pe2")
    network.veth(spaces[0], "link", spaces[1], "link")
    routers = []
    for n, namespace in enumerate(spaces, 1):
        namespace.ip("address", "add", f"10.0.0.{n}/24", "dev", "link")
        red = {"rd": f"1:{n}", "import": ["1:1"], "export": ["1:1"], "label": 900 + n}
        routers.append(Edge(namespace, daemon, lab, document(
            {f"10.0.0.{3 - n}": {"passive": False, "gtsm_hops": 1}}, vrfs={"red": red},
            router={"loopbacks": {f"192.0.2.{10 + n}/32": {}}},
            routes={f"red/10.{n}.0.0/16": {"drop": True}})))
    routers[0].until({f"red/{B}": {"endpoint": "192.0.2.12", "service_label": 902}})
    routers[1].until({f"red/{A}": {"endpoint": "192.0.2.11", "service_label": 901}})


class FullTable(socketserver.StreamRequestHandler):
    """Stands between the feed and elsrd, and has it refuse each patch that adds the prefix C."""

    def handle(self):
        with socket.socket(socket.AF_UNIX) as daemon, contextlib.suppress(OSError):
            daemon.connect(str(self.server.daemon_socket))
            threading.Thread(target=self.relay_replies, args=[daemon], daemon=True).start()
            for line in self.rfile:
                daemon.sendall(line.replace(f'"{C}":{{'.encode(), f'"{C}":{{"full":1,'.encode()))
            daemon.shutdown(socket.SHUT_RDWR)

    def relay_replies(self, daemon):
        with contextlib.suppress(OSError):
            while data := daemon.recv(65536):
                self.request.sendall(data)


def test_a_refused_batch_leaves_no_route_with_an_old_next_hop_and_stops_no_other(edge):
    pe = edge()
    pe.feed.stop()
    pe.socket = pe.socket.with_name("relay.sock")
    with socketserver.ThreadingUnixStreamServer(str(pe.socket), FullTable) as relay:
        relay.daemon_socket, relay.daemon_threads = pe.router.socket, True
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        pe.start_feed()
        peer = pe.peer()
        peer.send(announce([A, B], PE2))
        pe.until_prefixes(A, B)
        peer.send(announce([B, C], PE3))
        pe.feed.until_logged("elsrd refuses some BGP routes")
        peer.send(announce(SIX, PE3))
        pe.until({A: {"endpoint": PE2}, SIX: {"endpoint": PE3}})
        relay.shutdown()
