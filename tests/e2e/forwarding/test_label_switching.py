"""Swap, pop and the special labels, after the examples in the RFCs."""

import pytest

from harness.configs import OUT_MAC, capable, config, nexthop_mac, path, policy, swap
from harness.frames import ELI, Lse, checksum, frame, pair, udp

LOCAL = {"local": True}
TO_CUSTOMER = {"0.0.0.0/0": swap(via=["n1"]), "::/0": swap(via=["n1"])}
IPV6 = "2001:db8:9::1"
EL = 0x12345
AL = 30001


def through(replay, routers, packet):
    """What each router of a chain sends."""
    sent = []
    for document in routers:
        packet, = replay(document, [packet]).out
        sent.append(packet)
    return sent


def ingress(label, *, elc=True, router=None, **route):
    return config(router=router, **(capable(label) if elc else {}), policies={"p": policy(label)},
                  routes={"0.0.0.0/0": {"policy": "p", **route}})


def transit(label, *out, router=None):
    return config(router=router, labels={label: swap(*out)})


def egress(*labels, router=None):
    return config(router=router, labels={label: LOCAL for label in labels}, routes=TO_CUSTOMER)


def test_entries_on_the_wire_rfc3032_2_1_rfc6790_4_2(replay):
    sent, = replay(ingress(16001), [frame(udp(ttl=65))]).out
    assert (sent.dst, sent.src) == (nexthop_mac(0), OUT_MAC)
    assert sent[12:] == bytes.fromhex(f"8847 03E81040 00007040 {sent.els[0]:05x}100") + udp(ttl=64)


def test_node_sid_with_php_rfc8660_a_1(replay):
    r1 = config(labels={1008: swap(1008)}, routes={"203.0.113.0/24": {"segments": [1008]}})
    sent = through(replay, [r1, transit(1008, 1008), transit(1008)], frame())
    assert [each.labels for each in sent] == [[1008], [1008], []]
    assert sent[-1].ethertype == 0x0800


@pytest.mark.parametrize("elc, php, service", [
    pytest.param(True, False, [], id="ultimate hop pop"),
    pytest.param(False, False, [], id="ultimate hop pop without EL"),
    pytest.param(True, True, [], id="PHP"),
    pytest.param(False, True, [AL], id="PHP and VPN without EL"),
    pytest.param(True, True, [AL], id="PHP and VPN")])
def test_tunnel_from_x_to_y_rfc6790_8(replay, elc, php, service):
    last = [] if php else [1000]
    x = ingress(1004, elc=elc, **({"service_label": AL} if service else {}))
    sent = through(replay, [x, transit(1004, 1003), transit(1003, 1002), transit(1002, *last),
                            egress(1000, AL)], frame())
    below = ([ELI, *sent[0].els] if elc else []) + service
    assert [each.labels for each in sent] == [
        [1004, *below], [1003, *below], [1002, *below], [*last, *below], []]
    assert sent[-1].payload == udp(ttl=64 - 5)


def test_pair_inside_a_tunnel_without_elc_rfc6790_8_2(replay):
    routers = [ingress(1004), transit(1004, 2000, 1003), transit(2000), transit(1003), egress()]
    assert [each.shape for each in through(replay, routers, frame())] == [
        [1004, "ELI", "EL"], [2000, 1003, "ELI", "EL"], [1003, "ELI", "EL"], ["ELI", "EL"], []]


def test_stitching_to_ldp_keeps_the_pair_rfc8662_6(replay):
    for elc, below in [(False, []), (True, ["ELI", "EL"])]:
        sent = through(replay, [ingress(1020, elc=elc), transit(1020, 20), transit(20)], frame())
        assert [each.shape for each in sent] == [[1020, *below], [20, *below], below]


def test_egress_pops_any_number_of_labels_and_pairs_rfc6790_4_1(replay):
    stacks = [[100], [100, *pair(EL)], pair(EL), [*pair(EL), AL], pair(EL) * 15,
              [100, *pair(EL)] * 10, [0, *pair(EL)], [0, 100, 0], [100, *pair(EL), 2, AL],
              [100, Lse(ELI), Lse(EL, ttl=200, tc=7)]]
    result = replay(egress(100, AL), [frame(udp(), stack) for stack in stacks])
    assert [each[12:] for each in result.out] == [b"\x08\x00" + udp(ttl=63)] * len(stacks)


