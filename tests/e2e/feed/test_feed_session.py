"""elsr-feed's live BGP sessions, against a scripted peer on the loopback address."""

import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness.configs import write_config
from harness.programs import program, wait_for
from signalling import bgp, wire
from signalling.bgp import NO_ADVERTISE, ORIGIN, as_path, segment_list
from signalling.feed import lab_fixture, read  # noqa: F401


def policy(color, **keys):
    return bgp.policy(segment_list(16000 + color), color=color, **keys)


def colors(tables):
    return {entry["color"] for entry in tables.policies.values()}


def has_colors(*expected):
    return lambda tables: colors(tables) == set(expected)


def test_an_active_session_with_four_byte_as_numbers_reconnects(lab):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        _, port = server.getsockname()
        feed = lab.start("--print", "--as", "64086.59905", "--router-id", "192.0.2.1",
                         "--peer", f"127.0.0.1,as=4200000002,port={port},local=127.0.0.5",
                         "--retry-time", 1)
        for color in 1, 2:
            connection, (source, _) = server.accept()
            peer = lab.adopt(connection).establish(asn=4200000002)
            assert source == "127.0.0.5"
            assert peer.their_open[20:22] == wire.number(23456, 2)
            assert b"\x41\x04" + wire.number(4200000001, 4) in peer.their_open
            peer.send(policy(color, common=ORIGIN + as_path(4200000002) + NO_ADVERTISE))
            tables = feed.until(has_colors(*range(1, color + 1)))
            peer.close()
    assert tables.policies["bgp-2-192.0.2.9"]["candidates"][0]["originator"] == \
        {"asn": 4200000002, "address": "192.0.2.200"}


def test_only_configured_peers_and_only_one_connection_each(lab):
    feed = lab.start_passive("--print")
    assert lab.connect(source="127.0.0.2").receive() == b""
    feed.until_logged("refused a BGP connection from 127.0.0.2")
    peer = lab.connect().establish()
    feed.until_logged("established")
    assert lab.connect().notification() == (6, 7)
    peer.send(policy(1))
    feed.until(has_colors(1))
    feed.stop()
    assert peer.notification() == (6, 2)


@pytest.mark.parametrize("message, error", [
    (bgp.open_message(asn=65001), (2, 2)),
    (bgp.open_message(version=3), (2, 1)),
    (bgp.open_message(hold=2), (2, 6)),
    (bgp.open_message(router_id="192.0.2.1"), (2, 3)),
    (bytes(19), (1, 1)),
    (bgp.message(bgp.KEEPALIVE, b"x"), (1, 2)),
    (bgp.message(9), (1, 3)),
    (policy(1), (5, 1)),
], ids=lambda value: str(value) if isinstance(value, tuple) else "")
def test_a_bad_start_gets_its_notification(lab, message, error):
    lab.start_passive("--print")
    peer = lab.connect()
    peer.send(message)
    assert peer.notification() == error and peer.receive() == b""


def test_keepalives_go_out_and_a_silent_peer_is_dropped(lab):
    lab.start_passive("--print", "--hold-time", 30)
    peer = lab.connect().establish(hold=3)
    peer.expect(bgp.KEEPALIVE)
    assert peer.notification() == (4, 0)


def test_a_flap_keeps_the_tables_and_end_of_rib_removes_what_is_not_sent_again(lab):
    feed = lab.start_passive("--print")
    peer = lab.connect().establish()
    peer.send(policy(1), policy(2), bgp.link_state(bgp.node_nlri(1)))
    feed.until(has_colors(1, 2))
    peer.close()
    feed.until_logged("session closed")
    peer = lab.connect().establish()
    peer.send(policy(2), policy(3))
    feed.until(has_colors(1, 2, 3))
    peer.send(bgp.withdraw(bgp.POLICY_IPV4))
    assert len(feed.until(has_colors(2, 3)).nodes) == 1


def test_the_stale_timer_empties_the_tables_in_the_end(lab):
    feed = lab.start_passive("--print", "--stale-time", 1)
    peer = lab.connect().establish()
    peer.send(policy(1))
    feed.until(has_colors(1))
    peer.close()
    feed.until(has_colors())


def test_errors_that_leave_the_peering_up(lab):
    feed = lab.start_passive("--print")
    peer = lab.connect().establish()
    peer.send(*map(policy, range(1, 7)), bgp.link_state(bgp.node_nlri(1), bgp.msd({2: 8})))
    feed.until(lambda tables: tables.nodes)
    peer.send(bgp.link_state(bgp.node_nlri(1), bgp.tlv(266, b"\x01\x0a\x02")),
              bgp.update(bgp.reach(bgp.POLICY_IPV4, bgp.policy_nlri(1)), ORIGIN, as_path(),
                         NO_ADVERTISE),
              policy(2, common=ORIGIN + as_path()),
              policy(3, common=ORIGIN + NO_ADVERTISE),
              policy(4, common=ORIGIN + as_path(65001, 65000) + NO_ADVERTISE),
              policy(5, common=ORIGIN + as_path() + bgp.route_target("192.0.2.2")),
              policy(7, common=ORIGIN + as_path() + bgp.route_target("192.0.2.1")))
    assert feed.until(has_colors(6, 7)).nodes == {"0000.0000.0001": {"erld": 8}}
    feed.process.send_signal(signal.SIGUSR1)
    feed.until_logged("peer 127.0.0.1: established")
    assert "odd length" in feed.log and "4 malformed" in feed.log
    assert "session closed" not in feed.log


