"""Oversize packets and ICMP errors: pseudowires, VPNs, marked flows, floods, and Linux's own."""

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6DestUnreach, IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment

from harness.configs import IN_MAC, config, nexthop_mac, path, swap
from harness.frames import SENDER_MAC, Lse, frame, pair, udp

OWN = {4: "10.0.0.1", 6: "2001:db8:a::1"}
NEAR = {4: "10.0.0.2", 6: "2001:db8:a::2"}
REMOTE = {4: "198.18.0.1", 6: "2001:db8:1::1"}
TARGET = {4: "203.0.113.1", 6: "2001:db8:2::1"}
NOWHERE = {4: "192.0.2.77", 6: "2001:db8:9::1"}
BOTH = pytest.mark.parametrize("version", [4, 6])
TRIPLE = [Lse(15), Lse(18), Lse(5000, 0, 6)]


def router(*back_routes, mtu=1300, **keys):
    """Swaps 100 for 200, pops 102, routes TARGET to `out`, and `back_routes` to `in`."""
    document = config(router=keys, labels={100: swap(200), 102: swap()},
                      routes={"203.0.113.0/24": swap(), "2001:db8:2::/48": swap(),
                              **{prefix: swap(via=["back"]) for prefix in back_routes}})
    document["nexthops"]["back"] = {"port": "in", "mac": SENDER_MAC}
    document["ports"]["out"]["mtu"] = mtu
    document["ports"]["in"]["addresses"] = [OWN[4] + "/24", OWN[6] + "/64"]
    return document


def big(version, src=REMOTE, **keys):
    return udp(TARGET[version], src[version], data=bytes(1400), **keys)


def kind_of(error):
    return tuple(error.payload[20 if error.payload[0] >> 4 == 4 else 40:][:2])


def test_a_pseudowire_is_never_altered_or_answered(replay):
    def ethernet(macs):
        return bytes.fromhex(macs + "0800") + big(4, df=False)
    payloads = [ethernet(f"{first:02x}0000000101 020000000002") for first in range(0x40, 0x70)] + [
        bytes(IPv6(src=REMOTE[6], dst=TARGET[6]) / UDP()) + bytes(1400),
        udp(df=False) + bytes(1400), big(4, df=False) + bytes(4)]
    result = replay(router("0.0.0.0/0", "::/0"), [frame(p, [100, 30001]) for p in payloads]
                    + [frame(p, [Lse(100, 1), 30001]) for p in payloads[:-2]])
    assert result.stats["tx"] == 0
    assert result.drops == {"mtu_exceeded": len(payloads), "ttl_expired": len(payloads) - 2}


def test_switched_ipv6_is_fragmented_only_under_an_explicit_null(replay):
    packet = IPv6(src=REMOTE[6], dst=TARGET[6]) / IPv6ExtHdrFragment(nh=17) / bytes(1232)
    result = replay(router(mtu=1280), [frame(packet, [100, 2]), frame(packet, [100, 30001])])
    assert [(f.labels, f.payload[6]) for f in result.out] == [
        ([200, 2], 44), ([200, 2], 44), ([200, 30001], 58)]


@BOTH
@pytest.mark.parametrize("back", [("0.0.0.0/0", "::/0"), ("198.18.0.0/15", "2001:db8:1::/48")])
def test_errors_for_a_vpn_stay_in_the_vpn(replay, version, back):
    """RFC 3032 section 2.3.2. Even an address of our own link may be a customer's too."""
    frames = [frame(big(version, src), [Lse(label, ttl), *pair(77777), 30001])
              for src in (REMOTE, NEAR, OWN) for label in (100, 102) for ttl in (1, 64)]
    result = replay(router(*back), frames)
    assert result.ports["in"] == []
    assert sorted((f.labels, kind_of(f)) for f in result.out) == sorted(3 * [
        ([*top, 7, 77777, 30001], kind) for top in ([200], [])
        for kind in {4: [(11, 0), (3, 4)], 6: [(3, 0), (2, 0)]}[version]])


def test_a_last_label_goes_back_by_a_specific_route_but_not_by_the_default(replay):
    frames = [frame(udp(src=src), [Lse(100, 1)]) for src in (REMOTE[4], "192.168.0.1")]
    result = replay(router("0.0.0.0/0", "198.18.0.0/15"), frames)
    assert [IP(f.payload).dst for f in result.ports["in"]] == [REMOTE[4]]
    assert [(f.labels, IP(f.payload).dst) for f in result.out] == [([200], "192.168.0.1")]


@pytest.mark.parametrize("flood", ["unroutable", "oversize", "unroutable from many"])
def test_path_mtu_discovery_survives_a_flood(replay, flood):
    def noise(n):
        if flood == "oversize":
            return big(4, {4: "10.0.0.66"})
        return udp(NOWHERE[4], f"198.18.{n >> 8}.{n & 255}" if "many" in flood else "10.0.0.66")
    frames = [frame(noise(n)) for n in range(5000)] + [frame(big(4, NEAR))] * 150
    errors = replay(router("198.18.0.0/15"), frames).ports["in"]
    assert [kind_of(f) for f in errors if IP(f.payload).dst == NEAR[4]] == [(3, 4)] * 150
    assert len(errors) < 2200


@pytest.mark.parametrize("under", [[], [30001]])
@pytest.mark.parametrize("marking", [{}, {"marking": {"period_ms": 1000}}])
def test_only_the_first_fragment_keeps_a_flow_id(replay, under, marking):
    """RFC 9341 section 6."""
    result = replay(router(mtu=600, **marking),
                    [frame(big(4, df=False), [100, *pair(77777), *TRIPLE, *under])])
    assert [f.labels for f in result.out] == [[200, 7, 77777, 15, 18, 5000, *under]] + 2 * [
        [200, 7, 77777, *under]]
    assert result.out[0].stack[5] == TRIPLE[2]
    assert b"".join(f.payload[20:] for f in result.out) == big(4, df=False)[20:]


