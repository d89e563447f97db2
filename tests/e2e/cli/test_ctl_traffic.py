"""elsrctl's views of traffic: show, metrics, telemetry, trace and capture."""

import collections
import json
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import tempfile

import pytest

from harness.configs import capable, config, nexthop_mac, path, policy, swap
from harness.frames import Frame, frame, pair, read_pcap, udp, write_pcap
from harness.programs import PATIENCE_S, program, wait_for
from harness.replay import is_accounted

ROUTE = "203.0.113.0/24"
ODD_NAME = '\u65e5\u672c "a\\b"'


def document(**router):
    weighted = {"paths": [path("n0", [200], weight=3), path("n1", [201]),
                          path("n2", [202], backup=True)]}
    return config(
        router=router, **capable(16001, 16002, erld=3),
        labels={100: weighted, 101: {"local": True}, 102: swap(via=("n2", "n3"))},
        policies={"gold": policy(16001, 16002, via=("n0", "n1", "n2"), bsid=900),
                  ODD_NAME: policy(555, via=None, color=2)},
        routes={ROUTE: {"policy": "gold"}, "2001:db8:9::/48": {"policy": "gold"},
                "10.0.0.0/8": {"drop": True}, "10.1.0.0/16": swap(300, via=("n2", "n3"))})


def table_rows(text):
    return [re.split(r"\s{2,}", row.strip()) for row in text.splitlines()]


@pytest.fixture
def fed(daemon, tmp_path):
    """Starts a daemon that receives `frames` once, or without end; `out.pcap` is its wire."""
    def start(frames, endless=False, **options):
        described = document()
        source = write_pcap(tmp_path / "in.pcap", frames)
        described["ports"]["in"]["device"] = f"net_pcap0,rx_pcap={source},infinite_rx={endless:d}"
        if not endless:
            described["ports"]["out"]["device"] = f"net_pcap1,tx_pcap={tmp_path}/out.pcap"
        router = daemon(described, **options)
        wait_for(lambda: (stats := router.stats())["rx"] >= len(frames) and
                 (endless or is_accounted(stats)), "the traffic")
        return router
    return start


MIXED = [*(frame(stack=[100, *pair(1000 + i)]) for i in range(400)),
         *(frame(udp(sport=i)) for i in range(1, 101)), *[frame(stack=[999])] * 7]


def test_show_puts_each_members_traffic_beside_its_weight(fed, tmp_path):
    router = fed(MIXED)
    wire = read_pcap(tmp_path / "out.pcap")
    tops = collections.Counter(sent.labels[0] for sent in wire)
    size = len(MIXED[0])

    assert table_rows(router.ctl("show", "labels", 100).stdout)[1:] == [
        ["100", "static", "forward", "-", "n0", "3", "75.0%", f"{tops[200] / 4:.1f}%",
         f"{tops[200]}", f"{tops[200] * size}", "200"],
        ["n1", "1", "25.0%", f"{tops[201] / 4:.1f}%", f"{tops[201]}", f"{tops[201] * size}", "201"],
        ["n2 (backup)", "1", "0.0%", "0.0%", "0", "0", "202"]]

    def gold_paths():
        return json.loads(router.ctl("--json", "show", "policies", "gold").stdout)[
            "policies"][0]["paths"]

    counts = [sum(sent.labels[0] == 16001 and sent.dst == nexthop_mac(i) for sent in wire)
              for i in range(3)]
    assert [member["packets"] for member in gold_paths()] == counts
    assert gold_paths()[0]["stack"] == next(s.shape for s in wire if s.labels[0] == 16001)

    router.call("config.patch", patch={"nexthops": {"n0": {**document()["nexthops"]["n0"],
                                                           "up": False}}})
    assert [(member["share"], member["packets"]) for member in gold_paths()] == \
        list(zip([0, 0.5, 0.5], counts))
    assert table_rows(router.ctl("show", "nexthops", "n0").stdout)[1][:2] == ["n0", "down"]


