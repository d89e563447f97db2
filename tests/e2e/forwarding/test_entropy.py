"""What goes into an EL at the ingress, and how good the result is (RFC 7325 section 2.4.5.2)."""

import struct
from collections import Counter

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP, fragment
from scapy.layers.inet6 import (IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop,
                                IPv6ExtHdrRouting)

from harness.configs import capable, config, policy, swap
from harness.flows import assert_shares, chunks, entropies, flows, hops, names
from harness.frames import Lse, frame, pair, udp

BSID = 15000
IPV6 = "2001:db8:9::1"
V4 = IP(src="198.18.0.1", dst="203.0.113.1")
V6 = IPv6(src="2001:db8:1::1", dst=IPV6)
VARIANTS = range(1, 33)


def ingress(**router):
    return config(router=router, **capable(16009), labels={100: {"local": True}},
                  policies={"p": policy(16009, via=names(4), bsid=BSID)},
                  routes={"0.0.0.0/0": {"policy": "p"}, "::/0": {"policy": "p"}})


def els_of(replay, frames, document=None):
    sent = replay(document or ingress(), frames).out
    assert len(sent) == len(frames)
    return [each.els[0] for each in sent]


def distinct_els(replay, cases):
    """For each named function of n: how many ELs its packets get."""
    els = els_of(replay, [frame(make(n)) for make in cases.values() for n in VARIANTS])
    return {name: len(set(chunk)) for name, chunk in zip(cases, chunks(els, len(VARIANTS)))}


def changed(header, **fields):
    header = header.copy()
    for name, value in fields.items():
        setattr(header, name, value)
    return header


def ports(n):
    return struct.pack("!HH", 1000 + n, 5000) + bytes(16)


@pytest.mark.parametrize("dst", ["203.0.113.1", IPV6])
def test_flows_that_differ_only_in_source_port_spread_with_df_set(replay, dst):
    sent = replay(ingress(), [frame(udp(dst, sport=n, df=True)) for n in range(5000, 6000)]).out
    assert len({each.els[0] for each in sent}) >= 995
    assert_shares(hops(sent), [1, 1, 1, 1])


def test_each_flow_key_changes_the_el(replay):
    counts = distinct_els(replay, {
        "IPv4 source": lambda n: udp(src=f"198.18.0.{n}"),
        "IPv4 destination": lambda n: udp(f"203.{n}.113.1"),
        "both addresses alike": lambda n: udp(f"203.0.113.{n}", f"198.18.0.{n}"),
        "both ports alike": lambda n: udp(sport=n, dport=n),
        "destination port": lambda n: udp(dport=n),
        "IPv4 protocol": lambda n: changed(V4, proto=150 + n) / ports(0),
        "IPv6 protocol": lambda n: changed(V6, nh=150 + n) / ports(0),
        "flow label": lambda n: udp(IPV6, flow_label=n << 14),
        "ports under a flow label": lambda n: udp(IPV6, flow_label=5, sport=n),
        **{f"IPv6 {key} word {word}": lambda n, key=key, word=word: udp(**{
            "dst": IPV6, key: ":".join(f"{0x2000 + n * (at == word):x}" for at in range(8))})
           for key in ("src", "dst") for word in range(8)},
        **{f"IPv4 {name}": lambda n, number=number: changed(V4, proto=number) / ports(n)
           for name, number in [("TCP", 6), ("DCCP", 33), ("SCTP", 132), ("UDP-Lite", 136)]},
        **{f"IPv6 {name}": lambda n, number=number: changed(V6, nh=number) / ports(n)
           for name, number in [("TCP", 6), ("DCCP", 33), ("SCTP", 132), ("UDP-Lite", 136)]},
        "ports after IPv4 options":
            lambda n: changed(V4, options=[IPOption_NOP()] * 12) / UDP(sport=n),
        "ports after extension headers": lambda n: V6 / IPv6ExtHdrHopByHop() / IPv6ExtHdrRouting(
            addresses=[IPV6]) / IPv6ExtHdrDestOpt() / TCP(sport=n),
    })
    assert {name: count for name, count in counts.items() if count < len(VARIANTS) - 1} == {}


def test_nothing_else_changes_the_el(replay):
    counts = distinct_els(replay, {
        "IPv4 DSCP and ECN": lambda n: udp(tos=7 * n),
        "IPv6 DSCP and ECN": lambda n: udp(IPV6, tos=7 * n),
        "TTL": lambda n: udp(ttl=1 + n),
        "hop limit": lambda n: udp(IPV6, ttl=1 + n),
        "DF": lambda n: udp(df=n % 2),
        "identification": lambda n: changed(V4, id=n) / UDP(),
        "IPv4 length and data": lambda n: udp(data=bytes([n]) * n),
        "IPv6 length and data": lambda n: udp(IPV6, data=bytes([n]) * n),
        "TCP sequence and flags": lambda n: V4 / TCP(seq=n, flags=n),
        "IPv4 options": lambda n: changed(V4, options=[IPOption_NOP()] * (n - 1)) / UDP(),
        "extension headers": lambda n: (V6 / IPv6ExtHdrDestOpt() if n % 2 else V6) / UDP(),
        "ICMP, which has no ports": lambda n: V4 / ICMP(seq=n),
        "an unknown protocol's data": lambda n: changed(V6, nh=253) / ports(n),
        "IPv4 first fragments": lambda n: changed(V4, flags="MF", proto=17) / (ports(n) + bytes(4)),
        "IPv4 fragments of a datagram":
            lambda n: fragment(V4 / UDP() / bytes(range(256)), fragsize=8)[-n],
        "IPv4 first and later fragments":
            lambda n: fragment(V4 / UDP() / bytes(range(256)), fragsize=8)[n - 1],
        "IPv6 fragments of a datagram": lambda n: V6 / IPv6ExtHdrFragment(
            nh=17, offset=3 * (n - 1), m=n != VARIANTS[-1]) / (ports(n) + bytes(4)),
        "IPv6 fragments with options inside": lambda n: V6 / IPv6ExtHdrFragment(
            nh=60, offset=n - 1, m=1) / (IPv6ExtHdrDestOpt(nh=17) if n == 1 else ports(n)[:8]),
    })
    assert {name: count for name, count in counts.items() if count != 1} == {}


