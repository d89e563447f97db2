"""`hash_tunnels`, `hash_flow_label`, and the path of ICMP errors (RFC 7690)."""

import struct

import pytest
from scapy.contrib.gtp import GTP_U_Header
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6PacketTooBig, ICMPv6TimeExceeded, IPv6,
                                IPv6ExtHdrFragment)
from scapy.layers.ipsec import AH, ESP
from scapy.layers.l2 import GRE, GRE_PPTP

from harness.configs import capable, config, policy, swap
from harness.flows import chunks, hops, names
from harness.frames import frame, udp

CLIENT4, SERVER4, CLIENT6, SERVER6 = "198.18.0.1", "203.0.113.1", "2001:db8:1::1", "2001:db8:9::1"
OUTERS = {"IPv4": lambda protocol: IP(src=CLIENT4, dst=SERVER4, proto=protocol),
          "IPv6": lambda protocol: IPv6(src=CLIENT6, dst=SERVER6, nh=protocol)}
COUNT = 12
L2TP = 115

# The protocol, and a packet of tunnel `n` with the sequence number and content `k`.
TUNNELS = {
    "GTP-U": (17, lambda n, k: UDP(sport=2152, dport=2152)
              / GTP_U_Header(teid=n, gtp_type=255, S=1, seq=k) / udp(sport=k)),
    "ESP": (50, lambda n, k: ESP(spi=n, seq=k, data=bytes([k] * 16))),
    "ESP in UDP": (17, lambda n, k: UDP(sport=4500, dport=61000) / ESP(spi=n, seq=k)),
    "AH": (51, lambda n, k: AH(nh=59, payloadlen=4, spi=n, seq=k, icv=bytes(12)) / bytes(8)),
    "GRE": (47, lambda n, k: GRE(key_present=1, key=n, seqnum_present=1, sequence_number=k)),
    "GRE with a checksum": (47, lambda n, k: GRE(chksum_present=1, key_present=1, key=n)
                            / udp(sport=k)),
    "PPTP": (47, lambda n, k: GRE_PPTP(call_id=n, payload_len=k) / bytes(k)),
    "L2TPv3": (L2TP, lambda n, k: struct.pack("!II", n, k)),
    "L2TPv3 in UDP": (17, lambda n, k: UDP(sport=1701, dport=1701)
                      / struct.pack("!HHII", 3, 0, n, k)),
    "IPv4 in IP": (4, lambda n, k: udp(sport=n, ttl=k, data=bytes(k))),
    "IPv6 in IP": (41, lambda n, k: udp(SERVER6, sport=n, ttl=k, data=bytes(k))),
}


def ingress(**router):
    return config(router=router, **capable(16009), policies={"p": policy(16009, via=names(4))},
                  routes={"0.0.0.0/0": {"policy": "p"}, "::/0": {"policy": "p"}},
                  labels={16: swap(16, via=names(4))})


def els(replay, packets, **router):
    sent = replay(ingress(**router), [frame(each) for each in packets]).out
    assert len(sent) == len(packets)
    return [each.els[0] for each in sent]


def distinct(replay, cases, **router):
    """For each named function of n: how many ELs its packets get."""
    packets = [make(n) for make in cases.values() for n in range(1, COUNT + 1)]
    return {name: len(set(chunk))
            for name, chunk in zip(cases, chunks(els(replay, packets, **router), COUNT))}


@pytest.mark.parametrize("outer", OUTERS.values(), ids=OUTERS)
def test_each_tunnel_has_one_el_of_its_own_only_on_request(replay, outer):
    by_tunnel = {name: lambda n, number=number, make=make: outer(number) / make(n, 1)
                 for name, (number, make) in TUNNELS.items()}
    by_packet = {name: lambda k, number=number, make=make: outer(number) / make(1, k)
                 for name, (number, make) in TUNNELS.items()}
    assert distinct(replay, by_tunnel) == dict.fromkeys(TUNNELS, 1)
    assert distinct(replay, by_tunnel, hash_tunnels=True) == dict.fromkeys(TUNNELS, COUNT)
    assert distinct(replay, by_packet, hash_tunnels=True) == dict.fromkeys(TUNNELS, 1)


