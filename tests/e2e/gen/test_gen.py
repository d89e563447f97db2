"""elsr-gen: the frames that it builds, and what it makes of those that come back."""

import contextlib
import ipaddress
import json
import os
import signal
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, Dot1Q, Ether
from scapy.utils import RawPcapReader

from harness.configs import config, nexthop_mac, policy
from harness.frames import write_pcap
from harness.programs import PATIENCE_S, assert_no_sanitizer_report, program, run

LOOP = ["--port", "net_ring0"]
ROUTER_MAC = "02:00:00:00:00:02"
# Ends as soon as every frame is back, so only a failure waits this long.
PATIENT = ["--drain", "30", "--wait", "60"]


def gen(*args, **options):
    done = run("elsr-gen", *args, "--json", **options)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def frames_in(file):
    with contextlib.closing(RawPcapReader(str(file))) as reader:
        return [data for data, _ in reader]


@pytest.fixture
def written(tmp_path):
    def write(*args):
        run("elsr-gen", "--write", tmp_path / "written.pcap", *args)
        return frames_in(tmp_path / "written.pcap")
    return write


@pytest.fixture
def memif_socket():
    with tempfile.TemporaryDirectory(prefix="elsr-", dir="/tmp") as directory:
        yield Path(directory) / "memif"


def memif_server(path):
    return f"net_memif0,role=server,socket={path},socket-abstract=no"


