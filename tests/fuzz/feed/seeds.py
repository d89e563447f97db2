#!/usr/bin/python3
"""Write the seeds of one fuzz target: seeds.py TARGET DIRECTORY"""

import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from signalling import bgp, bgp_routes, isis, ospf, wire  # noqa: E402
from signalling.routers import ID, NEIGHBOR_ID, PROTOCOLS  # noqa: E402


def own(name):
    protocol = PROTOCOLS[name]
    return protocol.frames({1: 10, 2: 8, 3: 6}, flags=protocol.elc_flag)


def isis_frames():
    binding = isis.tlv(149, b"\0\0\0\x03\x20" + wire.address(NEIGHBOR_ID) + isis.prefix_sid(50))
    return own("isis") + [
        isis.lsp(2, isis.neighbor(1, 7), isis.neighbor(2, 1, circuit=1), binding,
                 isis.capability("10.9.9.9", isis.srgb((20000, 100)), flags=1),
                 isis.prefix("2001:db8::2/128", isis.prefix_sid(2, 0x70), topology=2)),
        isis.lsp(2, isis.neighbor(2, 0), isis.neighbor(3, 0), circuit=1),
        isis.lsp(3, isis.neighbor(2, 1, circuit=1), isis.prefix("10.0.0.3/32")),
        isis.lsp(3, fragment=1, lifetime=0), isis.hello(2, "10.1.0.2")]


def ospfv2_frames():
    return own("ospfv2") + [ospf.update(
        2, ospf.v2_router(NEIGHBOR_ID, (ospf.POINT_TO_POINT, ID, "10.1.0.2", 1),
                          (ospf.TRANSIT, "10.2.0.2", "10.2.0.2", 1)),
        ospf.v2_network(NEIGHBOR_ID, "10.2.0.2/24", NEIGHBOR_ID),
        ospf.v2_distant(3, NEIGHBOR_ID, "10.3.0.3/32", 1),
        ospf.v2_prefix(NEIGHBOR_ID, "10.3.0.3/32", ospf.v2_prefix_sid(3), route_type=3),
        ospf.v2_distant(4, NEIGHBOR_ID, "10.0.0.9/32", 1),
        ospf.v2_distant(5, "10.0.0.9", "10.5.0.0/16", 1))]


def ospfv3_frames():
    return own("ospfv3-classic") + own("ospfv3-extended") + [ospf.update(
        3, ospf.v3_router(NEIGHBOR_ID, ospf.v3_link(ID, 1)),
        ospf.v3_link_lsa(NEIGHBOR_ID, 1, "fe80::2"),
        ospf.v3_inter_area(NEIGHBOR_ID, "2001:db8::9/128", 0x60, ospf.v3_prefix_sid(9)))]


def link_state_messages(name):
    data, messages = b"".join(frame[54:] for frame in own(name)), []
    while data:
        length = int.from_bytes(data[16:18], "big")
        messages.append(data[:length])
        data = data[length:]
    return messages + [
        bgp.link_state(bgp.link_nlri(2, 1, bgp.tlv(259, wire.address("10.1.0.2")))),
        bgp.link_state(bgp.prefix_nlri(2, "10.0.0.2/32"), bgp.prefix_sid(2)),
        bgp.withdraw(bgp.LINK_STATE)]


def policy_messages():
    return [bgp.open_message(),
            bgp.policy(bgp.preference(200), bgp.binding_sid(15000), bgp.sub_tlv(14, b"\0\0\1"),
                       bgp.segment_list(16001, bgp.ELP, 16002, weight=2),
                       common=bgp.ORIGIN + bgp.as_path(65001) + bgp.route_target("192.0.2.1")),
            bgp.policy(bgp.segment_list(16003), endpoint="2001:db8::9"),
            bgp.withdraw(bgp.POLICY_IPV4, bgp.policy_nlri(2))]


def named_segment_messages():
    """Types C to H, and a peering SID, over the topology of the BGP-LS seeds."""
    four, six, one = wire.address(ID), wire.address("2001:db8::1"), wire.number(1, 4)
    names = four, six, one + four, four * 2, (one + six) * 2, six * 2 + wire.number(16001 << 12, 4)
    peers = b"".join(bgp.tlv(kind, bgp.tlv(516, four)) for kind in (256, 257))
    ends = bgp.tlv(259, four) + bgp.tlv(260, four)
    return link_state_messages("bgp-ls-isis") + [
        bgp.link_state(bgp.tlv(2, b"\x07" + bytes(8) + peers + ends),
                       bgp.tlv(1101, b"\xc0\0\0\0" + wire.number(15002, 3))),
        bgp.policy(*(bgp.segment_list(16001, bgp.sub_tlv(kind, b"\x80\0" + name))
                     for kind, name in enumerate(names, 3)))]


def route_items():
    """The items of fuzz_bgp_routes.c: the first peer's, and then the same from the second."""
    announce, color = bgp_routes.announce, bgp_routes.color
    messages = without(18, [
        bgp.open_message(capabilities=bgp_routes.graceful_restart(9, ["ipv4", "vpnv6"])),
        announce(["10.0.0.0/8", "10.1.0.0/16"], ID, path=[1, 2], med=5, preference=7,
                 communities=[color(1, 2), color(9)], originator=ID, clusters=[ID]),
        announce("2001:db8::/32", "2001:db8::1"), announce("10.0.0.0/8", NEIGHBOR_ID, label=3),
        announce("2001:db8::/32", f"::ffff:{ID}", label=2),
        announce("10.0.0.0/8", ID, 20, "1:1", targets=["65000:1", "65000:3"]),
        announce("::/0", "2001:db8::1", 21, "1:1", targets=["65000:2"])])
    messages += [b"\x05", b"\x04\x36", b"\x03", *without(18, [
        bgp_routes.withdraw("10.1.0.0/16"), bgp_routes.withdraw("::/0", rd="1:1"),
        bgp_routes.end_of_rib("ipv6")])]
    return messages + [bytes([0x80 | item[0]]) + item[1:] for item in messages]


def fragments():
    packet = ospfv2_frames()[0][34:]
    return [wire.ip_frame(ID, "224.0.0.5", 89, packet[:64], fragment=0x2000),
            wire.ip_frame(ID, "224.0.0.5", 89, packet[64:], fragment=8)]


def without(header_size, items):
    return [item[header_size:] for item in items]


SEEDS = {
    "isis": [without(17, isis_frames())],
    "ospfv2": [without(34, ospfv2_frames())],
    "ospfv3": [without(54, ospfv3_frames())],
    "bgp_ls": [without(18, link_state_messages(name)) for name in PROTOCOLS if "bgp" in name],
    "sr_policy": [without(18, policy_messages()), without(18, named_segment_messages())],
    "bgp_routes": [route_items()],
    "frames": [isis_frames(), ospfv3_frames(), fragments(),
               [bgp.segment(999, flags=2), *bgp.frames(*policy_messages(), size=90)[::-1]]],
}

if __name__ == "__main__":
    directory = Path(sys.argv[2])
    directory.mkdir(exist_ok=True)
    for number, items in enumerate(SEEDS[sys.argv[1]]):
        (directory / f"seed{number}").write_bytes(
            b"".join(wire.number(len(item), 2) + item for item in items))
