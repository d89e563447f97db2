"""One router, r1, said in each protocol: its depths, its SRGB, and a loopback with index 1.

It has a link of metric 7 to another router, with Adj-SID 15001 and a link MSD that holds an ERLD.
"""

from typing import Callable, NamedTuple

from signalling import bgp, isis, ospf, wire

LINK_MSD = wire.pairs({1: 3, 2: 99})
ID, NEIGHBOR_ID, LOOPBACK, LOOPBACK_V6 = "10.0.0.1", "10.0.0.2", "10.0.0.1/32", "2001:db8::1/128"


def in_isis(depths, ranges, flags):
    return [isis.lsp(
        1, isis.hostname("r1"), isis.capability(ID, isis.srgb(*ranges), isis.msd(depths)),
        isis.neighbor(2, 7, isis.tlv(15, LINK_MSD), isis.adjacency_sid(15001)),
        isis.prefix(LOOPBACK, isis.prefix_flags(flags), isis.prefix_sid(1)))]


def in_ospfv2(depths, ranges, flags):
    return [ospf.update(
        2, ospf.v2_information(ID, ospf.hostname("r1"), ospf.srgb(*ranges), ospf.msd(depths)),
        ospf.v2_router(ID, (ospf.POINT_TO_POINT, NEIGHBOR_ID, "10.1.0.1", 7),
                       ospf.v2_stub(LOOPBACK)),
        ospf.v2_link(ID, NEIGHBOR_ID, "10.1.0.1", ospf.tlv(6, LINK_MSD),
                     ospf.tlv(2, ospf.adjacency_sid(15001))),
        ospf.v2_prefix(ID, LOOPBACK, ospf.v2_prefix_sid(1), flags=flags))]


def v3_information(depths, ranges):
    return ospf.v3_information(ID, ospf.hostname("r1"), ospf.srgb(*ranges, label_type=7),
                               ospf.msd(depths))


def in_classic_ospfv3(depths, ranges, flags):
    return [ospf.update(3, v3_information(depths, ranges),
                        ospf.v3_router(ID, ospf.v3_link(NEIGHBOR_ID, 7)),
                        ospf.v3_intra_area(ID, LOOPBACK_V6, flags))]


def in_extended_ospfv3(depths, ranges, flags):
    link = ospf.v3_link(NEIGHBOR_ID, 7) + ospf.tlv(9, LINK_MSD)
    link += ospf.tlv(5, ospf.adjacency_sid(15001))
    return [ospf.update(3, v3_information(depths, ranges), ospf.v3_router(ID, link, extended=True),
                        ospf.v3_intra_area(ID, LOOPBACK_V6, flags, ospf.v3_prefix_sid(1),
                                           extended=True))]


def in_bgp_ls(protocol, router, neighbor, adjacency_flags):
    def encode(depths, ranges, flags):
        adjacency = bgp.tlv(1099, bytes([adjacency_flags, 0, 0, 0]) + wire.number(15001, 3))
        return bgp.frames(
            bgp.link_state(bgp.node_nlri(router, protocol), bgp.msd(depths), bgp.name("r1"),
                           bgp.srgb(*ranges)),
            bgp.link_state(bgp.link_nlri(router, neighbor, protocol=protocol),
                           bgp.tlv(267, LINK_MSD), bgp.metric(7), adjacency),
            bgp.link_state(bgp.prefix_nlri(router, LOOPBACK, protocol=protocol),
                           bgp.prefix_sid(1), bgp.prefix_flags(flags)))
    return encode


class Protocol(NamedTuple):
    encode: Callable
    neighbor: str
    node_flag: int
    elc_flag: int
    draft_flc_flag: int
    flc_option: str
    has_sids: bool = True

    def frames(self, depths=(), ranges=((16000, 8000),), flags=0):
        return self.encode(dict(depths), ranges, self.node_flag | flags)


ISIS = "0000.0000.0002", 0x20, 0x10, 0x08, "--flc-isis-flag"
OSPFV2 = NEIGHBOR_ID, 0x40, 0x20, 0x10, "--flc-ospfv2-flag"
OSPFV3 = NEIGHBOR_ID, 0x20, 0x40, 0x80, "--flc-ospfv3-flag"

PROTOCOLS = {
    "isis": Protocol(in_isis, *ISIS),
    "ospfv2": Protocol(in_ospfv2, *OSPFV2),
    "ospfv3-classic": Protocol(in_classic_ospfv3, *OSPFV3, has_sids=False),
    "ospfv3-extended": Protocol(in_extended_ospfv3, *OSPFV3),
    "bgp-ls-isis": Protocol(in_bgp_ls(bgp.ISIS, 1, 2, 0x30), *ISIS),
    "bgp-ls-ospfv2": Protocol(in_bgp_ls(bgp.OSPFV2, ID, NEIGHBOR_ID, 0x60), *OSPFV2),
    "bgp-ls-ospfv3": Protocol(in_bgp_ls(bgp.OSPFV3, ID, NEIGHBOR_ID, 0x60), *OSPFV3),
}
