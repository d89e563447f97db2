"""OSPFv2 and OSPFv3: RFC 2328, 5340, 7684, 7770, 8362, 8476, 8665 and 8666."""

import ipaddress

from signalling import wire
from signalling.wire import address, number

POINT_TO_POINT, TRANSIT, STUB = 1, 2, 3
SID_NO_PHP, SID_MAPPED = 0x40, 0x20
MAX_AGE = 3600


def tlv(kind, value):
    return number(kind, 2) + number(len(value), 2) + value + bytes(-len(value) % 4)


def lsa(kind, lsa_id, router, body, sequence=0x80000001, age=1):
    rest = number(kind, 2) + address(lsa_id) + address(router) + number(sequence, 4) + \
        bytes(2) + number(20 + len(body), 2) + body
    return number(age, 2) + wire.with_fletcher(rest, 14)


def packet(version, *lsas, area=0, source="fe80::1"):
    body = number(len(lsas), 4) + b"".join(lsas)
    size = len(body) + (24 if version == 2 else 16)
    start = bytes([version, 4]) + number(size, 2) + address("192.0.2.99") + number(area, 4)
    rest = bytes(10 if version == 2 else 2) + body
    pseudo_header = address(source) + address("ff02::5") + number(size, 4) + number(89, 4)
    return start + wire.internet_checksum(pseudo_header * (version == 3) + start + rest) + rest


def update(version, *lsas, area=0):
    """A whole frame."""
    ends = ("192.0.2.99", "224.0.0.5") if version == 2 else ("fe80::1", "ff02::5")
    return wire.ip_frame(*ends, 89, packet(version, *lsas, area=area))


def hostname(name):
    return tlv(7, name.encode())


def srgb(*ranges, label_type=1):
    return b"".join(tlv(9, number(size, 3) + b"\0" + tlv(label_type, number(first, 3)))
                    for first, size in ranges)


def msd(depths):
    return tlv(12, wire.pairs(depths))


def v2_information(router, *tlvs, instance=0, scope=10, **header):
    return lsa(scope, f"4.0.0.{instance}", router, b"".join(tlvs), **header)


def v2_stub(text, metric=0):
    network = ipaddress.ip_network(text)
    return STUB, str(network.network_address), str(network.netmask), metric


def v2_router(router, *links, roles=0, **header):
    """Each link is (type, ID, data, metric). `roles` has the B, E and V bits."""
    body = bytes([roles, 0]) + number(len(links), 2) + b"".join(
        address(link_id) + address(data) + bytes([kind, 0]) + number(metric, 2)
        for kind, link_id, data, metric in links)
    return lsa(1, router, router, body, **header)


def v2_network(router, interface, *attached):
    interface = ipaddress.ip_interface(interface)
    return lsa(2, str(interface.ip), router,
               interface.netmask.packed + b"".join(map(address, attached)))


def v2_distant(kind, router, text, metric, type_2=False):
    """A summary (3, 4) or external (5) LSA."""
    network = ipaddress.ip_network(text)
    body = network.netmask.packed + bytes([type_2 << 7]) + number(metric, 3) + \
        bytes(8 * (kind == 5))
    return lsa(kind, str(network.network_address), router, body)


def v2_prefix_sid(index, flags=0):
    return tlv(2, bytes([flags, 0, 0, 0]) + number(index, 4))


def v2_prefix(router, text, *sub_tlvs, flags=0x40, route_type=1, instance=1):
    length, packed = wire.prefix(text, 4)
    value = bytes([route_type, length, 0, flags]) + packed + b"".join(sub_tlvs)
    return lsa(10, f"7.0.0.{instance}", router, tlv(1, value))


def v2_link(router, neighbor, local, *sub_tlvs, kind=POINT_TO_POINT):
    value = bytes([kind, 0, 0, 0]) + address(neighbor) + address(local) + b"".join(sub_tlvs)
    return lsa(10, "8.0.0.1", router, tlv(1, value))


def adjacency_sid(label):
    """The value of the sub-TLV, which is the same in both versions."""
    return b"\x60\0\0\0" + number(label, 3)


def v3_information(router, *tlvs):
    return lsa(0xA00C, "0.0.0.0", router, b"".join(tlvs))


def v3_link(neighbor, metric, interface=1, neighbor_interface=1, kind=POINT_TO_POINT):
    return bytes([kind, 0]) + number(metric, 2) + number(interface, 4) + \
        number(neighbor_interface, 4) + address(neighbor)


def v3_router(router, *links, extended=False):
    body = b"".join(tlv(1, link) if extended else link for link in links)
    return lsa(0xA021 if extended else 0x2001, "0.0.0.0", router, number(0x13, 4) + body)


def v3_prefix(text, options, middle=0):
    length, packed = wire.prefix(text, 4)
    return bytes([length, options]) + number(middle, 2) + packed


def v3_prefix_sid(index, flags=0):
    return tlv(4, bytes([flags, 0, 0, 0]) + number(index, 4))


def v3_intra_area(router, text, options, *sub_tlvs, extended=False):
    reference = number(0xA021 if extended else 0x2001, 2) + bytes(4) + address(router)
    if not extended:
        return lsa(0x2009, "0.0.0.0", router, number(1, 2) + reference + v3_prefix(text, options))
    value = bytes(4) + v3_prefix(text, options) + b"".join(sub_tlvs)
    return lsa(0xA029, "0.0.0.0", router, bytes(2) + reference + tlv(6, value))


def v3_inter_area(router, text, options, *sub_tlvs):
    value = number(10, 4) + v3_prefix(text, options) + b"".join(sub_tlvs)
    return lsa(0xA023, "0.0.0.1", router, tlv(3, value))


def v3_link_lsa(router, interface, link_local):
    return lsa(0x0008, f"0.0.0.{interface}", router,
               number(0x13, 4) + address(link_local) + bytes(4))
