"""Fragmentation and ICMP, through replays. Scapy decodes and checks what comes out."""

import struct

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption, defragment
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest, ICMPv6ND_NA,
                                ICMPv6ND_NS, ICMPv6NDOptSrcLLAddr, IPv6, IPv6ExtHdrDestOpt,
                                IPv6ExtHdrFragment, defragment6, in6_chksum)
from scapy.layers.l2 import ARP

from harness.configs import IN_MAC, capable, config, nexthop_mac, policy, swap
from harness.frames import SENDER_MAC, Lse, checksum, encode_stack, frame, pair, udp

OWN = {4: "10.0.0.1", 6: "2001:db8:a::1"}
NEAR = {4: "10.0.0.2", 6: "2001:db8:a::2"}
REMOTE = {4: "198.18.0.1", 6: "2001:db8:1::1"}
TARGET = {4: "203.0.113.1", 6: "2001:db8:2::1"}
EXPIRED = {4: (11, 0), 6: (3, 0)}
BACK_MAC = "02:00:00:00:0b:01"
BOTH = pytest.mark.parametrize("version", [4, 6])
DATA = bytes(range(251)) * 260


def router(out_mtu=1500, way_back=False, addresses=True, **keys):
    """Imposes <16001, 16002, ELI, EL> on TARGET, and swaps 100 for 200."""
    document = config(router=keys, policies={"p": policy(16001, 16002)},
                      routes={"203.0.113.0/24": {"policy": "p"},
                              "2001:db8:2::/48": {"policy": "p"}},
                      labels={100: swap(200), 101: {"local": True}}, **capable(16001, 16002))
    document["ports"]["out"]["mtu"] = out_mtu
    if addresses:
        document["ports"]["in"]["addresses"] = [OWN[4] + "/24", OWN[6] + "/64"]
    if way_back:
        document["nexthops"]["back"] = {"port": "in", "mac": BACK_MAC}
        for prefix in "198.18.0.0/15", "2001:db8:1::/48":
            document["routes"][prefix] = swap(via=["back"])
    return document


def sized(version, size, src=None, **keys):
    return udp(TARGET[version], src or NEAR[version],
               data=DATA[:size - (28 if version == 4 else 48)], **keys)


def icmp_of(sent, version):
    """The ICMP message in a frame, once its lengths and checksums have been checked."""
    ip = (IP if version == 4 else IPv6)(sent.payload)
    message = sent.payload[20 if version == 4 else 40:]
    if version == 4:
        assert (ip.proto, ip.len) == (1, len(sent.payload))
        assert checksum(sent.payload[:20]) == checksum(message) == 0
    else:
        assert (ip.nh, ip.plen) == (58, len(message))
        assert in6_chksum(58, ip, message) == 0
    return ip, message


def quoted_stack(message, version):
    """RFC 4884 sections 4 and 7, RFC 4950 section 5."""
    assert (message[5] * 4 if version == 4 else message[4] * 8) == 128
    extension = message[8 + 128:]
    assert extension[:2] == b"\x20\x00" and checksum(extension) == 0
    assert struct.unpack("!HBB", extension[4:8]) == (len(extension) - 4, 1, 1)
    return extension[8:]


@BOTH
def test_expired_ip_is_answered_from_the_arrival_port(replay, version):
    packet = sized(version, 1400, ttl=1)
    result = replay(router(), [frame(packet)])
    [error] = result.ports["in"]
    ip, message = icmp_of(error, version)
    assert (error.src, error.dst, ip.src, ip.dst) == (IN_MAC, SENDER_MAC, OWN[version],
                                                      NEAR[version])
    assert tuple(message[:2]) == EXPIRED[version]
    assert len(error.payload) == {4: 576, 6: 1280}[version]
    assert packet.startswith(message[8:])
    assert (result.drops, result.stats["generated"]) == ({"ttl_expired": 1}, 1)