def test_an_error_does_not_pass_for_the_marked_packet_that_was_lost(replay):
    result = replay(router(), [frame(big(4), [Lse(100, ttl), *TRIPLE]) for ttl in (64, 1)])
    assert [(f.labels, kind_of(f)) for f in result.out] == [([200], (3, 4)), ([200], (11, 0))]


@BOTH
def test_a_port_without_an_address_borrows_the_loopback(replay, version):
    loopbacks = {4: "192.0.2.1", 6: "2001:db8::1"}
    document = router(loopbacks={"192.0.2.1/32": {}, "2001:db8::1/128": {}})
    del document["ports"]["in"]["addresses"]
    [error] = replay(document, [frame(big(version))]).ports["in"]
    assert (IP if version == 4 else IPv6)(error.payload).src == loopbacks[version]


@BOTH
def test_a_route_whose_paths_are_down_is_unreachable(replay, version):
    document = router()
    document["nexthops"]["n0"]["up"] = False
    result = replay(document, [frame(udp(TARGET[version], NEAR[version]), stack)
                               for stack in ([], [100])])
    assert [kind_of(f) for f in result.ports["in"]] == [{4: (3, 1), 6: (1, 3)}[version]]
    assert result.drops == {"no_path": 2}


def test_the_errors_are_those_that_linux_sends(replay, network):
    linux, host = network.namespace("linux"), network.namespace("host")
    network.veth(linux, "in", host, "eth0", ipv6=True, a_mac=IN_MAC, b_mac=SENDER_MAC)
    network.veth(linux, "out", host, "eth1", ipv6=True, mtu=1300)
    for key, value in {"ipv4.ip_forward": 1, "ipv6.conf.all.forwarding": 1, "ipv4.icmp_ratemask": 0,
                       "ipv4.conf.all.rp_filter": 0, "ipv6.icmp.ratelimit": 0}.items():
        linux.sysctl("net." + key, value)
    for version, length in (4, 24), (6, 64):
        linux.ip("address", "add", f"{OWN[version]}/{length}", "dev", "in")
        linux.ip("route", "add", TARGET[version], "dev", "out")
        linux.ip("neighbor", "add", NEAR[version], "lladdr", SENDER_MAC, "dev", "in")
    linux.ip("neighbor", "add", "fe80::9", "lladdr", SENDER_MAC, "dev", "in")

    ip, ip6 = IP(src=NEAR[4], dst=OWN[4]), IPv6(src=NEAR[6], dst=OWN[6])
    packets = [
        IP(src=NEAR[4], dst=TARGET[4], ttl=1) / ICMP(type=3),
        IP(src=NEAR[4], dst=TARGET[4], ttl=1, frag=5) / bytes(40),
        IPv6(src=NEAR[6], dst=TARGET[6], hlim=1) / ICMPv6DestUnreach(),
        ip / UDP(dport=9, chksum=1) / bytes(40), ip6 / UDP(dport=9, chksum=1),
        ip6 / UDP(dport=9, chksum=0), IPv6(src=NEAR[6], dst=OWN[6], nh=59),
        IP(src=NEAR[4], dst=OWN[4], proto=253) / bytes(40),
        IPv6(src=NEAR[6], dst=OWN[6], nh=253) / bytes(40),
        ip6 / IPv6ExtHdrDestOpt(nh=253) / bytes(40), udp(TARGET[6], "fe80::9"),
        *(packet for v in (4, 6) for packet in (
            big(v, NEAR), big(v, NEAR, ttl=1), udp(NOWHERE[v], NEAR[v]), udp(OWN[v], NEAR[v])))]

    def is_error(f):
        return f.dst == SENDER_MAC and f.ethertype != 0x806 and kind_of(f)[0] < 128

    def summary(f):
        """The destination, length, type and code, and the MTU or pointer."""
        size = 20 if f.ethertype == 0x800 else 40
        ip = (IP if size == 20 else IPv6)(f.payload)
        return ip.dst, len(f.payload), kind_of(f), f.payload[size + 4:size + 8]
    frames = [frame(packet) for packet in packets]
    ours = sorted(map(summary, replay(router(), frames).ports["in"]))
    wire = host.raw("eth0")
    wire.send(*frames)
    assert len(ours) == 12
    assert sorted(map(summary, wire.receive(12, is_error) + wire.collect(0.1, 1, is_error))) == ours


@pytest.mark.parametrize("qinq_type", ["0x88a8", "0x8100", "0x9100"])
def test_the_outer_tags_type_and_the_priority_are_the_operators_choice(replay, qinq_type):
    document = router()
    document["labels"]["100"] = {"paths": [path("n0", [200])]}
    for port in document["ports"].values():
        port.update(vlan=[10, 20], qinq_type=qinq_type, pcp_from_tc=True)
    result = replay(document, [frame(packet, stack, vlans=[10, 20]) for packet, stack in [
        (udp(), [Lse(100, tc=5)]), (udp(tos=0x60), []), (udp(TARGET[6], tos=0x40), []),
        (udp(src=NEAR[4], ttl=1), [])]])
    assert [(f[:6].hex(":"), f[12:20].hex()) for f in result.out + result.ports["in"]] == [
        (mac, f"{qinq_type[2:]}{pcp << 13 | 10:04x}8100{pcp << 13 | 20:04x}")
        for mac, pcp in [(nexthop_mac(0), 5), (nexthop_mac(0), 3), (nexthop_mac(0), 2),
                         (SENDER_MAC, 6)]]