def test_egress_switches_the_label_under_a_pair_rfc6790_4_1(replay):
    document = config(labels={100: LOCAL, 200: swap(201)})
    sent, = replay(document, [frame(udp(), [100, *pair(EL), 200, *pair(EL + 1), AL])]).out
    assert sent.stack == [Lse(201, 63), *pair(EL + 1), Lse(AL)]


def test_explicit_null_then_pair_is_popped_rfc4182_2(replay):
    for null, dst, ethertype in [(0, "203.0.113.1", 0x0800), (2, IPV6, 0x86DD)]:
        sent = through(replay, [transit(100, null), egress()], frame(udp(dst), [100, *pair(EL)]))
        assert sent[0].labels == [null, ELI, EL]
        assert (sent[1].ethertype, sent[1].payload) == (ethertype, udp(dst, ttl=62))


def test_implicit_null_is_never_sent_rfc3032_2_1(replay):
    sent, = replay(transit(100, 3), [frame(udp(), [100, AL])]).out
    assert sent.labels == [AL]


def test_router_alert_is_passed_over_and_put_back_rfc3032_2_1(replay):
    sent, = replay(transit(100, 101), [frame(udp(), [1, 100, *pair(EL)])]).out
    assert sent.labels == [1, 101, ELI, EL]
    assert sent.stack[0].ttl == 63


@pytest.mark.parametrize("reason, frames", {
    "unknown_label": [frame(udp(), stack) for stack in ([99], [100, 99], [*pair(200), 99])],
    "eli_at_bottom": [frame(udp(), stack) for stack in ([ELI], [100, ELI], [*pair(EL), ELI])],
    "reserved_label": [frame(udp(), [1]), frame(udp(), [13])] + [
        frame(udp(), [label, 200]) for label in (3, 4, 5, 6, 8, 9, 10, 11, 12, 13, 14)],
    "bad_extension_label": [frame(udp(), [15, *below]) for below in (
        [], [ELI, EL], [0], [200], [16, 200], [240, 200])],
    "unknown_payload": [frame(udp(IPV6), [0]), frame(udp(), [2]), frame(bytes(60), [100]),
                        frame(bytes(60), pair(EL)), frame(bytes(60), [300])],
}.items(), ids=lambda value: value if isinstance(value, str) else "")
def test_stack_that_has_to_be_dropped_rfc3031_6790_7274(replay, reason, frames):
    document = config(labels={100: LOCAL, 200: swap(201), 300: swap()}, routes=TO_CUSTOMER)
    assert replay(document, frames).drops == {reason: len(frames)}


def test_router_without_elc_drops_an_exposed_eli_but_carries_a_buried_one_rfc6790_4_3(replay):
    document = config(router={"elc": False}, labels={100: LOCAL, 200: swap(201)},
                      routes=TO_CUSTOMER)
    result = replay(document, [frame(udp(), [*top, *pair(EL)]) for top in ([], [100], [200])])
    assert result.drops == {"eli_not_supported": 2}
    assert [each.labels for each in result.out] == [[201, ELI, EL]]


def test_port_without_mpls_drops_labelled_frames(replay):
    document = egress(100)
    del document["ports"]["in"]["mpls"]
    result = replay(document, [frame(udp(), [100]), frame(udp(), [0]), frame()])
    assert (result.drops, len(result.out)) == ({"mpls_disabled": 2}, 1)


def test_backup_path_is_used_only_when_no_other_is_up(replay):
    document = config(labels={
        100: {"paths": [path("n0", [1000]), path("n1", [1001]), path("n2", [1002], backup=True)]},
        200: {"paths": [path("n0", [2000]), path("n2", [2002], backup=True)]},
        300: {"paths": [path("n0", [3000])]}})
    document["nexthops"]["n0"]["up"] = False
    result = replay(document, [frame(udp(), [label, *pair(el)])
                               for label in (100, 200, 300) for el in range(16, 66)])
    assert [each.labels[0] for each in result.out] == [1001] * 50 + [2002] * 50
    assert result.drops == {"no_path": 50}


@pytest.mark.parametrize("elc", [False, True], ids=["plain", "with a pair"])
@pytest.mark.parametrize("model, php, label_ttls, ip_ttls", [
    ("uniform", False, [63, 62, 61], [63, 63, 63, 60]),
    ("uniform", True, [63, 62], [63, 63, 61, 60]),
    ("pipe", False, [255, 254, 253], [63, 63, 63, 62]),
    ("short-pipe", False, [255, 254, 253], [63, 63, 63, 62]),
    ("short-pipe", True, [255, 254], [63, 63, 63, 62])])