@BOTH
@pytest.mark.parametrize("size", [60, 1000])
def test_expired_label_quotes_the_whole_stack(replay, version, size):
    stack = [Lse(101, 1, 5), Lse(100, 9), *pair(77777), Lse(0 if version == 4 else 2)]
    packet = sized(version, size, REMOTE[version])
    [error] = replay(router(way_back=True), [frame(packet, stack)]).ports["in"]
    _, message = icmp_of(error, version)
    assert (error.dst, error.stack, tuple(message[:2])) == (BACK_MAC, [], EXPIRED[version])
    assert message[8:136] == packet[:128].ljust(128, b"\0")
    assert quoted_stack(message, version) == encode_stack(stack)


@BOTH
def test_without_a_route_back_the_error_goes_on_down_the_lsp(replay, version):
    stack = [Lse(100, 1), *pair(77777, ttl=1), Lse(300, 1), Lse(15, 1), Lse(18, 1), Lse(7, 0),
             Lse(400, 1)]
    result = replay(router(), [frame(sized(version, 100, REMOTE[version]), stack)])
    [error] = result.out
    ip, message = icmp_of(error, version)
    assert [(entry.label, entry.ttl) for entry in error.stack] == [
        (200, 254), (7, 255), (77777, 0), (300, 255), (15, 255), (18, 255), (7, 0), (400, 255)]
    assert (ip.src, ip.dst) == (OWN[version], REMOTE[version])
    assert quoted_stack(message, version) == encode_stack(stack)


@BOTH
@pytest.mark.parametrize("src", [NEAR, REMOTE])
def test_pairs_count_toward_the_mtu(replay, version, src):
    result = replay(router(), [frame(sized(version, size, src[version])) for size in (1484, 1485)])
    [fits], [error] = result.out, result.ports["in"]
    _, message = icmp_of(error, version)
    assert len(fits) == 1514 and fits.shape == [16001, 16002, "ELI", "EL"]
    assert error.dst == SENDER_MAC and tuple(message[:2]) == {4: (3, 4), 6: (2, 0)}[version]
    assert int.from_bytes(message[4:8], "big") == 1484
    assert result.drops == {"mtu_exceeded": 1}


@BOTH
def test_too_big_in_transit_is_reported_down_the_lsp(replay, version):
    packet = sized(version, 1400, REMOTE[version])
    [error] = replay(router(1300), [frame(packet, [100, *pair(77777)])]).out
    _, message = icmp_of(error, version)
    assert (error.dst, error.labels) == (nexthop_mac(0), [200, 7, 77777])
    assert int.from_bytes(message[4:8], "big") == 1288 and len(error) <= 1314


