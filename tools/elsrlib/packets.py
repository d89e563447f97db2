"""The Internet checksum, and IP packets."""

import ipaddress
import struct

UDP = 17
DONT_FRAGMENT = 0x4000


def checksum(data: bytes) -> int:
    """The checksum of RFC 1071. It is 0 over data that includes a correct checksum."""
    return -int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF


def packed(*addresses: str) -> bytes:
    return b"".join(ipaddress.ip_address(address).packed for address in addresses)


def udp_checksum(addresses: bytes, datagram: bytes) -> int:
    """`addresses` are the source and the destination, as the IP header has them."""
    return checksum(addresses + struct.pack("!HH", UDP, len(datagram)) + datagram)


def ip_packet(source: str, destination: str, datagram: bytes, *, ttl: int = 64,
              identification: int = 0, flags: int = 0) -> bytes:
    """An IPv4 or IPv6 packet that carries a UDP datagram."""
    addresses = packed(source, destination)
    if ":" in destination:
        return struct.pack("!IHBB", 6 << 28, len(datagram), UDP, ttl) + addresses + datagram
    start = struct.pack("!BBHHHBB", 0x45, 0, 20 + len(datagram), identification, flags, ttl, UDP)
    return start + struct.pack("!H", checksum(start + addresses)) + addresses + datagram
