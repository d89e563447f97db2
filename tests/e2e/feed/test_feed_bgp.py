"""SR Policy and BGP-LS updates in captures: their meaning, their errors, and TCP reassembly."""

import random

import pytest

from signalling import bgp
from signalling.bgp import ELP, NO_ADVERTISE, ORIGIN, as_path, segment_list
from signalling.feed import read
from signalling.routers import PROTOCOLS

COMMON = ORIGIN + as_path() + NO_ADVERTISE
GOOD = bgp.policy(segment_list(16001))
REACH = bgp.reach(bgp.POLICY_IPV4, bgp.policy_nlri())


def read_messages(*messages, args=()):
    return read(bgp.frames(*messages), *args)


def test_a_policy_with_every_field():
    tables = read_messages(bgp.open_message(4200000001, "192.0.2.77"), bgp.policy(
        bgp.preference(200), bgp.preference(1), bgp.binding_sid(15100, flags=0x40),
        bgp.sub_tlv(14, b"\0\0\x02"),
        bgp.sub_tlv(15, b"\x05\0"), bgp.sub_tlv(129, b"\0name"), bgp.sub_tlv(4, bytes(8)),
        bytes.fromhex("80 001D 00 0906 0000 00000001 0106 0000 03E810FF"
                      "1102 0000 0106 0000 03E820FF"),
        segment_list(16003, 2, weight=4), color=7, endpoint="2001:db8::9", distinguisher=5,
        common=ORIGIN + as_path(4200000001, 4200000002) + NO_ADVERTISE))
    assert tables.log == ""
    policy = tables.policies["bgp-7-2001:db8::9"]
    assert policy == {"color": 7, "endpoint": "2001:db8::9", "candidates": [{
        "preference": 200, "origin": 20, "originator": {"asn": 4200000002, "address": "192.0.2.77"},
        "discriminator": 5, "bsid": 15100, "enlp": "ipv6", "drop_upon_invalid": True,
        "lists": [{"segments": [16001, ELP, 16002], "weight": 1},
                  {"segments": [16003, 2], "weight": 4}]}]}


def test_the_elp_type_is_configurable_and_unknown_types_can_be_skipped():
    update = bgp.policy(segment_list(16001, ELP, 16002, elp_type=26))
    refused = read_messages(update)
    assert refused.policies == {} and "sub-TLV 26 is unknown" in refused.log
    assert read_messages(update, args=["--elp-type", "26"]).lists() == [[16001, ELP, 16002]]
    assert read_messages(update, args=["--skip-unknown-sub-tlvs"]).lists() == [[16001, 16002]]


def test_distinguishers_are_candidates_of_one_policy():
    both = [bgp.policy(segment_list(16000 + n), distinguisher=n) for n in (2, 1)]
    policy, = read_messages(*both).policies.values()
    assert [candidate["discriminator"] for candidate in policy["candidates"]] == [1, 2]
    assert read_messages(*both, bgp.withdraw(bgp.POLICY_IPV4, bgp.policy_nlri())).lists() == \
        [[16002]]