@contextlib.contextmanager
def in_background(*args):
    with subprocess.Popen([program("elsr-gen"), *map(str, args), "--json"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, status=0):
    output, errors = process.communicate(timeout=PATIENCE_S)
    assert_no_sanitizer_report(errors)
    assert process.returncode == status, errors
    return json.loads(output), errors


def assert_checksums_hold(packet):
    rebuilt = packet.copy()
    for layer in (IP, UDP, TCP):
        if layer in rebuilt:
            del rebuilt[layer].chksum
    assert bytes(rebuilt) == bytes(packet)


@pytest.mark.parametrize("size", [72, 73, 1518, 9018])
@pytest.mark.parametrize("profile, layer", [("ipv4", IP), ("ipv6", IPv6)])
def test_frames_are_valid_and_flows_differ(written, profile, layer, size):
    frames = written("--profile", profile, "--size", size, "--flows", 10, "--count", 30)
    packets = [Ether(data)[layer] for data in frames]
    assert {len(data) for data in frames} == {size - 4}
    for packet in packets:
        assert_checksums_hold(packet)
        assert packet[UDP].len == size - 4 - 14 - (20 if layer is IP else 40)
    assert Counter((p.src, p.dst, p.sport, p.dport) for p in packets).most_common()[-1][1] == 3
    assert [int.from_bytes(bytes(p[UDP].payload)[:4], "big") for p in packets] == list(range(30))


def test_a_labelled_frame_fits_64_bytes_and_its_el_follows_the_flow(written):
    frames = written("--labels", "16003,ELP", "--flows", 50, "--count", 100, "--ttl", 9)
    assert {len(data) for data in frames} == {60}
    assert {data[12:22].hex() for data in frames} == {"8847" "03e83009" "00007009"}
    entries = [int.from_bytes(data[22:26], "big") for data in frames]
    assert entries[:50] == entries[50:] and len(set(entries)) == 50
    assert all(entry >> 12 >= 16 and entry & 0xfff == 0x100 for entry in entries)
    assert_checksums_hold(IP(frames[0][26:]))


def test_frames_grow_to_hold_their_headers(tmp_path):
    done = run("elsr-gen", "--write", tmp_path / "out", "--profile", "ipv6", "--count", 1)
    assert "at least 72 bytes" in done.stderr
    assert len(frames_in(tmp_path / "out")[0]) == 68


@pytest.mark.parametrize("flows", [1, 5, 1024])
def test_imix_is_7_4_1(written, flows):
    sizes = Counter(len(data) + 4 for data in written("--size", "imix", "--flows", flows))
    assert sizes == {64: 7 * sizes[1518], 594: 4 * sizes[1518], 1518: sizes[1518]}


def test_destinations_come_from_a_file_as_people_save_it(written, tmp_path):
    file = tmp_path / "destinations"
    file.write_bytes(b"\xef\xbb\xbf# two\r\n\r\n 10.1.2.3 \r\n10.9.8.0/23  # a prefix")
    first, second = (Ether(data)[IP].dst for data in written("--dst-file", file))
    assert first == "10.1.2.3"
    assert ipaddress.ip_address(second) in ipaddress.ip_network("10.9.8.0/23")


@pytest.mark.parametrize("content, complaint", [
    (b"10.0.0.1\n10.0.0.256\n", ":2: "), (b"10.0.0.1\n::1\n", "cannot be mixed"),
    (b"# nothing\n", "no destinations"), ("10.0.0.1".encode("utf-16"), "UTF-8")])
def test_a_bad_destination_file_is_explained(tmp_path, content, complaint):
    (tmp_path / "list").write_bytes(content)
    done = run("elsr-gen", "--write", tmp_path / "out", "--dst-file", tmp_path / "list", status=1)
    assert complaint in done.stderr and not (tmp_path / "out").exists()


@pytest.fixture
def mixed_capture(tmp_path):
    ether = Ether(src="02:00:00:00:00:08", dst="02:00:00:00:00:09")
    ipv4, ipv6 = IP(src="192.0.2.1", dst="192.0.2.2"), IPv6(src="2001:db8::1", dst="2001:db8::2")
    packets = [ether / ipv4 / UDP(sport=7, dport=9) / (b"one flow" * 4),
               ether / ipv4 / UDP(sport=7, dport=9) / (b"the same" * 5),
               ether / Dot1Q(vlan=5) / ipv6 / TCP(options=[("MSS", 1400)]) / b"another",
               ether / ipv4 / ICMP() / (b"no stamp" * 4),
               ether / ARP(hwsrc=ether.src, psrc="192.0.2.1") / bytes(18)]
    write_pcap(tmp_path / "mixed.pcap", [bytes(packet) for packet in packets])
    return tmp_path / "mixed.pcap"


def test_a_capture_is_stamped_without_spoiling_checksums(written, mixed_capture):
    original = frames_in(mixed_capture)
    frames = written("--capture", mixed_capture, "--count", 10, "--dst-mac", ROUTER_MAC)
    for number, data in enumerate(frames):
        assert Ether(data).dst == ROUTER_MAC
        assert_checksums_hold(Ether(data))
        assert (data[6:] == original[number % 5][6:]) == (number % 5 >= 3)
    assert written("--capture", mixed_capture, "--verbatim") == original


def test_a_capture_comes_back_whole(mixed_capture):
    result = gen(*LOOP, *PATIENT, "--capture", mixed_capture, "--count", 500)
    assert (result["received"], result["lost"], result["flows"]) == (500, 0, 2)
    assert result["reordered"] == result["foreign"] == 0


@pytest.mark.parametrize("size", [64, 9018])
def test_a_looped_port_loses_nothing(size):
    result = gen(*LOOP, *PATIENT, "--profile", "mpls", "--size", size, "--count", 3000,
                 "--flows", 100, "--rate", "1M")
    assert (result["sent"], result["received"], result["flows"]) == (3000, 3000, 100)
    assert result["received_bytes"] == 3000 * (size - 4)
    (path,) = result["paths"]
    assert (path["mac"], path["labels"], path["share"]) == (ROUTER_MAC, [16003, "ELI", "EL"], 1)
    latency = result["latency_ns"]
    assert latency["samples"] == 3000
    assert 0 < latency["min"] <= latency["p50"] <= latency["p99"] <= latency["max"]


def test_a_rate_in_bits_counts_the_wire():
    result = gen(*LOOP, "--rate", "672kbps", "--count", 2)
    assert result["rate_pps"] == 672_000 / (8 * (64 + 20))


def test_a_port_that_returns_nothing():
    sink = ["--port", "net_null0,no-rx=1", "--drain", "1ms"]
    result = gen(*sink, "--count", 1000)
    assert (result["lost"], result["loss_share"], result["latency_ns"]) == (1000, 1, None)
    search = gen(*sink, "--search", "--rate", "10k", "--duration", "5ms", status=1)
    assert search["throughput_pps"] == 0 and not any(t["passed"] for t in search["trials"])


def test_the_search_reports_its_best_trial():
    search = gen(*LOOP, *PATIENT, "--search", "--rate", 100, "--duration", "0.3",
                 "--resolution", 50)
    passed = [trial for trial in search["trials"] if trial["passed"]]
    assert search["complete"] and search["trials"][0]["rate_pps"] == 100
    assert search["throughput_pps"] == max(trial["rate_pps"] for trial in passed)


def test_the_sink_sees_what_a_network_did(written, tmp_path):
    frames = written("--flows", 10, "--count", 100)
    frames[20], frames[30] = frames[30], frames[20]
    frames[41], frames[42] = frames[42], frames[41]
    frames = [data[:5] + b"\x09" + data[6:] if n % 10 == 3 else data
              for n, data in enumerate(frames)]
    del frames[50:55]
    write_pcap(tmp_path / "in.pcap", [bytes(60), *frames])
    result = gen("--port", f"net_pcap0,rx_pcap={tmp_path / 'in.pcap'}", "--receive-only",
                 "--flows", 10, "--duration", 1)
    assert [result[key] for key in ("received", "lost", "reordered", "foreign")] == [95, 5, 1, 1]
    assert [(path["frames"], path["flows"]) for path in result["paths"]] == [(86, 9), (9, 1)]


def test_two_ports(memif_socket):
    client = f"net_memif1,role=client,socket={memif_socket},socket-abstract=no"
    result = gen("--port", memif_server(memif_socket), "--rx-port", client, *PATIENT,
                 "--count", 5000)
    assert result["received"] == 5000


def test_progress_and_an_interrupt():
    with in_background(*LOOP, *PATIENT, "--rate", 1000, "--duration", 0) as process:
        assert any("sending" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        result, _ = finish(process)
    assert result["received"] == result["sent"] > 0


def test_direct_memif_ends_when_the_server_does(memif_socket):
    with in_background("--port", memif_server(memif_socket), *PATIENT, "--receive-only",
                       "--count", 3000, "--size", "imix") as server:
        sender = gen("--memif", memif_socket, *PATIENT, "--send-only", "--size", "imix",
                     "--duration", 0, status=1)
        sink, _ = finish(server)
    assert sender["sent"] >= sink["received"] >= 3000
    assert sink["lost"] == sink["reordered"] == sink["foreign"] == 0


@pytest.mark.alone  # the router drops what a generator that is kept off the CPU does not take
@pytest.mark.parametrize("size", ["64", "imix"])
def test_direct_memif_through_elsrd(daemon, memif_socket, size):
    port = {"device": memif_server(memif_socket), "mac": ROUTER_MAC, "mtu": 1600, "mpls": True}
    router = daemon(config(ports={"out": port}, routes={"198.19.0.0/16": {"policy": "p"}},
                           policies={"p": policy(16003, "ELP", via=["n0", "n1"])}))
    done = run("elsr-gen", "--memif", memif_socket, *PATIENT, "--size", size, "--count", 10000,
               "--on-demand", "--json", input="0\n0 100000\n")
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(results) == 2 and router.stats()["rx"] == 20000
    assert [result["rate_pps"] for result in results] == [None, 100000]
    for result in results:
        assert (result["received"], result["flows"]) == (10000, 1024)
        assert result["reordered"] == result["flow_changes"] == 0
        assert [(path["mac"], path["labels"]) for path in result["paths"]] == [
            (nexthop_mac(n), [16003, "ELI", "EL"]) for n in range(2)]
        assert all(0.4 < path["share"] < 0.6 for path in result["paths"])


def test_a_memif_server_that_refuses_says_why(daemon, memif_socket):
    daemon(config(ports={"out": {"device": memif_server(memif_socket)}}))
    done = run("elsr-gen", "--memif", memif_socket, "--memif-id", 9, "--wait", "0.1", status=1)
    assert "the memif server refused: " in done.stderr


def test_no_memif_server(memif_socket):
    done = run("elsr-gen", "--memif", memif_socket, "--wait", 0, status=1)
    assert f"no memif server at {memif_socket}" in done.stderr


@pytest.mark.alone
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")
def test_the_round_trip_between_two_cpus():
    here, there = sorted(os.sched_getaffinity(0))[:2]
    assert gen("--cpu", here, "--round-trip", there)["round_trip_ns"] > 0
    absent = run("elsr-gen", "--cpu", here, "--round-trip", 1023, status=1)
    assert "cannot run on CPU 1023" in absent.stderr


@pytest.mark.parametrize("args, complaint", [
    (["--round-trip", "1"], "--round-trip needs --cpu"),
    (["--cpu", "1", "--round-trip", "1"], "needs another CPU"),
    ([], "say where to send"),
    ([*LOOP, "--size", "63"], "--size"),
    ([*LOOP, "--rate"], "needs a value"),
    ([*LOOP, "--flowz", "3"], "did you mean --flows"),
    ([*LOOP, "--queues", "2"], "--queues needs --memif"),
    ([*LOOP, "--capture", "x", "--flows", "2"], "cannot be used with --flows"),
    ([*LOOP, "--profile", "ipv6", "--dst", "10.0.0.1"], "mix IPv4 and IPv6"),
    (["-l", "1", *LOOP], "EAL options go first"),
])
def test_wrong_usage(args, complaint):
    assert complaint in run("elsr-gen", *args, status=2).stderr
