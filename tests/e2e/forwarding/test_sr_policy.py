"""Steering into SR Policies, after RFC 9256."""

import pytest

from harness.configs import capable, config, policy, swap
from harness.flows import assert_shares, flows
from harness.frames import frame, pair, udp

S1, S2, S3, BSID, VPN = 16001, 16002, 16003, 15000, 30001
IGP = 17009  # leads to the endpoint without any policy
ENDPOINT = "192.0.2.9"
IPV6 = "2001:db8:9::1"


def candidate(*lists, **keys):
    return {"lists": [each if isinstance(each, dict) else {"segments": each, "via": ["n0"]}
                      for each in lists], **keys}


def with_candidates(*candidates, **keys):
    return {"color": 1, "endpoint": ENDPOINT, "candidates": list(candidates), **keys}


def steered(entry, **tables):
    return config(policies={"p": entry}, **tables,
                  routes={"203.0.113.0/24": {"policy": "p"}, "2001:db8:9::/48": {"policy": "p"}})


@pytest.mark.parametrize("first_hop", [[S1], []], ids=["first SID sent", "first SID not sent"])
def test_binding_sid_is_replaced_by_the_list_rfc9256_8_3(replay, first_hop):
    document = steered(policy(S1, S2, S3, via=None, bsid=BSID), labels={S1: swap(*first_hop)})
    sent, = replay(document, [frame(udp(), [BSID, 102, 103])]).out
    assert (sent.labels, sent.payload) == ([*first_hop, S2, S3, 102, 103], udp())


def test_binding_sid_stands_for_part_of_a_long_path_rfc8662_5(replay):
    p9, p5, p11, a11_12, a12_13, pe2 = 16009, 16005, 16011, 24112, 24123, 16020
    pe1 = steered(policy(p9, p5, BSID, pe2), router={"msd": 4})
    sent, = replay(pe1, [frame()]).out
    assert sent.labels == [p9, p5, BSID, pe2]
    anchor = steered(policy(p11, a11_12, a12_13, bsid=BSID), router={"msd": 3})
    sent, = replay(anchor, [frame(sent.payload, sent.stack[2:])]).out
    assert sent.labels == [p11, a11_12, a12_13, pe2]


def test_binding_sid_adds_its_own_pair_above_one_that_arrived(replay):
    sent, = replay(steered(policy(S1, bsid=BSID), **capable(S1)),
                   [frame(udp(), [BSID, *pair(777), VPN])]).out
    assert (sent.shape, sent.els[1]) == ([S1, "ELI", "EL", "ELI", "EL", VPN], 777)


def test_list_of_implicit_null_pops_the_binding_sid_rfc9256_5_1(replay):
    sent, = replay(steered(policy(3, bsid=BSID)), [frame(udp(), [BSID, 102])]).out
    assert sent.labels == [102]


def test_service_label_goes_under_the_list_rfc9256_8_4(replay):
    document = steered(policy(S1, S2, S3))
    document["routes"]["203.0.113.0/24"]["service_label"] = VPN
    assert replay(document, [frame()]).out[0].labels == [S1, S2, S3, VPN]


@pytest.mark.parametrize("enlp, under_ipv4, under_ipv6", [
    (None, [], []), ("none", [], []), ("ipv4", [0], []), ("ipv6", [], [2]), ("both", [0], [2])])
def test_explicit_null_goes_under_unlabelled_ip_rfc9256_4_1(replay, enlp, under_ipv4, under_ipv6):
    path = [16002, 16003, 16004]
    document = steered(policy(*path, bsid=BSID, **({"enlp": enlp} if enlp else {})))
    result = replay(document, [frame(), frame(udp(IPV6)), frame(udp(IPV6), [BSID, VPN])])
    assert [each.labels for each in result.out] == [
        path + under_ipv4, path + under_ipv6, path + [VPN]]


def test_explicit_null_is_not_added_twice_rfc9256_4_1(replay):
    sent, = replay(steered(policy(S1, 2, enlp="ipv6")), [frame(udp(IPV6))]).out
    assert sent.labels == [S1, 2]


def test_active_candidate_splits_flows_by_weight_rfc9256_2_13(replay):
    lists = [{"segments": [S1], "via": ["n0"], "weight": 3},
             {"segments": [S2], "via": ["n1", "n2", "n3"]},
             {"segments": [S3], "via": ["n0"], "weight": 0},
             {"segments": [999], "weight": 5}]  # resolves to no next hop
    document = steered(with_candidates(candidate([S3], discriminator=1),
                                       candidate(*lists, preference=200)))
    result = replay(document, [frame(each) for each in flows(6000)])
    assert_shares([(each.labels[0], each.dst[-1]) for each in result.out],
                  {(S1, "0"): 9, (S2, "1"): 1, (S2, "2"): 1, (S2, "3"): 1})