@pytest.mark.parametrize("update, cause", [
    (bgp.update(REACH, COMMON), "no tunnel encapsulation attribute (23)"),
    (bgp.update(REACH, COMMON, bgp.attribute(0xC0, 23, bgp.tlv(8, b""))),
     "exactly one SR Policy tunnel"),
    (bgp.update(REACH, COMMON, bgp.attribute(0xC0, 23, bgp.tlv(15, segment_list(16002)) * 2)),
     "exactly one"),
    (bgp.update(REACH, COMMON, b"\xc0\x17\x50abc"), "attribute 23 overruns"),
    (bgp.policy(segment_list(ELP, 16002)), "does not follow a segment"),
    (bgp.policy(segment_list(16002, ELP, ELP)), "does not follow a segment"),
    (bgp.policy(segment_list(16002, bgp.sub_tlv(17, bytes(4)))), "TLV 17 has length 4, not 2"),
    (bgp.policy(segment_list(16002), bgp.sub_tlv(12, bytes(5))), "TLV 12 has length 5"),
    (bgp.policy(segment_list(16002, weight=0)), "its weight is 0"),
    (bgp.policy(segment_list(16002, 7, 1234)), "reserved label"),
    (bgp.policy(segment_list(16002, bgp.sub_tlv(13, bytes(18)))), "SRv6"),
    (bgp.policy(segment_list(16002, bgp.sub_tlv(3, bytes(6)))), "segments that are not labels"),
    (bgp.policy(segment_list(16002), bgp.sub_tlv(20, bytes(18))), "SRv6 binding SID"),
    (bgp.policy(segment_list(16002),
                common=COMMON + bgp.attribute(0xC0, 16, bytes.fromhex("0002fde800000001"))),
     "no route target names"),
    (bgp.policy(segment_list(16002), bgp.sub_tlv(13, b"\x80\0")), "specified binding SID only"),
    (bgp.policy(segment_list(16002), common=bgp.attribute(0x40, 1, b"\x03") + COMMON),
     "ORIGIN has an undefined"),
    (bgp.policy(segment_list(16002), common=bgp.attribute(0x40, 2, b"\x02\x05a") + COMMON),
     "AS_PATH is malformed"),
    (bgp.policy(segment_list(16002), common=COMMON + bgp.attribute(0xC0, 16, bytes(7))),
     "length 7"),
    (bgp.policy(segment_list(16002), common=COMMON + bgp.attribute(0xC0, 5, bytes(4))),
     "LOCAL_PREF has flags"),
    (bgp.policy(segment_list(16002), common=COMMON + bgp.route_target("192.0.2.2")),
     "no route target names"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_an_update_that_cannot_be_used_removes_the_old_path_and_no_other(update, cause):
    tables = read_messages(GOOD, bgp.policy(segment_list(16009), color=2), update,
                           args=["--router-id", "192.0.2.1"])
    assert list(tables.policies) == ["bgp-2-192.0.2.9"] and cause in tables.log


def test_an_invalid_list_is_left_out_and_drop_upon_invalid_keeps_an_empty_path():
    assert read_messages(bgp.policy(segment_list(), segment_list(16002))).lists() == [[16002]]
    assert read_messages(bgp.policy(segment_list(), bgp.binding_sid(15000, 0x40))).lists() == []


def test_a_path_that_lacks_its_specified_bsid_still_drops_rfc9830_2_4_2():
    tables = read_messages(bgp.policy(segment_list(16002), bgp.sub_tlv(13, b"\xc0\0")))
    policy, = tables.policies.values()
    assert tables.lists() == [] and policy["candidates"][0]["drop_upon_invalid"]


def test_a_list_whose_verification_fails_is_left_out_rfc9256_5_1():
    def verified(label):
        return bgp.sub_tlv(1, b"\x80\0" + (label << 12).to_bytes(4, "big"))

    update = bgp.policy(*(segment_list(verified(n), 99) for n in (16001, 16002, 15001)))
    tables = read(PROTOCOLS["isis"].frames() + bgp.frames(update))
    assert tables.lists() == [[16001, 99], [15001, 99]] and "label 16002" in tables.log
    alone = read_messages(update)
    assert len(alone.lists()) == 3 and "cannot be verified" in alone.log


def test_an_update_whose_routes_break_off_changes_nothing():
    tables = read_messages(GOOD, bgp.withdraw(bgp.POLICY_IPV4, bgp.policy_nlri() + b"\x60abc"))
    assert tables.lists() == [[16001]] and "its routes cannot be told" in tables.log


def test_a_malformed_link_state_attribute_is_discarded_and_the_last_sound_one_stands():
    odd = bgp.tlv(266, b"\x01\x0a\x02")
    tables = read_messages(bgp.link_state(bgp.node_nlri(1), bgp.msd({2: 8})),
                           *(bgp.link_state(bgp.node_nlri(n), odd) for n in (1, 2)))
    assert tables.nodes == {"0000.0000.0001": {"erld": 8}, "0000.0000.0002": {}}
    assert "odd length" in tables.log


def test_one_malformed_nlri_among_several_is_skipped():
    broken = bgp.node_nlri(b"five!")
    tables = read_messages(bgp.link_state(bgp.node_nlri(1) + broken + bgp.tlv(6, b"srv6") +
                                          bgp.node_nlri(2)))
    assert len(tables.nodes) == 2 and "a router ID has 5 bytes" in tables.log


def test_ospf_pseudonodes_in_bgp_ls():
    lan = bytes([10, 0, 0, 2, 10, 1, 0, 2])
    ends = [("10.0.0.1", lan, 5), (lan, "10.0.0.1", 0), ("10.0.0.2", lan, 6), (lan, "10.0.0.2", 0)]
    tables = read_messages(*(bgp.link_state(bgp.link_nlri(a, b, protocol=bgp.OSPFV2),
                                            bgp.metric(metric))
                             for a, b, metric in ends))
    assert tables.nodes == {"10.0.0.1": {"links": [{"to": "10.0.0.2", "metric": 5}]},
                            "10.0.0.2": {"links": [{"to": "10.0.0.1", "metric": 6}]}}


def test_a_route_from_two_peers_counts_once_and_outlives_one():
    preferred = bgp.policy(segment_list(16002),
                           common=COMMON + bgp.attribute(0x40, 5, (200).to_bytes(4, "big")))
    other = bgp.frames(GOOD, source="192.0.2.3")
    assert read(other + bgp.frames(preferred, source="2001:db8::2")).lists() == [[16002]]
    withdrawn = bgp.frames(preferred, bgp.withdraw(bgp.POLICY_IPV4, bgp.policy_nlri()),
                           source="2001:db8::2")
    assert read(other + withdrawn).lists() == [[16001]]


MANY = [bgp.policy(segment_list(16000 + color), color=color) for color in range(1, 31)]


@pytest.mark.parametrize("with_syn", [True, False])
def test_tcp_segments_shuffled_repeated_overlapping_and_wrapping(with_syn):
    messages = [*MANY, bgp.withdraw(bgp.POLICY_IPV4, bgp.policy_nlri(color=30))]
    start = 2**32 - 700
    frames = bgp.frames(*messages, size=37, start=start)
    frames += bgp.frames(*messages, size=101, start=start)[::3]
    random.Random(1).shuffle(frames)
    tables = read([bgp.segment(start - 1, flags=0x02)] * with_syn + frames)
    assert tables.document == read_messages(*MANY[:29]).document and len(tables.policies) == 29
    assert tables.log == ""


def test_as_numbers_have_two_bytes_unless_both_directions_say_four():
    ours, = bgp.frames(bgp.open_message(four_octet=False))
    swapped = ours[:26] + ours[30:34] + ours[26:30] + ours[36:38] + ours[34:36] + ours[38:]
    common = ORIGIN + as_path(65001, 65002, size=2) + NO_ADVERTISE
    theirs = bgp.frames(bgp.open_message(65001), bgp.policy(segment_list(16001), common=common))
    policy, = read([swapped, *theirs]).policies.values()
    assert policy["candidates"][0]["originator"]["asn"] == 65002


def test_lost_bytes_cost_only_the_messages_that_they_touch():
    frames = bgp.frames(*MANY, size=len(MANY[0]) // 2 + 1)
    tables = read(frames[1:20] + frames[21:-1])
    assert 25 <= len(tables.policies) <= 27
    assert tables.lists(2) == [[16002]] and tables.lists(29) == [[16029]]
    assert "bytes of a BGP session are missing" in tables.log
    assert "ends inside a BGP message" in tables.log


def test_a_closed_session_goes_stale_in_a_capture_as_it_would_live():
    first = bgp.frames(*MANY[:2]) + [bgp.segment(5000, flags=0x04)]
    again = bgp.frames(MANY[1], bgp.withdraw(bgp.POLICY_IPV4), port=40001)
    assert len(read(first + [(119, bgp.segment(1, port=9))]).policies) == 2
    assert len(read(first + [(121, bgp.segment(1, port=9))]).policies) == 0
    assert list(read(first + again).policies) == ["bgp-2-192.0.2.9"]
