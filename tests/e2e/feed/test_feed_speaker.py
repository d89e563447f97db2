"""The feed as a speaker: live changes, restarts, shutdown, keys and privileges. All by IS-IS."""

import hashlib
import hmac
import signal
import subprocess
from pathlib import Path

import pytest

from harness.configs import write_config
from harness.daemon import RpcError
from harness.programs import program, run, wait_for
from signalling import speakers
from signalling.feed import lab_fixture  # noqa: F401
from signalling.isis_peers import is_isis, isis_document, system_id, takes_transit
from signalling.speakers import Elsr, loopback

LSP, HELLO, OVERLOADED = 20, 17, 0x04
CAP_DAC_OVERRIDE, CAP_NET_BIND_SERVICE, CAP_NET_ADMIN, CAP_NET_RAW = 1, 10, 12, 13


@pytest.fixture
def spaces(network):
    return speakers.connect(network, [(1, 2)], linux=[])


def start_pair(daemon, lab, spaces, **options):
    r1, r2 = (Elsr(daemon, lab, spaces[n], isis_document(n, [3 - n], **options)) for n in (1, 2))
    r1.until(lambda: takes_transit(r1) and takes_transit(r2) and "16002" in r1.table("labels"),
             "the adjacency")
    return r1, r2


def pdus(frames, kind, n):
    """The PDUs of one kind that router `n` made, without their Ethernet and LLC headers."""
    at = 12 if kind == LSP else 9
    found = (bytes(frame)[17:] for frame in frames)
    return [pdu for pdu in found if pdu[4] == kind and pdu[at:at + 6] == n.to_bytes(6, "big")]


def test_a_protocol_is_added_and_removed_live(daemon, lab, spaces):
    r1 = Elsr(daemon, lab, spaces[1], speakers.document(1, [2]))
    r2 = Elsr(daemon, lab, spaces[2], isis_document(2, [1], {"dead_s": 600}))
    r1.feed.until_logged('has no "isis"')
    assert r1.daemon.call("ports.list")["ports"][0]["tap"] is None

    r1.merge(isis=isis_document(1, [2], {"dead_s": 600})["isis"])
    r2.until(lambda: "16001" in r2.table("labels"), "r1's SID")
    assert r1.daemon.call("ports.list")["ports"][0]["tap"] == "elsr-to2"

    r1.merge(ports={"to2": {"enabled": False}})
    r1.feed.until_logged("is down: the link is down")
    r1.merge(ports={"to2": {"enabled": True}})
    for router in r1, r2:
        router.feed.until_logged("is up", 2)

    r1.merge(isis=None)
    r2.until(lambda: "r1" not in r2.table("nodes"), "the purge")
    r1.until(lambda: not r1.table("labels") and not r1.table("routes"), "empty tables")


def test_the_router_is_overloaded_while_it_starts_and_stops(daemon, lab, spaces):
    wire = spaces[1].raw("to2")
    r1, r2 = start_pair(daemon, lab, spaces, port={"dead_s": 600})
    r1.until(lambda: not any(row["overloaded"] for row in r1.rows("database")), "no overload")
    labels = r2.table("labels")
    r2.feed.stop()
    r1.feed.until_logged("is down: its hellos no longer name this router")

    bits = [bool(pdu[26] & OVERLOADED) for pdu in pdus(wire.collect(0.2, match=is_isis), LSP, 2)]
    assert bits[0] and not all(bits) and bits[-1]
    assert r2.table("labels") == labels, "elsrd forwards on"
    assert "elsr_feed_up 0\n" in r2.daemon.call("metrics.get")["text"]
    with pytest.raises(RpcError, match="no elsr-feed"):
        r2.daemon.call("adjacencies.list")


def test_a_restarted_feed_never_takes_a_route_out_of_elsrd(daemon, lab, spaces):
    r1, _ = start_pair(daemon, lab, spaces)
    tables = {name: r1.table(name) for name in ("labels", "routes", "nexthops")}
    r1.kill_and_restart_feed()

    def has_recovered():
        assert f"{loopback(2)}/32" in r1.table("routes")
        return takes_transit(r1)

    r1.until(has_recovered, "the restart")
    assert {name: r1.table(name) for name in tables} == tables


