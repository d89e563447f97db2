"""IS-IS: ISO 10589, RFC 5305, 5308, 7794, 7981, 8491 and 8667. System IDs are numbers."""

from signalling import wire
from signalling.wire import number

SID_READVERTISED, SID_NODE, SID_NO_PHP, SID_EXPLICIT_NULL = 0x80, 0x40, 0x20, 0x10
PREFIX_READVERTISED, PREFIX_NODE, PREFIX_ELC = 0x40, 0x20, 0x10


def tlv(kind, value):
    return bytes([kind, len(value)]) + value


def hostname(name):
    return tlv(137, name.encode() if isinstance(name, str) else name)


def srgb(*ranges):
    return tlv(2, b"\xc0" + b"".join(number(size, 3) + tlv(1, number(first, 3))
                                     for first, size in ranges))


def msd(depths):
    return tlv(23, wire.pairs(depths))


def capability(router_id, *sub_tlvs, flags=0):
    return tlv(242, wire.address(router_id) + bytes([flags]) + b"".join(sub_tlvs))


def prefix_sid(index, flags=SID_NODE, algorithm=0):
    return tlv(3, bytes([flags, algorithm]) + number(index, 4))


def prefix_flags(flags):
    return tlv(4, bytes([flags]))


def prefix(text, *sub_tlvs, metric=0, down=False, topology=None):
    length, packed = wire.prefix(text)
    subs = b"".join(sub_tlvs)
    if ":" in text:
        kind, control = (236, 237), bytes([down << 7 | 0x20 * bool(subs), length])
    else:
        kind, control = (135, 235), bytes([down << 7 | 0x40 * bool(subs) | length])
    entry = number(metric, 4) + control + packed + (bytes([len(subs)]) + subs if subs else b"")
    return tlv(kind[1], number(topology, 2) + entry) if topology else tlv(kind[0], entry)


def adjacency_sid(label, flags=0x30):
    return tlv(31, bytes([flags, 0]) + number(label, 3))


def neighbor(system, metric, *sub_tlvs, circuit=0, topology=None):
    subs = b"".join(sub_tlvs)
    entry = number(system, 6) + bytes([circuit]) + number(metric, 3) + bytes([len(subs)]) + subs
    return tlv(222, number(topology, 2) + entry) if topology else tlv(22, entry)


def frame(pdu):
    return wire.ethernet(len(pdu) + 3, b"\xfe\xfe\x03" + pdu)


def lsp(system, *tlvs, sequence=1, lifetime=1200, fragment=0, circuit=0, level=2, flags=3):
    """A whole frame. `flags` has the overload bit at 0x04 and the attached bit at 0x08."""
    body = number(system, 6) + bytes([circuit, fragment]) + number(sequence, 4) + \
        bytes([0, 0, flags]) + b"".join(tlvs)
    header = bytes([0x83, 27, 1, 0, 16 + 2 * level, 1, 0, 0]) + number(12 + len(body), 2)
    return frame(header + number(lifetime, 2) +
                 (wire.with_fletcher(body, 12) if lifetime else body))


def _addresses(texts):
    return b"".join(tlv(232 if ":" in text else 132, wire.address(text)) for text in texts)


def hello(system, *addresses, circuit=1, to=None):
    """Point to point. With `to`, the three-way TLV of RFC 5303 has it and the circuit's ID."""
    tlvs = _addresses(addresses)
    if to is not None:
        tlvs += tlv(240, b"\0" + number(circuit, 4) + number(to, 6) + bytes(4))
    return frame(bytes([0x83, 20, 1, 0, 17, 1, 0, 0, 2]) + number(system, 6) + number(30, 2) +
                 number(20 + len(tlvs), 2) + bytes([circuit if to is None else 0]) + tlvs)


def lan_hello(system, designated, circuit, *addresses):
    tlvs = _addresses(addresses)
    return frame(bytes([0x83, 27, 1, 0, 16, 1, 0, 0, 2]) + number(system, 6) + number(30, 2) +
                 number(27 + len(tlvs), 2) + b"\x40" + number(designated, 6) + bytes([circuit]) +
                 tlvs)