def test_show_says_who_has_each_binding_sid_rfc9256_6_2(daemon):
    router = daemon(config(labels={100: swap(), 950: swap()}, policies={
        "first": policy(16001, color=1, bsid=900),
        "second": policy(16002, color=2, bsid=900),
        "first-part": policy(16001, color=1),
        "outranked": policy(16003, color=3, bsid=100),
        "invalid": policy(555, via=None, color=4, bsid=901),
        "dropping": policy(555, via=None, color=5, bsid=902, drop_upon_invalid=True),
        "plain": policy(16006, color=6)}))
    router.call("config.patch", source="te", patch={"policies": {"sent": {"candidates": [
        {"preference": preference, "bsid": bsid, "lists": [{"segments": [16007], "via": ["n1"]}]}
        for preference, bsid in ((200, 903), (100, 904), (50, 903))]}}})

    assert {row["name"]: (row["bsid"], row["bsid_bound"])
            for row in router.call("policies.list")["policies"]} == {
        "first": (900, True), "first-part": (900, True), "second": (900, False),
        "outranked": (100, False), "invalid": (901, False), "dropping": (902, True),
        "plain": (None, None), "sent": (903, True)}
    header, row = table_rows(router.ctl("show", "policies", "second").stdout)
    assert (header[4:6], row[4:6]) == (["BSID", "BOUND"], ["900", "no"])

    assert [row[:4] for row in table_rows(router.ctl("show", "labels").stdout)[1:]] == [
        ["100", "static", "forward", "-"], ["900", "static", "forward", "first"],
        ["902", "static", "policy_invalid", "dropping"], ["903", "te", "forward", "sent"],
        ["950", "static", "forward", "-"]]
    page = router.call("labels.list", after=100, limit=2)
    assert ([row["label"] for row in page["labels"]], page["next"], page["total"]) == \
        ([900, 902], 902, 5)
    for narrowed in {"key": 903}, {"source": "te"}:
        row, = router.call("labels.list", **narrowed)["labels"]
        assert [(member["via"], member["stack"]) for member in row["paths"]] == [("n1", [16007])]
    router.ctl("show", "labels", 904, status=1)


def test_show_sids(daemon):
    router = daemon(config(sids={"index:2": {"elc": False}, "r2/24001": {
        "type": "adjacency", "node": "r2", "neighbors": ["r3", "r4"], "balance": True}}))
    router.call("config.patch", source="igp", patch={"sids": {
        "index:2": {"type": "node", "node": "r2", "transit": ["r5"]}, "16009": {}}})
    assert table_rows(router.ctl("show", "sids").stdout) == [
        ["SID", "TYPE", "NODE", "ELC", "FLC", "BALANCE", "TRANSIT", "NEIGHBORS", "SOURCE"],
        ["16009", "-", "-", "-", "-", "-", "-", "-", "igp"],
        ["index:2", "node", "r2", "no", "-", "-", "r5", "-", "static"],
        ["r2/24001", "adjacency", "r2", "-", "-", "yes", "-", "r3 r4", "static"]]
    row, = json.loads(router.ctl("--json", "show", "sids", "r2/24001").stdout)["sids"]
    assert (row["neighbors"], row["transit"]) == (["r3", "r4"], None)


def test_a_path_counts_the_frames_that_leave_by_it(fed, tmp_path):
    router = fed([frame(udp("10.1.0.1", data=bytes(9480 - 8), df=df)) for df in (True, False)])
    wire = read_pcap(tmp_path / "out.pcap")
    [route] = json.loads(router.ctl("--json", "show", "routes", "10.1.0.0/16").stdout)["routes"]
    assert len(wire) == 2
    assert sum(member["packets"] for member in route["paths"]) == 2
    assert sum(member["bytes"] for member in route["paths"]) == sum(map(len, wire))


