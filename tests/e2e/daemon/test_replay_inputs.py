"""What `elsrd --replay` takes, what it refuses, and what it does to the files around it."""

import json
import os
import resource
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness.configs import config, swap, write_config
from harness.frames import frame, read_pcap, udp, write_pcap
from harness.programs import PATIENCE_S, program, run

DOCUMENT = config(routes={"0.0.0.0/0": swap(500), "::/0": swap(600)})
PACKETS = [udp(sport=1), udp("2001:db8:2::1", sport=2)]


def bodies(frames):
    """What forwarding leaves alone: all from the IPv4 source address on."""
    return [sent.payload[12:] for sent in frames]


def numbered(count, first=0, size=32):
    return [udp(data=(first + i).to_bytes(size, "big")) for i in range(count)]


@pytest.fixture
def elsrd(tmp_path):
    """Replays input.pcap, or what it is given, from inside the test's directory."""
    write_config(tmp_path / "config.json", DOCUMENT)
    write_pcap(tmp_path / "input.pcap", [frame(packet) for packet in numbered(500)])

    def run_there(*replays, out="out", **options):
        args = [word for text in replays or ["in=input.pcap"] for word in ("--replay", text)]
        return run("elsrd", "--config", "config.json", *args, "--out", out, cwd=tmp_path,
                   **options)
    return run_there


def ethertype(packet):
    return b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"


@pytest.mark.parametrize("linktype, header", [
    pytest.param(101, lambda p: b"", id="raw"),
    pytest.param(113, lambda p: struct.pack("!HHH8x", 0, 1, 6) + ethertype(p), id="cooked"),
    pytest.param(9, lambda p: b"\xff\x03\x00" + (b"\x21" if p[0] >> 4 == 4 else b"\x57"), id="ppp"),
    pytest.param(104, lambda p: b"\x0f\x00" + ethertype(p), id="hdlc"),
    pytest.param(0, lambda p: struct.pack("<I", 2 if p[0] >> 4 == 4 else 30), id="loopback"),
])
def test_other_link_types_are_converted(replay, tmp_path, linktype, header):
    capture = write_pcap(tmp_path / "c.pcap", [header(p) + p for p in PACKETS], linktype)
    out = replay(DOCUMENT, capture).out
    assert [(sent.labels, sent.payload[12:]) for sent in out] == \
        [([500], PACKETS[0][12:]), ([600], PACKETS[1][12:])]


@pytest.mark.parametrize("kind", ["pcapng", "nsecpcap"])
def test_other_file_formats(replay, tmp_path, kind):
    plain = write_pcap(tmp_path / "plain", map(frame, PACKETS))
    subprocess.run(["editcap", "-F", kind, plain, tmp_path / kind], check=True)
    assert replay(DOCUMENT, tmp_path / kind).out == replay(DOCUMENT, plain).out != []


def test_every_record_is_accounted_for(replay):
    whole = frame()
    result = replay(DOCUMENT, [b"", whole[:13], (whole[:50], len(whole)), (whole, len(whole) + 1),
                               whole + bytes(70000), whole])
    assert result.drops == {"frame_too_short": 2, "frame_truncated": 2, "frame_too_long": 1}
    assert len(result.out) == 1 and "only in part" in result.stderr


@pytest.mark.parametrize("mtu", [9100, 16114, 16115, 40000])
def test_jumbo_frames_come_out_whole(replay, mtu):
    packet = udp(data=os.urandom(mtu - 4 - 28))
    out = replay({**DOCUMENT, "ports": config(mtu=mtu)["ports"]}, [frame(packet)] * 300).out
    assert bodies(out) == [packet[12:]] * 300


@pytest.mark.parametrize("eal, args", [((), ()), (("--lcores", "(0-2)@0"), ("--spread",))])
def test_a_long_capture_loses_nothing_and_keeps_its_order(replay, eal, args):
    eal = [word.replace("@0", f"@{min(os.sched_getaffinity(0))}") for word in eal]
    packets = numbered(40000)
    out = replay(DOCUMENT, list(map(frame, packets)), eal=eal, args=args).out
    assert bodies(out) == [packet[12:] for packet in packets]


def test_captures_of_one_port_follow_each_other(elsrd, tmp_path):
    write_pcap(tmp_path / "more.pcap", numbered(3, first=500), linktype=101)
    write_pcap(tmp_path / "none.pcap", [])
    elsrd("in=input.pcap", "in=none.pcap", "in=more.pcap")
    assert bodies(read_pcap(tmp_path / "out/out.pcap")) == [p[12:] for p in numbered(503)]
    assert read_pcap(tmp_path / "out/in.pcap") == []