@pytest.mark.parametrize("winner, loser", [
    ({"preference": 101, "origin": 10}, {}),
    ({"originator": "65001:10.0.0.1"}, {"origin": 20, "originator": "65000:10.0.0.1"}),
    ({"originator": "65000:10.0.0.2"}, {"originator": "65001:10.0.0.1", "discriminator": 9}),
    ({"originator": "65000:9.0.0.2"}, {"originator": "65000:10.0.0.1", "discriminator": 9}),
    ({"discriminator": 4294967295}, {"discriminator": 1})])
def test_candidate_selection_rfc9256_2_9(replay, winner, loser):
    both = [candidate([S1], **winner), candidate([S2], **loser)]
    document = config(
        policies={"a": with_candidates(*both), "b": with_candidates(*both[::-1], color=2)},
        routes={"203.0.113.1/32": {"policy": "a"}, "203.0.113.2/32": {"policy": "b"}})
    result = replay(document, [frame(udp("203.0.113.1")), frame(udp("203.0.113.2"))])
    assert [each.labels for each in result.out] == [[S1], [S1]]


@pytest.mark.parametrize("invalid", [
    {"segments": [], "via": ["n0"]}, {"segments": [S1], "via": ["n0"], "weight": 0},
    {"segments": [999]}, {"segments": [S1], "via": ["n3"]}, {"segments": [S1] * 17, "via": ["n0"]},
], ids=["empty", "no weight", "unresolved", "next hop down", "over the MSD"])
def test_invalid_candidate_gives_way_to_a_less_preferred_one_rfc9256_5_1(replay, invalid):
    document = steered(with_candidates(candidate(invalid, preference=200, discriminator=1),
                                       candidate([S2, 999])))
    document["nexthops"]["n3"]["up"] = False
    assert replay(document, [frame()]).out[0].labels == [S2, 999]


@pytest.mark.parametrize("drop_upon_invalid, endpoint_route, stacks, drops", [
    (False, "192.0.2.0/24", [[IGP, VPN]], {"unknown_label": 1}),
    (False, "192.0.3.0/24", [], {"unknown_label": 1, "policy_invalid": 1}),
    (True, "192.0.2.0/24", [], {"policy_invalid": 2})])
def test_invalid_policy_falls_back_or_drops_rfc9256_8_1_and_8_2(
        replay, drop_upon_invalid, endpoint_route, stacks, drops):
    document = config(
        policies={"p": policy(999, via=None, bsid=BSID, drop_upon_invalid=drop_upon_invalid)},
        routes={"203.0.113.0/24": {"policy": "p", "service_label": VPN}, endpoint_route: swap(IGP),
                "192.0.0.0/23": swap(IGP + 1)})
    result = replay(document, [frame(), frame(udp(), [BSID])])
    assert ([each.labels for each in result.out], result.drops) == (stacks, drops)


def test_endpoint_that_is_steered_into_its_own_invalid_policy_drops(replay):
    document = config(policies={"p": policy(999, via=None)}, routes={"0.0.0.0/0": {"policy": "p"}})
    assert replay(document, [frame()]).drops == {"policy_invalid": 1}


@pytest.mark.parametrize("color_only, order", [
    (0, [(ENDPOINT, 20), (ENDPOINT, 10)]),
    (1, [(ENDPOINT, 20), ("0.0.0.0", 20), ("::", 20), (ENDPOINT, 10), ("0.0.0.0", 10), ("::", 10)]),
    (2, [(endpoint, color) for color in (20, 10)
         for endpoint in (ENDPOINT, "0.0.0.0", "::", "192.0.2.77", "2001:db8::77")])])
def test_colors_are_tried_from_the_highest_then_the_igp_rfc9256_8_8(replay, color_only, order):
    keys = [(endpoint, color) for color in (10, 20)
            for endpoint in ("2001:db8::77", "192.0.2.77", "::", "0.0.0.0", ENDPOINT)]
    label_of = {key: 20000 + index for index, key in enumerate(keys)}
    routes = {"203.0.113.0/24": {"color": [10, 20], "endpoint": ENDPOINT, "color_only": color_only},
              "192.0.2.0/24": swap(IGP)}
    for tried, expected in enumerate([*map(label_of.get, order), IGP]):
        policies = {f"p{label}": policy(label, via=None if key in order[:tried] else ["n0"],
                                        endpoint=key[0], color=key[1])
                    for key, label in label_of.items()}
        sent, = replay(config(policies=policies, routes=routes), [frame()]).out
        assert sent.labels == [expected]