def test_show_of_counters(fed):
    router = fed(MIXED)
    assert table_rows(router.ctl("show", "drops").stdout)[1:] == \
        [["unknown_label", "7", "The top label has no entry."]]
    assert ["in", "507", str(sum(map(len, MIXED))), "0", "0", "0", "0", "0", "0"] in \
        table_rows(router.ctl("show", "ports").stdout)
    assert ["tx", "500"] in table_rows(router.ctl("stats").stdout)
    assert table_rows(router.ctl("show", "workers").stdout)[1][2] == "507"
    assert table_rows(router.ctl("show", "nodes", "r16001").stdout)[1][:4] == \
        ["r16001", "yes", "3", "-"]
    assert ["policies", "2"] in table_rows(router.ctl("show", "status").stdout)
    assert json.loads(router.ctl("--json", "show", "neighbors").stdout)["neighbors"] == []


def test_wide_characters_keep_columns_aligned(daemon):
    header, gold, *_, odd = daemon(document()).ctl("show", "policies").stdout.splitlines()
    assert odd.startswith(ODD_NAME)
    # Each of the two ideographs fills two columns.
    assert header.index("STATE") == gold.index("up") == odd.index("down") + 2


def test_show_routes_filters_and_pages(daemon):
    # With so many paths, and such long names, the routes fill more than one page.
    nexthops = {f"{i:0250}": {"port": "out", "mac": nexthop_mac(i)} for i in range(100)}
    many = {f"172.16.{i >> 8}.{i & 255}/32": {"policy": "wide"} for i in range(1000)}
    router = daemon(document())
    router.call("config.patch", source="bgp", patch={
        "nexthops": nexthops, "policies": {"wide": policy(16, via=nexthops, color=3)},
        "routes": many})

    def prefixes(*args):
        listed = json.loads(router.ctl("--json", "show", "routes", *args).stdout)
        return [route["prefix"] for route in listed["routes"]]

    assert prefixes("--source", "bgp") == list(many)
    assert prefixes("10.1.2.3") == ["10.1.0.0/16"]
    assert prefixes("10.0.0.0/8") == ["10.0.0.0/8", "10.1.0.0/16"]
    assert prefixes("--policy", "gold") == [ROUTE, "2001:db8:9::/48"]
    assert prefixes("--after", "172.16.0.9/32", "--limit", 1) == ["172.16.0.10/32"]
    assert "--after 10.0.0.0/8" in router.ctl("show", "routes", "--limit", 1).stderr
    assert router.call("routes.list", source="bgp", limit=len(many))["next"] is not None
    assert len(router.ctl("show", "routes", "172.16.0.0/12").stdout.splitlines()) == 1 + len(many)
    assert "nothing in routes" in router.ctl("show", "routes", "192.0.2.1", status=1).stderr


def test_rates(fed):
    router = fed([frame(stack=[102, 16]), frame(stack=[999, 16])] * 16, endless=True)
    done = router.ctl("--json", "show", "rates", "--interval", 0.5, "--count", 2, "--label", 102)
    assert len(done.stdout.splitlines()) == 2
    for rates in map(json.loads, done.stdout.splitlines()):
        arriving = rates["ports"][0]
        assert arriving["rx_bps"] == pytest.approx(arriving["rx_pps"] * 8 * 82, rel=0.05)
        assert rates["drops"] == [{"reason": "unknown_label",
                                   "pps": pytest.approx(arriving["rx_pps"] / 2, rel=0.05)}]
        assert sum(member["pps"] for member in rates["paths"]) > 0
    assert "unknown_label" in router.ctl("show", "rates", "--interval", 0.2, "--count", 1).stdout