@pytest.mark.parametrize("size, mtu", [(1485, 1500), (9000, 1500), (65000, 9000), (300, 68)])
def test_fragments_share_one_stack_and_keep_their_place(replay, size, mtu):
    big = sized(4, size, df=False)
    small = frame(sized(4, 40, df=False))
    result = replay(router(mtu), [small, frame(big), small])
    first, *fragments, last = result.out
    assert first == last and len(first.payload) == 40
    assert {tuple(part.stack) for part in fragments} == {tuple(first.stack)}
    assert all(len(part) <= mtu + 14 and checksum(part.payload[:20]) == 0 for part in fragments)
    assert len(fragments) == -(-(size - 20) // ((mtu - 16 - 20) // 8 * 8))
    [whole] = defragment([IP(part.payload) for part in fragments])
    assert bytes(whole)[20:] == big[20:]
    assert (result.stats["consumed"], result.stats["generated"]) == (1, len(fragments))


def test_a_fragment_is_fragmented_again_and_options_follow_their_flag(replay):
    copied, not_copied = b"\x94\x04\x00\x00", b"\x07\x07\x04\x00\x00\x00\x00\x01"
    packet = IP(src=NEAR[4], dst=TARGET[4], proto=17, flags="MF", frag=100,
                options=IPOption(not_copied + copied)) / DATA[:2000]
    first, second = (IP(part.payload) for part in replay(router(), [frame(packet)]).out)
    assert bytes(first)[20:32] == not_copied + copied and first.ihl == 8
    assert bytes(second)[20:24] == copied and second.ihl == 6
    assert (first.frag, second.frag, first.flags, second.flags) == (100, 281, "MF", "MF")
    assert bytes(first.payload) + bytes(second.payload) == DATA[:2000]


def test_small_ipv6_with_a_fragment_header_is_fragmented(replay):
    def packet(size):
        return frame(IPv6(src=NEAR[6], dst=TARGET[6]) / IPv6ExtHdrDestOpt()
                     / IPv6ExtHdrFragment(id=9) / UDP(sport=9, dport=9) / DATA[:size - 64])
    result = replay(router(1280), [packet(1280), packet(1281)])
    assert [len(part) <= 1294 for part in result.out] == [True, True]
    assert bytes(defragment6([IPv6(part.payload) for part in result.out])).endswith(DATA[:1216])
    assert [icmp_of(error, 6)[1][0] for error in result.ports["in"]] == [2]


@BOTH
def test_a_discard_route_is_no_way_back(replay, version):
    document = router()
    document["routes"].update({"198.18.0.0/15": {"drop": True}, "2001:db8:1::/48": {"drop": True}})
    result = replay(document, [frame(sized(version, 100, REMOTE[version]), [Lse(100, 1)]),
                               frame(sized(version, 100, REMOTE[version], ttl=1))])
    [error] = result.out
    assert error.labels == [200]
    assert tuple(icmp_of(error, version)[1][:2]) == EXPIRED[version]
    assert result.ports["in"] == []
    assert result.drops == {"ttl_expired": 2, "route_discard": 1}


@BOTH
def test_classifiers_leave_the_routers_own_messages_alone(replay, version):
    document = router(way_back=True)
    document["classifiers"] = {"all": {"priority": 1, "match": {"port": "in"}, "policy": "p"}}
    result = replay(document, [frame(sized(version, 100, REMOTE[version], ttl=1))])
    assert result.out == []
    assert [(error.dst, error.labels) for error in result.ports["in"]] == [(BACK_MAC, [])]


@BOTH
def test_no_route_and_no_listener(replay, version):
    nowhere = {4: "192.0.2.77", 6: "2001:db8:9::1"}[version]
    result = replay(router(), [frame(udp(dst, NEAR[version])) for dst in (nowhere, OWN[version])])
    assert [tuple(icmp_of(error, version)[1][:2]) for error in result.ports["in"]] == \
        {4: [(3, 0), (3, 3)], 6: [(1, 0), (1, 4)]}[version]


def test_what_is_never_answered(replay):
    def expiring(packet):
        return frame(packet, [Lse(100, 1)])
    ip, ip6 = IP(src=REMOTE[4], dst=TARGET[4]), IPv6(src=REMOTE[6], dst=TARGET[6])
    frames = [expiring(packet) for packet in (
        ip / ICMP(type=11), ip / ICMP(type=3), ip6 / ICMPv6DestUnreach(),
        ip6 / IPv6ExtHdrDestOpt() / ICMPv6DestUnreach(),
        IP(src=REMOTE[4], dst=TARGET[4], frag=1), IP(src=REMOTE[4], dst="224.0.0.9"),
        *(IP(src=src, dst=TARGET[4]) for src in ("0.0.0.0", "127.0.0.1", "224.1.1.1",
                                                 "10.0.0.255", OWN[4])),
        IPv6(src="::", dst=TARGET[6]), IPv6(src=REMOTE[6], dst="ff05::1"),
        bytes(60), b"\x45" + bytes(59), sized(4, 100)[:60])]
    result = replay(router(), frames + [expiring(ip / ICMP(type=8)), expiring(ip / TCP())])
    assert result.drops == {"ttl_expired": len(frames) + 2}
    assert result.stats["generated"] == 2


@pytest.mark.parametrize("document", [router(addresses=False), router(icmp_rate_pps=0)])
def test_errors_need_an_address_and_a_rate(replay, document):
    result = replay(document, [frame(sized(4, 100, ttl=1)), frame(sized(6, 1500))])
    assert (result.stats["tx"], result.drops) == (0, {"ttl_expired": 1, "mtu_exceeded": 1})


def test_errors_are_rate_limited_by_the_time_of_capture(replay):
    # The frames are a microsecond apart, so only the first second's worth is answered.
    result = replay(router(icmp_rate_pps=25), [frame(sized(4, 60, ttl=1))] * 2000)
    assert (len(result.ports["in"]), result.drops) == (25, {"ttl_expired": 2000})


@pytest.mark.parametrize("size", [0, 57, 5000])
@pytest.mark.parametrize("stack", [[], [101, *pair(77777)]])
def test_echo(replay, size, stack):
    requests = [
        IP(src=REMOTE[4], dst=OWN[4], ttl=1) / ICMP(id=3, seq=4) / DATA[:size],
        IPv6(src=REMOTE[6], dst=OWN[6]) / ICMPv6EchoRequest(id=3, seq=4, data=DATA[:size]),
        IP(src=REMOTE[4], dst=OWN[4]) / ICMP(chksum=1),
    ]
    result = replay(router(way_back=True), [frame(request, stack) for request in requests])
    reply4, reply6 = result.ports["in"]
    assert icmp_of(reply4, 4)[1] == bytes(ICMP(type=0, id=3, seq=4) / DATA[:size])
    ip = icmp_of(reply6, 6)[0]
    assert (ip.src, ip.dst, ip[ICMPv6EchoReply].data) == (OWN[6], REMOTE[6], DATA[:size])
    assert (result.stats["consumed"], result.drops) == (2, {"local_unhandled": 1})


def test_only_valid_requests_for_own_addresses_are_answered(replay):
    def arp(target, **keys):
        keys = {"hwsrc": SENDER_MAC, "psrc": NEAR[4], **keys}
        return frame(ARP(pdst=target, **keys), dst="ff:ff:ff:ff:ff:ff", ethertype=0x806)

    def solicit(target, hlim=255, length=1):
        return frame(IPv6(src=NEAR[6], dst="ff02::1:ff00:1", hlim=hlim) / ICMPv6ND_NS(tgt=target)
                     / ICMPv6NDOptSrcLLAddr(lladdr=SENDER_MAC, len=length))
    result = replay(router(), [
        arp(OWN[4]), arp("10.0.0.9"), arp(OWN[4], hwsrc="01:00:5e:00:00:01"), arp(OWN[4])[:40],
        solicit(OWN[6]), solicit("fe80::ff:fe00:1"), solicit("2001:db8:a::9"),
        solicit(OWN[6], hlim=254), solicit(OWN[6], length=0), solicit(OWN[6], length=2)])
    answer, *adverts = result.ports["in"]
    assert answer.payload[:28] == bytes(ARP(op=2, hwsrc=IN_MAC, psrc=OWN[4], hwdst=SENDER_MAC,
                                            pdst=NEAR[4]))
    adverts = [icmp_of(advert, 6)[0][ICMPv6ND_NA] for advert in adverts]
    assert [(a.tgt, a.R, a.S, a.O, a.lladdr) for a in adverts] == [
        (target, 1, 1, 1, IN_MAC) for target in (OWN[6], "fe80::ff:fe00:1")]


def test_errors_leave_with_the_ports_tags(replay):
    document = router()
    document["ports"]["in"]["vlan"] = [10, 20]
    [error] = replay(document, [frame(sized(4, 60, ttl=1), vlans=[10, 20])]).ports["in"]
    assert error[12:22] == bytes.fromhex("88a8000a 81000014 0800")


def test_a_replay_resolves_no_neighbours(replay):
    result = replay(router(), [frame(udp("10.0.0.9", NEAR[4]))])
    assert (result.stats["tx"], result.drops) == (0, {"neighbor_unresolved": 1})
