"""Classifiers give a packet its policy, slice and Flow-ID."""

import ipaddress
import random

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment

from harness.configs import capable, config, policy, write_config
from harness.frames import frame, udp
from harness.programs import run

ROUTED, STEERED = 16000, 16001
V4, V6 = "203.0.113.1", "2001:db8:9::1"


def classifying(rules, policies=2, **route):
    """Routes go into policy p0; policy pN sends label 16000 + N."""
    route = {"policy": "p0", **route}
    return config(
        router={"slicing": {"bits": 8, "spi_bit": 0}, "marking": {"period_ms": 1000}},
        policies={f"p{i}": policy(ROUTED + i, color=1 + i) for i in range(policies)},
        routes={"203.0.113.0/24": route, "2001:db8:9::/48": route},
        slices={1: {"ports": {}}, 2: {"ports": {}}}, flows={1000: {}, 1001: {}},
        classifiers=rules, **capable(ROUTED, STEERED, flc=True, frld=10))


def steer(match, priority=1, to="p1"):
    return {"priority": priority, "match": match, "policy": to}


def top_labels(result):
    return [sent.labels[0] for sent in result.out]


@pytest.mark.parametrize("dst", [V4, V6])
@pytest.mark.parametrize("match, field, inside, outside", [
    ({"src_port": 80}, "sport", [80], [79, 81, 80 << 8]),
    ({"dst_port": [255, 513]}, "dport", [255, 256, 511, 513], [0, 254, 514]),
    ({"dscp": [40, 46]}, "tos", [40 << 2, 46 << 2 | 3], [39 << 2 | 3, 47 << 2, 46]),
])
def test_ranges_include_their_ends(replay, dst, match, field, inside, outside):
    frames = [frame(udp(dst, **{field: value})) for value in inside + outside]
    result = replay(classifying({"rule": steer(match)}), frames)
    assert top_labels(result) == [STEERED] * len(inside) + [ROUTED] * len(outside)


def test_a_prefix_limits_a_rule_to_its_family(replay):
    rules = {"v4": steer({"src": "0.0.0.0/0"}), "v6": steer({"dst": "2001:db8:9::2/127"}, to="p2")}
    frames = [frame(udp(dst)) for dst in [V4, V6, "2001:db8:9::3"]]
    result = replay(classifying(rules, policies=3), frames)
    assert {sent.payload[8 + 4:]: sent.labels[0] for sent in result.out} == \
        {sent[14 + 12:]: label for sent, label in zip(frames, [STEERED, ROUTED, 16002])}


def test_a_rule_can_name_the_port_of_arrival(replay):
    document = classifying({"rule": steer({"port": "out"})})
    result = replay(document, {"in": [frame()] * 2, "out": [frame()] * 3})
    assert sorted(top_labels(result)) == [ROUTED] * 2 + [STEERED] * 3


@pytest.mark.parametrize("packet, label", [
    (IP(dst=V4) / TCP(dport=53), STEERED),
    (IP(dst=V4, options=[IPOption_NOP()] * 8) / UDP(dport=53), STEERED),
    (IPv6(dst=V6) / IPv6ExtHdrDestOpt() / UDP(dport=53), STEERED),
    (IP(dst=V4) / ICMP(chksum=53), ROUTED),
    (IP(dst=V4, flags="MF") / UDP(dport=53), ROUTED),
    (IP(dst=V4, frag=1) / UDP(dport=53), ROUTED),
    (IPv6(dst=V6) / IPv6ExtHdrFragment(offset=1) / UDP(dport=53), ROUTED),
], ids=["tcp", "options", "extension", "icmp", "first", "later", "later6"])
def test_ports_match_only_in_whole_packets_that_have_them(replay, packet, label):
    packet.src = "198.18.0.1" if IP in packet else "2001:db8:1::1"
    result = replay(classifying({"rule": steer({"dst_port": [0, 53]})}), [frame(packet)])
    assert top_labels(result) == [label]


def test_the_protocol_is_the_one_after_extension_headers(replay):
    head = IPv6(src="2001:db8:1::1", dst=V6) / IPv6ExtHdrDestOpt()
    result = replay(classifying({"rule": steer({"protocol": 6})}),
                    [frame(head / TCP()), frame(head / UDP())])
    assert top_labels(result) == [STEERED, ROUTED]


def test_a_rule_with_a_policy_needs_no_route(replay):
    rules = {"steers": steer({"dst_port": 1}),
             "marks": {"priority": 1, "match": {"dst_port": 2}, "slice": 1}}
    result = replay(classifying(rules), [frame(udp("192.0.2.77", dport=p)) for p in (1, 2)])
    assert top_labels(result) == [STEERED]
    assert result.drops == {"no_route": 1}


@pytest.mark.parametrize("action, expected", [
    ({"slice": 2}, (ROUTED, 2, 1000)),
    ({"flow_id": 1001}, (ROUTED, 1, 1001)),
    ({"policy": "p1", "slice": 2, "flow_id": 1001}, (STEERED, 2, 1001)),
])
def test_a_rule_overrides_only_what_it_names(replay, action, expected):
    rules = {"rule": {"priority": 1, "match": {"dst_port": 53}, **action}}
    result = replay(classifying(rules, slice=1, flow_id=1000),
                    [frame(udp(dport=53)), frame(udp(dport=54))])
    assert [(sent.labels[0], sent.els[0] >> 12, sent.labels[-1]) for sent in result.out] == \
        [expected, (ROUTED, 1, 1000)]


def test_the_lowest_name_wins_a_tie(replay):
    rules = {"b": steer({}, to="p2"), "a": steer({}), "c": steer({}, to="p2")}
    assert top_labels(replay(classifying(rules, policies=3), [frame()])) == [STEERED]


def test_the_highest_priority_wins_among_random_rules(replay):
    rng = random.Random(5)
    rules = {}
    for number, priority in enumerate(rng.sample(range(1 << 31), 40), 1):
        low = rng.randrange(100)
        source = ipaddress.ip_interface((f"198.18.0.{rng.randrange(256)}", rng.randint(25, 29)))
        match = {"src": str(source.network), "dst_port": [low, low + rng.randrange(60)]}
        rules[f"rule{number}"] = steer(match, priority, f"p{number}")
    packets = [(f"198.18.0.{rng.randrange(256)}", rng.randrange(160)) for _ in range(1000)]

    def expected_label(src, dport):
        matching = [(rule["priority"], int(rule["policy"][1:])) for rule in rules.values()
                    if ipaddress.ip_address(src) in ipaddress.ip_network(rule["match"]["src"])
                    and rule["match"]["dst_port"][0] <= dport <= rule["match"]["dst_port"][1]]
        return ROUTED + max(matching, default=(0, 0))[1]

    result = replay(classifying(rules, policies=41),
                    [frame(udp(src=src, dport=dport)) for src, dport in packets])
    assert top_labels(result) == [expected_label(*packet) for packet in packets]
    assert len(set(top_labels(result))) > 20


def test_a_warning_names_the_rule_with_an_unknown_policy(tmp_path):
    file = write_config(tmp_path / "config.json", classifying({"lost": steer({}, to="nowhere")}))
    done = run("elsrctl", "check", file)
    assert '/classifiers/lost: policy "nowhere" is not known' in done.stdout + done.stderr