def test_metrics(fed):
    router = fed(MIXED)
    for format in "portable", "prometheus":
        text = router.ctl("metrics", "--labels", "--format", format).stdout
        checked = subprocess.run(["promtool", "check", "metrics"], input=text, text=True,
                                 capture_output=True)
        assert (checked.returncode, checked.stderr) == (0, "")

    openmetrics = pytest.importorskip("prometheus_client.openmetrics.parser")
    for format, counter_type in ("portable", "unknown"), ("openmetrics", "counter"):
        text = router.ctl("metrics", "--labels", "--format", format).stdout
        samples = {(sample.name, *sample.labels.values()): (family.type, sample.value)
                   for family in openmetrics.text_string_to_metric_families(text)
                   for sample in family.samples}
        assert samples["elsr_port_rx_packets_total", "in"] == (counter_type, 507)
        assert samples["elsr_dropped_packets_total", "unknown_label"] == (counter_type, 7)
        assert samples["elsr_policy_up", ODD_NAME] == ("gauge", 0)
        assert sum(value for key, (_, value) in samples.items()
                   if key[0].endswith("path_packets_total")) == 500


def test_telemetry_has_the_same_counters(fed):
    with tempfile.TemporaryDirectory(prefix="elsr-") as runtime, \
            socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as telemetry:
        router = fed(MIXED, eal=["--file-prefix", "t"],
                     env={**os.environ, "RUNTIME_DIRECTORY": runtime})
        telemetry.settimeout(PATIENCE_S)
        telemetry.connect(f"{runtime}/dpdk/t/dpdk_telemetry.v2")
        telemetry.recv(1024)

        def ask(command):
            telemetry.send(command.encode())
            return json.loads(telemetry.recv(16384))[command.split(",")[0]]

        stats = router.stats()
        assert (ask("/elsr/stats")["tx"], ask("/elsr/stats")["dropped"]) == (500, 7)
        assert ask("/elsr/drops") == stats["drops"]
        assert {name: ask(f"/elsr/port,{name}") for name in ask("/elsr/ports")} == stats["ports"]
        assert ask("/elsr/worker,0")["packets"] == 507
        assert ask("/elsr/worker,1") is None and ask("/elsr/port") is None
        router.stop()


def random_frame(rng, number):
    dst = rng.choice(["203.0.113.9", "2001:db8:9::9", "10.1.0.1", "10.2.0.1", "192.0.2.1"])
    el = pair(rng.randrange(16, 1 << 20))
    stack = rng.choice([[], [], [100], [100, *el], [102, 5000, *el], [101, *el], [900, 17], [999],
                        [101, 102, rng.randrange(16, 9999)]])
    return frame(udp(dst, sport=rng.randrange(65536), tos=rng.randrange(256),
                     data=number.to_bytes(4, "big") * 5), stack)


def test_trace_equals_the_wire(fed, tmp_path):
    rng = random.Random(3)
    router = fed([random_frame(rng, number) for number in range(1, 1501)])
    before = router.stats()
    done = router.ctl("--json", "trace", "--port", "in", "--read", tmp_path / "in.pcap")
    traces = [json.loads(text) for text in done.stdout.splitlines()]

    wire = {int.from_bytes(sent[-4:], "big"): sent for sent in read_pcap(tmp_path / "out.pcap")}
    sent = {trace["number"]: trace for trace in traces if trace["outcome"] == "sent"}
    assert {number: bytes.fromhex(trace["frame_out"]) for number, trace in sent.items()} == wire
    for number, trace in sent.items():
        assert nexthop_mac(int(trace["via"][1:])) == wire[number].dst
        assert [entry["label"] for entry in trace["stack_out"]] == wire[number].labels
        assert "entropy_label" not in trace or trace["entropy_label"] in wire[number].els
    assert len({trace["via"] for trace in sent.values()}) == 4
    assert collections.Counter(trace["reason"] for trace in traces if "reason" in trace) == \
        collections.Counter(before["drops"])
    assert router.stats()["drops"] == before["drops"] and router.stats()["rx"] == before["rx"]