def test_what_only_resembles_a_tunnel_field_is_not_hashed(replay):
    v4, v6 = OUTERS.values()
    cases = {
        "GRE without a key": lambda n: v4(47) / GRE(seqnum_present=1, sequence_number=n),
        "IKE": lambda n: v4(17) / UDP(sport=4500, dport=4500) / struct.pack("!II", 0, n),
        "GTP version 2": lambda n: v4(17) / UDP(dport=2152) / struct.pack("!II", 0x48 << 24, n),
        "L2TP control": lambda n: v4(17) / UDP(dport=1701) / struct.pack("!HHI", 0xC803, 8, n),
        "TCP to GTP's port": lambda n: v4(6) / TCP(dport=2152, seq=0x30 << 24, ack=n),
        "padding": lambda n: bytes(v4(50)) + bytes([n] * 20),
        "IPv4 fragments": lambda n: IP(src=CLIENT4, dst=SERVER4, proto=50, flags="MF", frag=n - 1)
        / bytes([n] * 8),
        "IPv6 fragments": lambda n: v6(44) / IPv6ExtHdrFragment(nh=50, offset=n - 1, m=1)
        / bytes([n] * 8),
    }
    assert distinct(replay, cases, hash_tunnels=True) == dict.fromkeys(cases, 1)


def test_a_tunnel_is_found_behind_options_and_other_flows_keep_their_el(replay):
    packets = [IP(src=CLIENT4, dst=SERVER4, options=[IPOption_NOP()] * count) / ESP(spi=9)
               for count in (0, 8)]
    plain, with_options, *others = els(replay, [*packets, udp(), udp(SERVER6)], hash_tunnels=True)
    assert plain == with_options
    assert others == els(replay, [udp(), udp(SERVER6)])


def test_a_transit_router_spreads_tunnels_if_it_hashes_the_payload(replay):
    frames = [frame(OUTERS["IPv4"](50) / ESP(spi=n), [16]) for n in range(1, 100)]
    assert set(hops(replay(ingress(hash_payload=True, hash_tunnels=True), frames).out)) == \
        {0, 1, 2, 3}


def test_the_flow_label_can_be_left_out(replay):
    cases = {"UDP": lambda n: udp(SERVER6, flow_label=n),
             "other": lambda n: IPv6(src=CLIENT6, dst=SERVER6, nh=253, fl=n) / bytes(8)}
    assert distinct(replay, cases) == dict.fromkeys(cases, COUNT)
    assert distinct(replay, cases, hash_flow_label=False) == dict.fromkeys(cases, 1)


@pytest.mark.parametrize("header, client, server, reporter, errors", [
    (IP, CLIENT4, SERVER4, "192.0.2.7", [ICMP(type=3, code=4), ICMP(type=11), ICMP(type=12)]),
    (IPv6, CLIENT6, SERVER6, "2001:db8:7::7",
     [ICMPv6PacketTooBig(), ICMPv6DestUnreach(), ICMPv6TimeExceeded()])], ids=OUTERS)
def test_an_icmp_error_follows_the_flow_that_it_is_about_rfc7690(
        replay, header, client, server, reporter, errors):
    def packets_of(port):
        reply = bytes(header(src=server, dst=client) / TCP(sport=443, dport=port) / bytes(1400))
        return [header(src=client, dst=server) / TCP(sport=port, dport=443),
                *(header(src=reporter, dst=server) / error / reply[:48] for error in errors)]

    by_flow = chunks(els(replay, [each for port in range(COUNT) for each in packets_of(port)]), 4)
    assert [len(set(flow)) for flow in by_flow] == [1] * COUNT
    assert len({flow[0] for flow in by_flow}) == COUNT

    about_others = {"": lambda n: header(src=reporter, dst=server) / errors[0]
                    / bytes(header(src=reporter, dst=client) / TCP(sport=n))}
    assert distinct(replay, about_others) == {"": 1}