def test_padding_is_not_taken_for_ports(replay):
    headless = bytes(changed(V4, proto=17))
    assert len(set(els_of(replay, [frame(headless + ports(n)) for n in VARIANTS]))) == 1


def test_els_are_well_mixed_and_never_special_rfc6790_3(replay):
    # Enough flows that about four would be special if nothing prevented it.
    count = 1 << 18
    template = frame(udp(data=b""))
    els = els_of(replay, [template[:34] + n.to_bytes(4, "big") + template[38:]
                          for n in range(count)])
    assert min(els) >= 16
    for shift in range(0, 20, 4):
        assert_shares([el >> shift & 15 for el in els], [1] * 16)
    assert max(Counter(els).values()) <= 8
    # Flows one bit apart: each bit of the EL differs half the time.
    for step in 1, 1 << 8, 1 << 16:
        differences = [els[n] ^ els[n + step] for n in range(0, 1 << 16, 7) if not n & step]
        for bit in range(20):
            assert_shares([difference >> bit & 1 for difference in differences], [1, 1])


def test_seed_survives_a_restart_and_differs_between_routers_rfc7325_2_4(replay):
    frames = [frame(each) for each in flows(200)]
    other_macs = ingress()
    other_macs["ports"]["out"]["mac"] = "02:00:00:00:00:99"
    first, again, *others = (els_of(replay, frames, document) for document in (
        ingress(), ingress(), ingress(name="other"), other_macs, ingress(hash_seed=1)))
    assert first == again
    for other in others:
        assert sum(a == b for a, b in zip(first, other)) <= 1
    assert els_of(replay, frames, ingress(name="other", hash_seed=1)) == others[-1]


def test_el_of_a_labelled_packet_comes_from_its_stack_rfc7325_2_4_5_4(replay):
    document = ingress(erld=3)
    document["policies"]["p"] = policy(16009, bsid=BSID)  # one path: no choice to be made here
    by_el, by_deep_el, by_nothing = chunks(els_of(replay, [
        *(frame(udp(), [BSID, *pair(el)]) for el in entropies(100)),
        *(frame(udp(), [BSID, 20, 30, *pair(el)]) for el in entropies(100)),
        *(frame(udp(sport=n), [Lse(BSID, 2 + n, n % 8), *pair(777)]) for n in range(100)),
    ], document), 100)
    assert len(set(by_el)) >= 99 and by_deep_el == by_el
    assert len(set(by_nothing)) == 1


@pytest.mark.parametrize("dst", ["203.0.113.1", IPV6])
def test_a_binding_sid_over_ip_gets_the_flows_entropy(replay, dst):
    sent = replay(ingress(), [frame(each, [BSID]) for each in flows(1000, dst)]).out
    assert len({each.els[0] for each in sent}) >= 995
    assert_shares(hops(sent), [1, 1, 1, 1])


def test_a_binding_sid_pushes_no_pair_that_would_hold_no_entropy(replay):
    sent = replay(ingress(), [
        frame(udp(), [BSID, 30001]), frame(bytes(60), [BSID, 30001, 555]),
        frame(bytes(60), [BSID])]).out
    assert [each.labels for each in sent] == [[16009, 30001], [16009, 30001, 555], [16009]]
    assert [each.payload for each in sent] == [udp(), bytes(60), bytes(60)]


def test_a_binding_sid_reads_ip_under_other_labels_on_request(replay):
    frames = [frame(each, [BSID, 30001]) for each in flows(100)]
    assert len(set(els_of(replay, frames, ingress(hash_payload=True)))) >= 99


def test_packet_whose_labels_are_all_popped_is_hashed_as_ip(replay):
    document = ingress()
    document["routes"]["203.0.113.0/24"] = swap(via=names(4))
    packets = flows(500) + flows(500, IPV6)
    plain, labelled = chunks(replay(document, [
        *map(frame, packets), *(frame(each, [100, *pair(777)]) for each in packets)]).out, 1000)
    assert_shares(hops(labelled), [1, 1, 1, 1])
    assert [(each.dst, each.els) for each in labelled] == [(each.dst, each.els) for each in plain]


def test_a_flow_has_the_el_that_release_0_1_gave_it(replay):
    """An upgrade must not move flows in the rest of the network. The values are that release's."""
    frames = [frame(udp()), frame(udp(IPV6, flow_label=77)), frame(udp(), [BSID, *pair(777)])]
    assert els_of(replay, frames, ingress(hash_seed=1)) == [687274, 671911, 247682]