def test_trace_of_a_flow_or_a_stack(fed, tmp_path):
    router = fed([frame(udp("203.0.113.9", "198.18.0.1", 7, 8)),
                  frame(udp("2001:db8:9::9", "2001:db8:1::1", 7, 8, flow_label=5)),
                  frame(stack=[100, *pair(4711)])])
    wire = {sent.payload[:1] + bytes([sent.labels[0] == 16001]): sent
            for sent in read_pcap(tmp_path / "out.pcap")}
    for line, key, words in [
        ("--src 198.18.0.1 --dst 203.0.113.9 --src-port 7 --dst-port 8", b"\x45\1",
         [ROUTE, "gold", "src 198.18.0.1, dst 203.0.113.9, protocol 17, src_port 7, dst_port 8"]),
        ("--src 2001:db8:1::1 --dst 2001:db8:9::9 --src-port 7 --dst-port 8 --flow-label 5",
         b"\x60\1", ["flow_label 5"]),
        ("--labels 100,ELI,4711", b"\x45\0", ["entropy_label 4711, entropy_depth 3"]),
    ]:
        traced = Frame(bytes.fromhex(json.loads(
            router.ctl("trace", "--json", *line.split()).stdout)["frame_out"]))
        assert (traced.dst, traced.stack) == (wire[key].dst, wire[key].stack)
        text = router.ctl("trace", *line.split()).stdout
        assert all(word in text for word in [*words, f"EL {traced.els[0]}"]), text

    assert "dropped as unknown_label" in router.ctl("trace", "--labels", 999).stdout
    assert "mtu_exceeded" in router.ctl("trace", "--dst", "203.0.113.9", "--size", 9500).stdout
    assert '"in"' in router.ctl("trace", "--labels", 100, "--port", "inn", status=1).stderr
    router.ctl("trace", "--src", "::1", "--dst", "10.0.0.1", status=2)


def test_trace_adds_the_ports_vlan_tags(daemon):
    tagged = document()
    tagged["ports"]["in"]["vlan"] = [10, 20]
    done = daemon(tagged).ctl("--json", "trace", "--port", "in", "--labels", "102,16")
    assert json.loads(done.stdout)["outcome"] == "sent"


def tshark(file, *fields):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    done = subprocess.run(["tshark", "-r", file, "-T", "fields", *(f"-e{f}" for f in fields)],
                          capture_output=True, text=True, check=True)
    return [tuple(row.split("\t")) for row in done.stdout.splitlines()]


def test_capture(fed, tmp_path):
    jumbo = frame(udp(data=bytes(1400)), [102, 16])
    router = fed([jumbo, frame(stack=[999]), frame(udp("10.2.0.1"))] * 8, endless=True)
    file = tmp_path / "capture.pcapng"

    router.ctl("capture", "--port", "out", "--count", 50, "--snap-length", 61, file)
    assert tshark(file, "frame.interface_name", "frame.packet_flags_direction", "frame.len",
                  "frame.cap_len", "mpls.label") == \
        [("out", "0x00000002", str(len(jumbo) - 4), "61", "16")] * 50

    # More than a burst, since its labelled packets are dropped before its IP packets.
    router.ctl("capture", "--drops", "--count", 300, file)
    assert set(tshark(file, "frame.comment", "mpls.label", "ip.dst")) == \
        {("unknown_label", "999", "203.0.113.1"), ("route_discard", "", "10.2.0.1")}
    router.ctl("capture", "--drops", "--reason", "route_discard", "--count", 9, file)
    assert tshark(file, "frame.comment") == [("route_discard",)] * 9

    done = router.ctl("--json", "capture", "--port", "in", "--buffer-mb", 1, "--count", 10**6, file)
    assert json.loads(done.stdout)["buffer_full"] and 0.9 < file.stat().st_size / 2**20 < 1.1

    kept = file.read_bytes()
    assert "unknown" in router.ctl("capture", "--port", "nowhere", file, status=1).stderr
    assert file.read_bytes() == kept


def test_a_capture_of_a_quiet_port_ends_cleanly(daemon, tmp_path):
    router, file = daemon(document()), tmp_path / "capture.pcapng"
    assert "captured 0" in router.ctl("capture", "--drops", "--duration", 0.05, file).stderr
    command = [program("elsrctl"), "--socket", router.socket, "capture", "--port", "in", file]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        assert b"capturing" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) == 0
    assert tshark(file, "frame.len") == []
