"""Egress peering SIDs (RFC 9086), and segments named by prefix or adjacency (RFC 9831).

The network is r1 - r2 - r3, with two links from r2 to r3, and two external peers at r3. Each
router has an SRGB of its own, rN's from N0000, and loopbacks with the indexes N and 10N.
"""

import pytest

from signalling import bgp
from signalling.bgp import ELP, segment_list, tlv
from signalling.feed import read
from signalling.wire import address, number

VERIFY, ALGORITHM, HAS_SID = 0x80, 0x40, 0x20
PEER_NODE, PEER_ADJACENCY, PEER_SET = 1101, 1102, 1103


def router(n, first):
    strict = tlv(1158, b"\0\x01\0\0" + number(50 + n, 4)) * (n == 1)
    flexible = tlv(1158, b"\0\x80\0\0" + number(200 + n, 4))
    return [
        bgp.link_state(bgp.node_nlri(n), bgp.name(f"r{n}"), bgp.srgb((first, 1000)),
                       tlv(1028, address(f"10.0.0.{n}")), tlv(1035, b"\0\x01\x80")),
        bgp.link_state(bgp.prefix_nlri(n, f"10.0.0.{n}/32"), bgp.prefix_sid(n), strict, flexible),
        bgp.link_state(bgp.prefix_nlri(n, f"2001:db8::{n}/128"), bgp.prefix_sid(100 + n))]


def ends(local, remote):
    first = 261 if ":" in local else 259
    return tlv(first, address(local)) + tlv(first + 1, address(remote))


def link(near, far, label, *descriptors):
    return bgp.link_state(bgp.link_nlri(near, far, *descriptors),
                          tlv(1099, b"\x30\0\0\0" + number(label, 3)))


def peering(peer, asn, descriptors, *sids):
    def node(kind, asn, identifier):
        return tlv(kind, tlv(512, number(asn, 4)) + tlv(516, address(identifier)))

    nlri = tlv(2, b"\x07" + bytes(8) + node(256, 65000, "10.0.0.3") + node(257, asn, peer) +
               descriptors)
    return bgp.link_state(nlri, *(tlv(kind, b"\xc0\0\0\0" + number(label, 3)) if label > 99 else
                                  tlv(kind, bytes(4) + number(label, 4)) for kind, label in sids))


def network(same_srgb=False):
    return [
        *(update for n in (1, 2, 3) for update in router(n, 16000 if same_srgb else 10000 * n)),
        link(1, 2, 9012), link(2, 1, 9021), link(3, 2, 9032),
        link(2, 3, 9023, tlv(258, number(5, 4) + number(6, 4)), ends("10.23.0.2", "10.23.0.3")),
        link(2, 3, 9123, tlv(258, number(7, 4) + number(8, 4)), ends("fd23::2", "fd23::3")),
        peering("198.51.100.1", 64501, ends("10.9.1.1", "10.9.1.2"),
                (PEER_NODE, 9301), (PEER_SET, 9300)),
        peering("198.51.100.2", 64502, ends("10.0.0.3", "198.51.100.2"),
                (PEER_NODE, 42), (PEER_SET, 9300)),
        peering("198.51.100.2", 64502, tlv(258, number(9, 4) + bytes(4)), (PEER_ADJACENCY, 9303))]


def segment(kind, *fields, flags=0, algorithm=0, label=None):
    body = b"".join(number(f, 4) if isinstance(f, int) else address(f) for f in fields)
    body += b"" if label is None else number(label << 12, 4)
    return bgp.sub_tlv({"C": 3, "D": 4, "E": 5, "F": 6, "G": 7, "H": 8}[kind],
                       bytes([flags, algorithm]) + body)


R2, R3 = segment("C", "10.0.0.2"), segment("C", "10.0.0.3")


def resolved(segments, args=("--self", "r1"), **options):
    return read(bgp.frames(*network(**options), bgp.policy(segment_list(*segments))), *args)


