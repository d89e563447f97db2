"""Little-endian pcap files of Ethernet frames, which is what elsrd writes."""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
RECORD_HEADER = struct.Struct("<IIII")


def write_pcap(file: Path, frames: Iterable[bytes], interval_us: int = 1) -> None:
    with file.open("wb") as capture:
        capture.write(FILE_HEADER)
        for number, frame in enumerate(frames):
            seconds, microseconds = divmod(number * interval_us, 1_000_000)
            capture.write(RECORD_HEADER.pack(seconds, microseconds, len(frame), len(frame)) + frame)


def read_pcap(file: Path) -> Iterator[bytes]:
    data, at = file.read_bytes(), len(FILE_HEADER)
    while at < len(data):
        length = RECORD_HEADER.unpack_from(data, at)[2]
        at += RECORD_HEADER.size + length
        yield data[at - length:at]
