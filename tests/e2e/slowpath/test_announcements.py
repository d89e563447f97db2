"""Gratuitous ARP, unsolicited neighbour advertisements and MLD, with Linux as host and switch."""

import json
import socket

import pytest
from scapy.layers.inet6 import (ICMPv6MLQuery, ICMPv6MLQuery2, ICMPv6MLReport, IPv6,
                                IPv6ExtHdrHopByHop, RouterAlert, in6_chksum)

from harness.frames import frame
from harness.hosts import pings
from harness.programs import wait_for

OWN = ["10.0.1.1/24", "2001:db8:1::1/64"]
HOST = ["10.0.1.2/24", "2001:db8:1::2/64"]
STALE_MAC, NEW_MAC = "02:00:00:00:0d:0d", "02:00:00:00:0e:0e"
GROUPS = {"ff02::1:ff00:1", "ff02::1:ff00:100", "ff02::2"}


def poison(host, *addresses):
    for address in addresses:
        host.ip("neighbor", "replace", address, "lladdr", STALE_MAC, "dev", "eth0", "nud", "stale")


def await_cache(host, mac, *addresses):
    """The host sends nothing meanwhile, so only an announcement can correct its cache."""
    def cache():
        return {row["dst"]: row.get("lladdr") for row in json.loads(host.ip("-j", "neighbor"))}
    wait_for(lambda: all(cache().get(address) == mac for address in addresses), "announcements")


def test_addresses_are_announced_at_start_and_after_each_change(star):
    host = star.host("lan", OWN, HOST)
    own = "10.0.1.1", "2001:db8:1::1"
    poison(host, *own, "fe80::ff:fe00:100", "10.0.1.7", "2001:db8:1::7")
    star.start()
    await_cache(host, star.mac("lan"), *own, "fe80::ff:fe00:100")
    star.patch_port("lan", mac=NEW_MAC)
    await_cache(host, NEW_MAC, *own)
    assert pings(host, own[0]) and pings(host, own[1])
    star.patch_port("lan", addresses=[*OWN, "10.0.1.7/24", "2001:db8:1::7/64"])
    await_cache(host, NEW_MAC, "10.0.1.7", "2001:db8:1::7")


def test_addresses_are_announced_three_times_whenever_the_link_comes_up(star):
    host = star.host("lan", OWN[:1], [])
    wire = host.raw("eth0")
    router = star.start()
    for _ in range(2):
        for arp in wire.receive(3, lambda f: f.src == star.mac("lan")):
            assert arp.dst == "ff:ff:ff:ff:ff:ff" and arp.payload[6:8] == b"\0\1"
            assert arp.payload[14:18] == arp.payload[24:28] == bytes([10, 0, 1, 1])
        star.ns.ip("link", "set", "lan", "down")
        wait_for(lambda: "link down" in router.log, "the link")
        star.ns.ip("link", "set", "lan", "up")


def test_ipv6_is_reachable_behind_a_snooping_switch(star, network):
    switch, host = star.host("lan", OWN, []), network.namespace("host")
    network.veth(switch, "eth1", host, "eth0", ipv6=True)
    host.ip("address", "add", HOST[1], "dev", "eth0")
    switch.ip("link", "add", "name", "br0", "up", "type", "bridge", "mcast_snooping", 1,
              "mcast_querier", 1, "mcast_mld_version", 2, "mcast_query_response_interval", 10)
    for port in "eth0", "eth1":
        switch.ip("link", "set", port, "master", "br0")
    switch.run("bridge", "link", "set", "dev", "eth0", "mcast_flood", "off")
    star.start()

    def joined():
        rows = json.loads(switch.run("bridge", "-j", "mdb").stdout)[0]["mdb"]
        return {row["grp"] for row in rows if row["port"] == "eth0"}
    wait_for(lambda: joined() >= GROUPS - {"ff02::2"}, "the switch to learn the groups")
    assert pings(host, "2001:db8:1::1")


@pytest.mark.parametrize("version", [1, 2])
def test_a_query_is_answered_in_its_own_version(star, version):
    wire = star.host("lan", OWN, []).raw("eth0")
    star.start()
    query = ICMPv6MLQuery(mrd=10) if version == 1 else ICMPv6MLQuery2(mrd=10)
    wire.send(frame(IPv6(src="fe80::9", dst="ff02::1", hlim=1)
                    / IPv6ExtHdrHopByHop(options=RouterAlert()) / query, dst="33:33:00:00:00:01"))

    def is_answer(f):
        """A version 2 answer states the current mode, where a join states a change."""
        return f.src == star.mac("lan") and f.ethertype == 0x86DD and f.payload[6] == 0 and (
            f.payload[48] == 131 if version == 1 else (f.payload[48], f.payload[56]) == (143, 2))
    reports = [IPv6(f.payload) for f in wire.receive(3 if version == 1 else 1, is_answer)]
    for report in reports:
        assert (report.src, report.hlim) == ("fe80::ff:fe00:100", 1) and RouterAlert in report
        assert in6_chksum(58, IPv6(src=report.src, dst=report.dst), bytes(report)[48:]) == 0
    if version == 1:
        assert {(r.dst, r[ICMPv6MLReport].mladdr) for r in reports} == {(g, g) for g in GROUPS}
    else:
        assert reports[0].dst == "ff02::16"
        message = bytes(reports[0])[48:]
        assert message[6:8] == bytes([0, 3])
        assert {message[at:at + 20] for at in range(8, len(message), 20)} == {
            b"\2\0\0\0" + socket.inet_pton(socket.AF_INET6, group) for group in GROUPS}