def test_peering_sids_are_adjacencies_of_the_igps_router_and_no_links():
    tables = read(bgp.frames(*network()))
    to = {"type": "adjacency", "node": "r3"}
    assert {key: sid for key, sid in tables.sids.items() if key.startswith("r3/")} == {
        "r3/9032": to | {"neighbors": ["r2"]},
        "r3/9301": to | {"neighbors": ["198.51.100.1"]},
        "r3/30042": to | {"neighbors": ["198.51.100.2"]},
        "r3/9303": to | {"neighbors": ["198.51.100.2"]},
        "r3/9300": to | {"neighbors": ["198.51.100.1", "198.51.100.2"], "balance": True}}
    assert set(tables.nodes) == {"r1", "r2", "r3"}
    assert [link["to"] for link in tables.nodes["r3"]["links"]] == ["r2"]


@pytest.mark.parametrize("segments, labels", [
    ([R2, ELP, R3], [10002, ELP, 20003]),
    ([segment("D", "2001:db8::3"), segment("C", "10.0.0.1")], [10103, 30051]),
    ([segment("C", "10.0.0.1", flags=ALGORITHM)], [10001]),
    ([segment("C", "10.0.0.3", flags=ALGORITHM, algorithm=128)], [10203]),
    ([segment("C", "10.0.0.3", algorithm=128)], [10003]),
    ([10002, 9023, R2], [10002, 9023, 30002]),
    ([R2, segment("E", 5, "10.0.0.2"), R2], [10002, 9023, 30002]),
    ([R2, segment("F", "10.23.0.2", "10.23.0.3")], [10002, 9023]),
    ([R2, segment("G", 7, "2001:db8::2", 8, "2001:db8::3")], [10002, 9123]),
    ([R2, segment("G", 7, "2001:db8::2", 0, "::")], [10002, 9123]),
    ([R2, segment("H", "fd23::2", "fd23::3")], [10002, 9123]),
    ([R3, segment("F", "10.9.1.1", "10.9.1.2")], [10003, 9301]),
    ([R3, segment("E", 9, "10.0.0.3")], [10003, 9303]),
    ([segment("C", "10.7.7.7", flags=HAS_SID, label=777)], [777]),
    ([segment("C", "10.0.0.2", flags=HAS_SID | VERIFY, label=10002)], [10002]),
])
def test_a_segment_gets_the_label_of_the_router_that_reads_it(segments, labels):
    assert resolved(segments).lists() == [labels]


@pytest.mark.parametrize("segments, cause", [
    ([segment("C", "10.7.7.7")], "the prefix 10.7.7.7 has no known label"),
    ([segment("C", "10.0.0.3", flags=ALGORITHM, algorithm=129)], "no known label"),
    ([777, R3], "no known label"),
    ([R2, segment("E", 6, "10.0.0.2")], "the adjacency of 10.0.0.2 has no known label"),
    ([R2, segment("F", "10.23.0.2", "10.23.0.4")], "no known label"),
    ([R2, segment("G", 7, "2001:db8::2", 8, "2001:db8::1")], "no known label"),
    ([segment("C", "10.0.0.2", flags=HAS_SID | VERIFY, label=10003)], "another label"),
])
def test_a_list_with_a_segment_that_does_not_resolve_is_left_out(segments, cause):
    tables = resolved(segments)
    assert tables.lists() == [] and cause in tables.log


def test_with_one_srgb_everywhere_the_reader_need_not_be_known():
    assert resolved([777, R3], args=(), same_srgb=True).lists() == [[777, 16003]]


@pytest.mark.parametrize("sub_tlv, cause", [
    (bgp.sub_tlv(3, bytes(2) + address("10.0.0.2") + b"x"), "malformed"),
    (bgp.sub_tlv(7, bytes(41)), "malformed"),
    (bgp.sub_tlv(14, bytes(18)), "SRv6"), (bgp.sub_tlv(15, bytes(42)), "SRv6"),
    (bgp.sub_tlv(16, bytes(34)), "SRv6"),
])
def test_malformed_segments_and_those_of_srv6_make_no_policy(sub_tlv, cause):
    tables = resolved([R2, sub_tlv])
    assert tables.policies == {} and cause in tables.log
