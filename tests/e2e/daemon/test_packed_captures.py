"""Captures that gzip and zstd have packed, and captures on standard input."""

import json
import subprocess

import pytest

from harness.configs import config, swap, write_config
from harness.frames import frame, read_pcap, udp, write_pcap
from harness.programs import run

DOCUMENT = config(labels={100: swap(200)})
FRAMES = [frame(udp(sport=n, data=bytes([n % 256]) * 300), [100]) for n in range(1000)]
BOTH = pytest.mark.parametrize("tool", ["gzip", "zstd"])


def packed(tool, data):
    return subprocess.run([tool, "-c"], input=data, capture_output=True, check=True).stdout


@pytest.fixture
def plain(tmp_path):
    return write_pcap(tmp_path / "plain.pcap", FRAMES).read_bytes()


def replay_piped(tmp_path, data, status=0):
    (tmp_path / "input").write_bytes(data)
    with subprocess.Popen(["cat", tmp_path / "input"], stdout=subprocess.PIPE) as pipe:
        return run("elsrd", "--config", write_config(tmp_path / "c.json", DOCUMENT),
                   "--replay", "in=-", "--out", tmp_path / "out", stdin=pipe.stdout, status=status)


@BOTH
def test_a_packed_file_in_two_parts_gives_the_same_frames(replay, tmp_path, plain, tool):
    (tmp_path / "any-name").write_bytes(packed(tool, plain[:999]) + packed(tool, plain[999:]))
    assert replay(DOCUMENT, tmp_path / "any-name").out == replay(DOCUMENT, FRAMES).out


@pytest.mark.parametrize("tool", [None, "gzip", "zstd"])
def test_standard_input(tmp_path, plain, tool):
    done = replay_piped(tmp_path, packed(tool, plain) if tool else plain)
    assert done.stderr == ""
    assert [each.payload for each in read_pcap(tmp_path / "out/out.pcap")] == \
        [each[18:] for each in FRAMES]


@BOTH
def test_a_packed_file_that_is_cut_off_is_read_as_far_as_it_goes(tmp_path, plain, tool):
    data = packed(tool, plain)
    done = replay_piped(tmp_path, data[:len(data) * 3 // 4])
    assert "standard input: cut off after frame" in done.stderr
    assert 0 < json.loads(done.stdout)["tx"] < len(FRAMES)


@BOTH
def test_a_wrong_checksum_is_reported(tmp_path, plain, tool):
    data = packed(tool, plain)
    assert "damaged after frame" in replay_piped(tmp_path, data[:-1] + b"\x55").stderr


@pytest.mark.parametrize("data, complaint", [
    (b"", "standard input: the file is empty"),
    (b"\xfd7zXZ\0", "xz -dc"),
    (b"\x1f\x8b" + bytes(20), "not a pcap or pcapng capture (unknown compression method)")])
def test_what_cannot_be_read_is_refused(tmp_path, data, complaint):
    assert complaint in replay_piped(tmp_path, data, status=1).stderr


def test_trace_reads_a_packed_pcapng(daemon, tmp_path, plain):
    subprocess.run(["editcap", "-F", "pcapng", tmp_path / "plain.pcap", tmp_path / "ng"],
                   check=True)
    (tmp_path / "ng.zst").write_bytes(packed("zstd", (tmp_path / "ng").read_bytes()))
    with open(tmp_path / "ng.zst") as stream:
        done = daemon(DOCUMENT).ctl("--json", "trace", "--read", "-", "--count", 3, stdin=stream)
    assert len(done.stdout.splitlines()) == 3