@pytest.mark.parametrize("update, error", [
    (bgp.update(bgp.reach(bgp.POLICY_IPV4, b"\x60abc")), (3, 9)),
    (bgp.update(*[bgp.reach(bgp.POLICY_IPV4, bgp.policy_nlri())] * 2), (3, 1)),
    (bgp.message(bgp.UPDATE, b"\0\0\0\x09"), (3, 1)),
], ids=["nlri", "twice", "length"])
def test_unreadable_routes_reset_the_session_but_not_the_tables(lab, update, error):
    feed = lab.start_passive("--print")
    peer = lab.connect().establish()
    peer.send(policy(1), update)
    assert peer.notification() == error
    lab.connect().establish().send(policy(2))
    feed.until(has_colors(1, 2))


def advertisement(lab, router, *args, asn=65000, **open_options):
    """The two UPDATEs in which a feed describes `router`."""
    config = write_config(lab.directory / "own.json", {"router": router})
    lab.start_passive("--print", "--config", config, *args, asn=asn,
                      peer="127.0.0.1,passive,as=65000")
    peer = lab.connect().establish(**open_options)
    updates = [peer.expect(bgp.UPDATE) for _ in range(4)]
    assert [len(update) for update in updates[2:]] == [29, 29], "End-of-RIB for each family"
    peer.send(bgp.message(bgp.ROUTE_REFRESH, b"\x40\x04\0\x47"))
    assert [peer.expect(bgp.UPDATE) for _ in range(2)] == updates[:2]
    return updates[:2]


def tshark_fields(directory, updates, *fields):
    capture = wire.write_capture(directory / "sent.pcap", bgp.frames(*updates))
    command = ["tshark", "-r", capture, "-T", "fields",
               *(word for field in fields for word in ("-e", field))]
    return subprocess.run(command, capture_output=True, text=True,
                          check=True).stdout.rstrip("\n").split("\t")


ROUTER = {"name": "pe1", "erld": 9, "msd": 11, "marking": {"period_ms": 1000, "frld": 7}}


@pytest.mark.parametrize("identity, protocol, flags", [
    ("isis-l2:0000.0000.0007", 2, 0x30), ("ospfv2:10.0.0.7", 3, 0x60),
    ("ospfv3:10.0.0.7", 6, 0x60)])
def test_tshark_reads_our_own_capabilities(lab, identity, protocol, flags):
    updates = advertisement(lab, ROUTER, "--igp-id", identity)
    assert tshark_fields(lab.directory, updates, "_ws.malformed", "bgp.ls.nlri_node.protocol_id",
                         "bgp.ls.tlv.node_name_value", "bgp.ls.tlv.igp_msd_type",
                         "bgp.ls.tlv.igp_msd_value",
                         "bgp.ls.nlri_ip_reachability_prefix_ip") == \
        ["", f"{protocol},{protocol}", "pe1", "1,2", "11,9", "192.0.2.1"]
    assert updates[1].endswith(bgp.prefix_flags(flags))


@pytest.mark.parametrize("router, args, node", [
    (ROUTER, ["--flc"], {"elc": True, "erld": 9, "msd": 11, "flc": True, "frld": 7}),
    (ROUTER, [], {"elc": True, "erld": 9, "msd": 11, "flc": False}),
    ({"name": "pe1", "elc": False}, ["--flc"], {"elc": False, "msd": 16, "flc": False}),
])
def test_another_feed_learns_what_we_advertise(lab, router, args, node):
    updates = advertisement(lab, router, "--igp-id", "isis-l1:0000.0000.0007",
                            "--loopback", "2001:db8::7", *args)
    assert read(bgp.frames(*updates), "--flc").nodes == {"pe1": node}


def test_a_peer_of_two_byte_as_numbers_gets_as4_path(lab):
    update, _ = advertisement(lab, ROUTER, asn=4200000001, four_octet=False)
    assert b"\x40\x02\x04\x02\x01" + wire.number(23456, 2) in update
    assert b"\xc0\x11\x06\x02\x01" + wire.number(4200000001, 4) in update


def status_of(pid):
    return dict(re.findall(r"(\w+):\s*(\S*)", Path(f"/proc/{pid}/status").read_text()))


def test_the_decoders_keep_no_privilege(lab):
    feed = lab.start_passive("--socket", lab.directory / "nobody-listens")
    feed.until_logged("waiting for elsrd")
    decoders = status_of(feed.process.pid)
    assert decoders["Uid"] == str(os.geteuid() or 65534)
    assert (int(decoders["CapPrm"], 16), decoders["NoNewPrivs"]) == (0, "1")
    if b"__asan_init" not in Path(program("elsr-feed")).read_bytes():
        assert int(decoders["Seccomp_filters"]) == int(status_of("self")["Seccomp_filters"]) + 1

    publisher = subprocess.check_output(["pgrep", "-P", str(feed.process.pid)], text=True).strip()
    assert int(status_of(publisher)["CapPrm"], 16) in (0, 2), "at most CAP_DAC_OVERRIDE"
    feed.stop()
    wait_for(lambda: not Path(f"/proc/{publisher}").exists(), "the publisher to go")