def test_a_cut_off_capture_is_read_as_far_as_it_goes(elsrd, tmp_path):
    os.truncate(tmp_path / "input.pcap", (tmp_path / "input.pcap").stat().st_size - 5)
    done = elsrd()
    assert json.loads(done.stdout)["tx"] == 499 and "cut off" in done.stderr


def test_a_capture_can_come_from_a_pipe(elsrd, tmp_path):
    with subprocess.Popen(["cat", tmp_path / "input.pcap"], stdout=subprocess.PIPE) as cat:
        assert json.loads(elsrd("in=/dev/stdin", stdin=cat.stdout).stdout)["tx"] == 500


@pytest.mark.parametrize("text, reason", [
    ("in=missing", "No such file"), ("in=empty", "empty"), ("in=config.json", "not a pcap"),
    ("in=wifi", "link type"), ("in=.", "directory"), ("inn=input.pcap", "did you mean 'in'")])
def test_an_unusable_input_is_refused_before_anything_is_written(elsrd, tmp_path, text, reason):
    (tmp_path / "empty").touch()
    write_pcap(tmp_path / "wifi", [bytes(40)], linktype=105)
    done = elsrd("out=input.pcap", text, status=1)
    assert reason in done.stderr
    assert done.stdout == "" and not (tmp_path / "out").exists()


def test_odd_characters_in_paths(elsrd, tmp_path):
    name = "a,b=c [d] é'\n%s"
    (tmp_path / "input.pcap").rename(tmp_path / name)
    elsrd(f"in={name}", out=f"{name}.d/{'x' * 200}/")
    assert len(read_pcap(tmp_path / f"{name}.d" / ("x" * 200) / "out.pcap")) == 500


@pytest.mark.parametrize("way", ["itself", "symlink", "hardlink", "directory", "detour", "config"])
def test_no_input_is_overwritten(elsrd, tmp_path, way):
    (tmp_path / "d").mkdir()
    victim, capture, out = tmp_path / "input.pcap", "input.pcap", "d"
    if way == "symlink":
        (tmp_path / "d/out.pcap").symlink_to(victim)
    elif way in ("hardlink", "config"):
        victim = tmp_path / "config.json" if way == "config" else victim
        os.link(victim, tmp_path / "d/in.pcap")
    else:
        victim, capture = victim.rename(tmp_path / "d/out.pcap"), "d/out.pcap"
        (tmp_path / "link").symlink_to("d")
        out = {"itself": "d", "directory": "link", "detour": "new/../d"}[way]
    before = victim.read_bytes()
    assert "would overwrite" in elsrd(f"in={capture}", out=out, status=1).stderr
    assert victim.read_bytes() == before


def test_an_earlier_output_is_replaced(elsrd, tmp_path):
    write_pcap(tmp_path / "one.pcap", [frame()])
    elsrd()
    elsrd("in=one.pcap")
    assert len(read_pcap(tmp_path / "out/out.pcap")) == 1


def test_a_full_disk_is_an_error(elsrd, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/out.pcap").symlink_to("/dev/full")
    done = elsrd(status=1)
    assert "out.pcap: No space left" in done.stderr and done.stdout == ""


def test_a_disk_that_fills_midway_is_an_error(elsrd, tmp_path):
    # EAL's heap is a file too, so the limit lies above that, and fragments outgrow the input.
    limit = 16 << 20
    document = config(routes={"0.0.0.0/0": swap(*range(100, 110))})
    document["ports"]["out"]["mtu"] = 68
    write_config(tmp_path / "config.json", document)
    write_pcap(tmp_path / "input.pcap", [frame(udp(df=False, data=bytes(1400)))] * 1200)
    done = run("elsrd", "-m", 16, "--", "--config", "config.json", "--replay", "in=input.pcap",
               "--out", "out", cwd=tmp_path, status=1,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert "out.pcap is incomplete: File too large" in done.stderr and done.stdout == ""


def test_a_replay_needs_no_root():
    if os.geteuid() != 0:
        pytest.skip("every other test shows it")
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        home.chmod(0o777)
        write_config(home / "c.json", DOCUMENT).chmod(0o644)
        write_pcap(home / "i.pcap", [frame()]).chmod(0o644)
        done = subprocess.run([shutil.copy(program("elsrd"), home), "--config", "c.json",
                               "--replay", "in=i.pcap", "--out", "."], cwd=home, user=65534,
                              group=65534, capture_output=True, timeout=PATIENCE_S)
        assert (done.returncode, done.stderr) == (0, b"")
        assert json.loads(done.stdout)["tx"] == 1
