"""Frames and captures. The builders avoid Scapy, which is slow for thousands of frames,
but a Scapy packet is taken wherever bytes are."""

import socket
import struct
from typing import NamedTuple

from harness.configs import IN_MAC

ELI = 7
ETHERTYPE_IPV4, ETHERTYPE_IPV6, ETHERTYPE_MPLS = 0x0800, 0x86DD, 0x8847
ETHERTYPES_VLAN = (0x8100, 0x88A8)
SENDER_MAC = "02:00:00:00:ff:01"


class Lse(NamedTuple):
    """A label stack entry. Its S bit follows from its place in the stack."""
    label: int
    ttl: int = 64
    tc: int = 0


def pair(entropy, ttl=64, tc=0):
    return [Lse(ELI, ttl, tc), Lse(entropy, 0)]


def encode_stack(stack):
    """Entries are Lse or bare labels, top first."""
    entries = [entry if isinstance(entry, Lse) else Lse(entry) for entry in stack]
    return b"".join(
        struct.pack("!I", e.label << 12 | e.tc << 9 | (depth == len(entries)) << 8 | e.ttl)
        for depth, e in enumerate(entries, 1))


def checksum(data):
    data += bytes(len(data) % 2)
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    return -total % 0xFFFF if total else 0xFFFF


def udp(dst="203.0.113.1", src=None, sport=1024, dport=5000, ttl=64, tos=0, df=True,
        flow_label=0, data=bytes(32)):
    """A UDP packet, IPv4 or IPv6 as `dst` is."""
    ipv6 = ":" in dst
    family = socket.AF_INET6 if ipv6 else socket.AF_INET
    src = src or ("2001:db8:1::1" if ipv6 else "198.18.0.1")
    addresses = socket.inet_pton(family, src) + socket.inet_pton(family, dst)
    length = 8 + len(data)
    header = struct.pack("!HHH", sport, dport, length)
    total = checksum(addresses + struct.pack("!HH", 17, length) + header + data) or 0xFFFF
    datagram = header + struct.pack("!H", total) + data
    if ipv6:
        first_word = 6 << 28 | tos << 20 | flow_label
        return struct.pack("!IHBB", first_word, length, 17, ttl) + addresses + datagram
    start = struct.pack("!BBHHHBB", 0x45, tos, 20 + length, 1, df << 14, ttl, 17)
    return start + struct.pack("!H", checksum(start + addresses)) + addresses + datagram


def frame(payload=None, stack=(), dst=IN_MAC, src=SENDER_MAC, vlans=(), ethertype=None):
    """An Ethernet frame of `payload` (by default, udp()) under `stack`."""
    payload = udp() if payload is None else bytes(payload)
    if ethertype is None and stack:
        ethertype = ETHERTYPE_MPLS
    elif ethertype is None:
        ethertype = ETHERTYPE_IPV6 if payload[0] >> 4 == 6 else ETHERTYPE_IPV4
    macs = bytes.fromhex((dst + src).replace(":", ""))
    tags = b"".join(struct.pack("!HH", 0x8100, vlan) for vlan in vlans)
    return macs + tags + struct.pack("!H", ethertype) + encode_stack(stack) + payload


class Frame(bytes):
    """A frame's bytes, with dst, src, vlans, ethertype, stack and payload decoded."""

    def __init__(self, _data):
        self.dst, self.src = self[0:6].hex(":"), self[6:12].hex(":")
        self.vlans, self.stack = [], []
        at = 12
        while self._number(at, 2) in ETHERTYPES_VLAN:
            self.vlans.append(self._number(at + 2, 2) & 0xFFF)
            at += 4
        self.ethertype = self._number(at, 2)
        at += 2
        more = self.ethertype == ETHERTYPE_MPLS
        while more and at + 4 <= len(self):
            word = self._number(at, 4)
            self.stack.append(Lse(word >> 12, word & 0xFF, word >> 9 & 7))
            more = not word & 0x100
            at += 4
        self.payload = self[at:]

    def _number(self, at, size):
        return int.from_bytes(self[at:at + size], "big")

    @property
    def labels(self):
        return [entry.label for entry in self.stack]

    @property
    def shape(self):
        """The labels, with each pair written as in the RFCs: [16003, "ELI", "EL"]."""
        names = []
        for label in self.labels:
            names.append("EL" if names[-1:] == ["ELI"] else "ELI" if label == ELI else label)
        return names

    @property
    def els(self):
        return [label for label, name in zip(self.labels, self.shape) if name == "EL"]

    @property
    def ip_ttl(self):
        return self.payload[7 if self.payload[0] >> 4 == 6 else 8]

    def __repr__(self):
        return f"<to {self.dst} {self.stack} {self.payload[:48].hex()} ({len(self)} bytes)>"


def write_pcap(file, frames, linktype=1):
    """A frame may be (bytes, length on the wire), for one that the capture cut short."""
    with open(file, "wb") as capture:
        capture.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, linktype))
        for index, item in enumerate(frames):
            data, length = item if isinstance(item, tuple) else (item, 0)
            data = bytes(data)
            seconds, microseconds = divmod(index, 1_000_000)
            capture.write(struct.pack("<IIII", seconds, microseconds, len(data),
                                      length or len(data)) + data)
    return file


def read_pcap(file):
    """The frames of a little-endian pcap file, none of which may be cut short."""
    with open(file, "rb") as capture:
        data = capture.read()
    assert data[:4] in (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1"), f"{file} is not a pcap file"
    frames, at = [], 24
    while at < len(data):
        captured, length = struct.unpack_from("<II", data, at + 8)
        frames.append(Frame(data[at + 16:at + 16 + captured]))
        assert len(frames[-1]) == length, f"{file}: frame {len(frames)} is cut short"
        at += 16 + captured
    return frames