def test_ttl_along_a_tunnel_rfc3443_3(replay, elc, model, php, label_ttls, ip_ttls):
    router = {"ttl": model}
    sent = through(replay, [ingress(100, elc=elc, router=router), transit(100, 101, router=router),
                            transit(101, *([] if php else [102]), router=router),
                            egress(102, router=router)], frame(udp(ttl=64)))
    if elc and php:  # The exposed ELI stands in for the IP header.
        label_ttls = [*label_ttls, 61 if model == "uniform" else 255]
        ip_ttls = [63, 63, 63, ip_ttls[-1]]
    assert [each.stack[0].ttl for each in sent if each.stack] == label_ttls
    assert [each.payload for each in sent] == [udp(ttl=ttl) for ttl in ip_ttls]


@pytest.mark.parametrize("model", ["uniform", "pipe", "short-pipe"])
def test_ttl_of_one_expires_and_two_does_not_rfc3032_2_4(replay, model):
    document = config(router={"ttl": model}, labels={100: swap(101), 200: swap(), 300: LOCAL},
                      routes={"0.0.0.0/0": swap(500), "::/0": swap()})

    def frames(ttl):
        return [frame(udp(ttl=ttl)), frame(udp(IPV6, ttl=ttl)), frame(udp(), [Lse(100, ttl)]),
                frame(udp(), [Lse(200, ttl)]), frame(udp(), [Lse(200, ttl), *pair(EL)]),
                frame(udp(ttl=ttl), [Lse(300, ttl), *pair(EL, ttl)])]

    assert replay(document, frames(0) + frames(1)).drops == {"ttl_expired": 12}
    assert len(replay(document, frames(2)).out) == 6


def test_pipe_push_gives_the_old_ttl_to_the_innermost_new_label(replay):
    document = transit(100, 300, 200, 101, router={"ttl": "pipe"})
    sent, = replay(document, [frame(udp(), [Lse(100, 9, 5), Lse(AL, 70, 1)])]).out
    assert sent.stack == [Lse(300, 255, 5), Lse(200, 255, 5), Lse(101, 8, 5), Lse(AL, 70, 1)]


def test_imposed_labels_take_the_top_dscp_bits_but_the_el_does_not(replay):
    result = replay(ingress(100, service_label=AL), [frame(udp(tos=tos)) for tos in range(256)])
    assert [[entry.tc for entry in each.stack] for each in result.out] == [
        [tos >> 5, tos >> 5, 0, tos >> 5] for tos in range(256)]


@pytest.mark.parametrize("model, tc, tos", [("pipe", 2, 0b010_10111), ("uniform", 5, 0b101_10111)])
def test_tc_is_copied_inward_only_in_the_uniform_model_rfc3270_2_6(replay, model, tc, tos):
    document = config(router={"tc": model}, labels={100: LOCAL, 200: swap(), 300: swap(301)},
                      routes=TO_CUSTOMER)
    ipv4, ipv6 = udp(tos=0b010_10111), udp(IPV6, tos=0b010_10111, flow_label=0xABCDE)
    local, php, inner = Lse(100, tc=5), Lse(200, tc=5), Lse(300, tc=2)
    sent = replay(document, [
        frame(ipv4, [local, *pair(EL, tc=2)]), frame(ipv4, [php]),
        frame(ipv6, [local, *pair(EL, tc=2)]), frame(ipv6, [php]),
        frame(ipv4, [local, *pair(EL, tc=2), inner]), frame(ipv4, [php, inner]),
        frame(ipv4, [php, *pair(EL, tc=2)])]).out
    assert [each.payload for each in sent[:4]] == \
        [udp(ttl=63, tos=tos)] * 2 + [udp(IPV6, ttl=63, tos=tos, flow_label=0xABCDE)] * 2
    assert [each.stack for each in sent[4:]] == [
        [Lse(301, 63, tc)], [Lse(300, 63, tc)], pair(EL, 63, tc)]


def test_ipv4_checksum_is_right_whatever_it_was_rfc1624(replay):
    def packet(identification, ttl, tos):
        plain = udp(ttl=ttl, tos=tos, data=b"")
        start = plain[:4] + identification.to_bytes(2, "big") + plain[6:10]
        return start + checksum(start + plain[12:20]).to_bytes(2, "big") + plain[12:]

    every = range(1 << 16)
    result = replay(egress(100, router={"tc": "uniform"}),
                    [frame(packet(n, 200, 0), [Lse(100, 30, 7)]) for n in every])
    assert len(result.out) == len(every)
    assert [n for n in every if result.out[n].payload[:28] != packet(n, 29, 0xE0)] == []
