"""BGP: RFC 4271, 4760, 6793, 9085, 9552 and 9830."""

import struct

from signalling import wire
from signalling.wire import address, number

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = 1, 2, 3, 4, 5
LINK_STATE, POLICY_IPV4, POLICY_IPV6 = b"\x40\x04\x47", b"\0\x01\x49", b"\0\x02\x49"
ISIS, OSPFV2, OSPFV3 = 2, 3, 6
ELP = "ELP"


def message(kind, body=b""):
    return b"\xff" * 16 + number(19 + len(body), 2) + bytes([kind]) + body


def open_message(asn=65000, router_id="192.0.2.200", hold=90, four_octet=True, version=4,
                 families=(LINK_STATE, POLICY_IPV4), capabilities=b""):
    capabilities += b"".join(b"\x01\x04" + family[:2] + b"\0" + family[2:] for family in families)
    capabilities += (b"\x41\x04" + number(asn, 4)) * four_octet
    return message(OPEN, bytes([version]) + number(asn if asn < 65536 else 23456, 2) +
                   number(hold, 2) + address(router_id) +
                   bytes([len(capabilities) + 2, 2, len(capabilities)]) + capabilities)


def attribute(flags, kind, value):
    return bytes([flags | 0x10, kind]) + number(len(value), 2) + value


ORIGIN = attribute(0x40, 1, b"\0")
NO_ADVERTISE = attribute(0xC0, 8, number(0xFFFFFF02, 4))


def as_path(*numbers, size=4):
    segment = bytes([2, len(numbers)]) + b"".join(number(n, size) for n in numbers)
    return attribute(0x40, 2, segment if numbers else b"")


def route_target(router_id):
    return attribute(0xC0, 16, b"\x01\x02" + address(router_id) + bytes(2))


def update(*attributes):
    joined = b"".join(attributes)
    return message(UPDATE, bytes(2) + number(len(joined), 2) + joined)


def reach(family, nlri):
    return attribute(0x80, 14, family + b"\x04" + address("192.0.2.200") + b"\0" + nlri)


def withdraw(family, nlri=b""):
    """With no NLRI this is End-of-RIB."""
    return update(attribute(0x80, 15, family + nlri))


def tlv(kind, value):
    return number(kind, 2) + number(len(value), 2) + value


def node_descriptor(kind, router):
    """`router` is a system ID as a number, a router ID as text, or the bytes themselves."""
    if not isinstance(router, bytes):
        router = address(router) if isinstance(router, str) else number(router, 6)
    return tlv(kind, tlv(512, number(65000, 4)) + tlv(515, router))


def ls_nlri(kind, protocol, router, rest=b""):
    return tlv(kind, bytes([protocol]) + bytes(8) + node_descriptor(256, router) + rest)


def node_nlri(router, protocol=ISIS):
    return ls_nlri(1, protocol, router)


def link_nlri(router, neighbor, *descriptors, protocol=ISIS):
    return ls_nlri(2, protocol, router, node_descriptor(257, neighbor) + b"".join(descriptors))


def prefix_nlri(router, text, *descriptors, protocol=ISIS):
    length, packed = wire.prefix(text)
    return ls_nlri(4 if ":" in text else 3, protocol, router,
                   b"".join(descriptors) + tlv(265, bytes([length]) + packed))


def link_state(nlri, *tlvs, common=ORIGIN + as_path()):
    return update(reach(LINK_STATE, nlri), common, attribute(0x80, 29, b"".join(tlvs)))


def name(text):
    return tlv(1026, text.encode())


def msd(depths):
    return tlv(266, wire.pairs(depths))


def srgb(*ranges):
    return tlv(1034, b"\x80\0" + b"".join(number(size, 3) + tlv(1161, number(first, 3))
                                          for first, size in ranges))


def metric(value):
    return tlv(1095, number(value, 3))


def prefix_sid(index, flags=0):
    return tlv(1158, bytes([flags, 0, 0, 0]) + number(index, 4))


def prefix_flags(flags):
    return tlv(1170, bytes([flags]))


def sub_tlv(kind, value):
    return bytes([kind]) + number(len(value), 2 if kind >= 128 else 1) + value


def segment_list(*segments, weight=None, elp_type=17):
    """A segment is a label, ELP, or the bytes of a sub-TLV."""
    def encode(segment):
        if segment == ELP:
            return sub_tlv(elp_type, bytes(2))
        return segment if isinstance(segment, bytes) else \
            sub_tlv(1, bytes(2) + number(segment << 12 | 255, 4))
    weighted = b"" if weight is None else sub_tlv(9, bytes(2) + number(weight, 4))
    return sub_tlv(128, b"\0" + weighted + b"".join(map(encode, segments)))


def preference(value):
    return sub_tlv(12, bytes(2) + number(value, 4))


def binding_sid(label, flags=0):
    return sub_tlv(13, bytes([flags, 0]) + number(label << 12, 4))


def policy_nlri(color=1, endpoint="192.0.2.9", distinguisher=1):
    body = number(distinguisher, 4) + number(color, 4) + address(endpoint)
    return bytes([8 * len(body)]) + body


def tunnel(*sub_tlvs):
    return attribute(0xC0, 23, tlv(15, b"".join(sub_tlvs)))


def policy(*sub_tlvs, common=ORIGIN + as_path() + NO_ADVERTISE, **nlri):
    family = POLICY_IPV6 if ":" in nlri.get("endpoint", "") else POLICY_IPV4
    return update(reach(family, policy_nlri(**nlri)), common, tunnel(*sub_tlvs))


def segment(sequence, data=b"", flags=0x18, source="192.0.2.200", port=40000):
    """A frame of a TCP connection from the peer."""
    header = struct.pack("!HHIIBBHI", 179, port, sequence % 2**32, 0, 0x50, flags, 65535, 0)
    return wire.ip_frame(source, "2001:db8::1" if ":" in source else "192.0.2.1", 6, header + data)


def frames(*messages, size=1400, start=1000, **ends):
    data = b"".join(messages)
    return [segment(start + at, data[at:at + size], **ends) for at in range(0, len(data), size)]