def test_the_feed_waits_for_elsrd_and_outlives_it(daemon, lab, spaces, tmp_path_factory):
    socket = tmp_path_factory.mktemp("run") / "s"
    r2 = Elsr(daemon, lab, spaces[2], isis_document(2, [1]))
    feed = lab.start("--socket", socket, netns=spaces[1])
    for start, erld in enumerate((5, 6), 1):
        document = isis_document(1, [2])
        document["router"]["erld"] = erld
        r1 = daemon(document, netns=spaces[1])
        socket.symlink_to(r1.socket)
        feed.until_logged("taking transit traffic", start)
        assert "16002" in r1.call("config.get", table="labels")["config"]["labels"]
        r2.until(lambda: r2.table("nodes").get("r1", {}).get("erld") == erld, "the ERLD")
        wait_for(lambda: system_id(2) in r1.ctl("show", "capabilities").stdout, "the report")
        socket.unlink()
        r1.kill()


def test_bfd_ends_an_adjacency_long_before_its_holding_time(daemon, lab, spaces):
    r1, r2 = start_pair(daemon, lab, spaces, port={"dead_s": 600, "bfd": {"interval_ms": 300}})
    r1.until(lambda: " up " in r1.daemon.ctl("show", "bfd").stdout.lower(), "the session")
    r2.daemon.process.send_signal(signal.SIGSTOP)
    try:
        r1.feed.until_logged("is down: BFD has failed")
        r1.until(lambda: "16002" not in r1.table("labels"), "the label to go")
    finally:
        r2.daemon.process.send_signal(signal.SIGCONT)
    r1.until(lambda: "16002" in r1.table("labels"), "the label to come back")


def test_hmac_sha_is_that_of_rfc5310_and_key_files_are_followed(daemon, lab, spaces, tmp_path):
    key = tmp_path / "key"
    keys = [{"id": 258, "algorithm": "hmac-sha-256", "key_file": str(key)}]
    wire = spaces[1].raw("to2")
    r1, r2 = (Elsr(daemon, lab, spaces[n], isis_document(n, [3 - n], keys=keys)) for n in (1, 2))
    r2.feed.until_logged(f"cannot use the key file {key}: No such file")
    assert not wire.collect(0.1, match=is_isis)

    key.write_text("a secret\n")
    key.chmod(0o600)
    r1.until(lambda: "16002" in r1.table("labels"), "the adjacency")
    frames = wire.collect(0.1, match=is_isis)
    for pdu, at in (pdus(frames, HELLO, 2)[0], 20), (pdus(frames, LSP, 2)[-1], 27):
        assert pdu[at:at + 5] == bytes([10, 35, 3, 1, 2])
        text = bytearray(pdu)
        text[at + 5:at + 37] = bytes.fromhex("878fe1f3") * 8
        if pdu[4] == LSP:
            text[10:12] = text[24:26] = bytes(2)
        assert pdu[at + 5:at + 37] == hmac.digest(b"a secret", text, hashlib.sha256)


def status_of(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {name: (values or [""])[0] for name, *values in (line.split() for line in lines)}


def test_only_processes_that_decode_nothing_keep_capabilities(daemon, lab, spaces):
    r1, _ = start_pair(daemon, lab, spaces)
    decoders = status_of(r1.feed.process.pid)
    assert (decoders["Uid:"], int(decoders["CapPrm:"], 16)) == ("65534", 0)
    if b"__asan_init" not in Path(program("elsr-feed")).read_bytes():
        assert int(decoders["Seccomp_filters:"]) > int(status_of("self")["Seccomp_filters:"])
    allowed = sum(1 << capability for capability in
                  (CAP_DAC_OVERRIDE, CAP_NET_BIND_SERVICE, CAP_NET_ADMIN, CAP_NET_RAW))
    children = subprocess.check_output(["pgrep", "-P", str(r1.feed.process.pid)]).decode().split()
    assert children and not any(int(status_of(pid)["CapPrm:"], 16) & ~allowed for pid in children)
    r1.feed.stop()
    assert not any(Path(f"/proc/{pid}").exists() for pid in children)


@pytest.mark.parametrize("change, complaint", [
    (lambda d: d["isis"]["ports"]["to2"].update(level="1"), "the router is not in that level"),
    (lambda d: d["isis"].update(leak=["10.0.0.0/8"]), "only a router of level 1-2"),
    (lambda d: d["ports"]["to2"].update(mtu=1494), "too small for LSPs of 1492 bytes"),
    (lambda d: d["isis"].update(metric_style="narrow"), "unknown key"),
    (lambda d: d["isis"].update(keys=[{"algorithm": "clear", "key_file": "/k"}]), "hmac-md5"),
    (lambda d: d["router"].update(srgb=[{"first": 20000 + 200 * i, "size": 200}
                                        for i in range(13)]), "12"),
])
def test_what_isis_cannot_do_is_refused(tmp_path, change, complaint):
    document = isis_document(1, [2])
    change(document)
    done = run("elsrctl", "check", write_config(tmp_path / "config.json", document), status=1)
    assert complaint in done.stderr
