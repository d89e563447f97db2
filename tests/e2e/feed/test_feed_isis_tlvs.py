"""Which TLVs of an IS-IS LSP count, in cases that the RFCs spell out. Router 1 computes."""

import pytest

from signalling import isis, wire
from signalling.feed import read
from signalling.wire import number

OUTSIDE = "203.0.113.0/24"
DOMAIN_WIDE = 1


def router(n, neighbors, *tlvs, **header):
    return isis.lsp(n, isis.hostname(f"r{n}"), isis.tlv(134, wire.address(f"192.0.2.{n}")),
                    *(isis.neighbor(other, 1) for other in neighbors), *tlvs, **header)


def erld(router_id, depth, *sub_tlvs, flags=0):
    return isis.capability(router_id, *sub_tlvs, isis.msd({2: depth}), flags=flags)


def erlds(frames, *options):
    return {name: node["erld"] for name, node in read(frames, *options).nodes.items()
            if "erld" in node}


@pytest.mark.parametrize("self", [["--self", "r1"], []])
def test_the_capabilities_of_an_unreachable_router_are_not_used_rfc7981_3(self):
    frames = [router(1, [2]), router(2, [1], erld("192.0.2.2", 5)),
              router(3, [2], erld("192.0.2.3", 6), erld("192.0.2.4", 7, flags=DOMAIN_WIDE))]
    assert erlds(frames, *self) == {"r2": 5}


def test_nor_are_those_of_a_level_in_which_it_is_unreachable_rfc7981_3():
    frames = [router(1, [], level=1), router(2, [1], erld("192.0.2.2", 9), level=1),
              router(1, [2]), router(2, [1], erld("192.0.2.2", 5))]
    assert erlds(frames, "--self", "r1") == {"r2": 5}


def ipv6_id(n, kind=12):
    return isis.tlv(kind, wire.address(f"2001:db8::{n}"))


def test_a_capability_must_name_its_router_rfc7981_3():
    frames = [router(1, [2, 3]), router(2, [1], erld("0.0.0.0", 5)),
              router(3, [1], erld("0.0.0.0", 6, ipv6_id(3)))]
    assert erlds(frames) == {"r3": 6}


def test_a_leaked_capability_goes_by_its_ipv6_router_id_rfc7981_3():
    leaked = [erld("0.0.0.0", n, ipv6_id(n), flags=DOMAIN_WIDE) for n in (3, 4)]
    frames = [router(1, [2, 3]), router(2, [1], ipv6_id(2, 140), *leaked),
              router(3, [1], ipv6_id(3, 140))]
    assert erlds(frames) == {"r3": 3}


def in_topology(topology, tlv):
    kinds = {22: 222, 135: 235, 236: 237, 149: 150}
    return isis.tlv(kinds[tlv[0]], number(topology, 2) + tlv[2:])


def test_the_tlvs_of_other_topologies_cannot_speak_for_topology_0_rfc5120_7():
    stray = [isis.neighbor(3, 1), isis.prefix("198.51.100.0/24"), isis.prefix("2001:db8::/32")]
    frames = [router(1, [2]),
              router(2, [1], isis.prefix(OUTSIDE), *(in_topology(0, tlv) for tlv in stray)),
              router(3, [2], isis.prefix("192.0.2.3/32"))]
    assert list(read(frames, "--self", "r1").routes) == [OUTSIDE]


@pytest.mark.parametrize("topology, sids", [(2, ["index:50"]), (0, []), (4, [])])
def test_a_mapping_for_the_ipv6_topology_counts_rfc8667_2_5(topology, sids):
    binding = isis.tlv(149, bytes([0x80, 0, 0, 1, 128]) + wire.address("2001:db8::2") +
                       isis.prefix_sid(50, 0))
    frames = [router(1, [2], in_topology(topology, binding)),
              router(2, [1], isis.prefix("2001:db8::2/128", topology=2))]
    assert list(read(frames).sids) == sids


@pytest.mark.parametrize("flawed", [isis.tlv(6, b"\1") + isis.tlv(11, b"\1"), b"\xfa\x09\1"])
def test_a_malformed_sub_tlv_costs_no_link_and_no_prefix_rfc8918_4(flawed):
    """The first has addresses of one byte, and the second is longer than its room."""
    frames = [router(1, [2]),
              router(2, [], isis.neighbor(1, 1, flawed), isis.prefix(OUTSIDE, flawed))]
    tables = read(frames, "--self", "r1")
    assert tables.via(OUTSIDE) == ["r2"] and "a malformed sub-TLV is ignored" in tables.log
