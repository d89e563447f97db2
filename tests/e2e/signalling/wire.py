"""Numbers, addresses, checksums and captures."""

import ipaddress
import struct


def number(value, size):
    return value.to_bytes(size, "big")


def address(text):
    return ipaddress.ip_address(text).packed


def prefix(text, unit=1):
    """A prefix's length, and its address in whole units of bytes."""
    network = ipaddress.ip_network(text)
    units = -(-network.prefixlen // (8 * unit))
    return network.prefixlen, network.network_address.packed[:units * unit]


def pairs(depths):
    """An MSD's value, from {type: depth}."""
    return bytes(byte for pair in depths.items() for byte in pair)


def with_fletcher(data, at):
    """Fill in the checksum of RFC 905 annex B at offset `at`."""
    first = second = 0
    for byte in data:
        first = (first + byte) % 255
        second = (second + first) % 255
    x = ((len(data) - at - 1) * first - second) % 255 or 255
    y = (-first - x) % 255 or 255
    return data[:at] + bytes([x, y]) + data[at + 2:]


def internet_checksum(data):
    data += bytes(len(data) % 2)
    return number(-sum(struct.unpack(f"!{len(data) // 2}H", data)) % 0xFFFF, 2)


def ethernet(ethertype, payload):
    return bytes.fromhex("01005e000005 020000000009") + number(ethertype, 2) + payload


def ip_frame(source, destination, protocol, payload, fragment=0):
    """`fragment` is the IPv4 flags and offset field."""
    addresses = address(source) + address(destination)
    if ":" in source:
        header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, 1)
        return ethernet(0x86DD, header + addresses + payload)
    start = struct.pack("!BBHHHBB", 0x45, 0, 20 + len(payload), 7, fragment, 1, protocol)
    return ethernet(0x0800, start + internet_checksum(start + addresses) + addresses + payload)


def write_capture(file, frames):
    """A frame may be (seconds, frame); the others come a millisecond after the one before."""
    milliseconds = 0
    with open(file, "wb") as capture:
        capture.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1))
        for item in frames:
            milliseconds, frame = (item[0] * 1000, item[1]) if isinstance(item, tuple) \
                else (milliseconds + 1, item)
            capture.write(struct.pack("<IIII", 1700000000 + milliseconds // 1000,
                                      milliseconds % 1000 * 1000, len(frame), len(frame)) + frame)
    return file
