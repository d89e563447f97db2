"""What goes wrong around the router: buffers, peers, disks, and being killed.

A memif peer that leaves is in test_daemon_devices.py, a disk that fills under a replay's output in
test_replay_inputs.py, and allocations that fail in tests/unit/daemon/commit and
tests/unit/rib/model.
"""

import json
import resource
import signal
import socket
import subprocess
import tempfile
import threading

import pytest

from harness.configs import config, swap, write_config
from harness.frames import Lse, frame, udp, write_pcap
from harness.programs import PATIENCE_S, program, run, wait_for
from harness.replay import drops_of, is_accounted
from harness.wired import WiredRouter

OLD = '{"version": 1}\n'


def limit_files_to(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def stats_when(router, condition, what):
    def ready():
        stats = router.stats()
        return condition(stats) and is_accounted(stats) and stats
    return wait_for(ready, what)


def test_a_dry_pool_delays_frames_and_loses_none_uncounted(network, daemon):
    """A stuck slice takes its share of the buffers, and packets for silent neighbours the rest."""
    document = config(router={"slicing": {"bits": 8, "spi_bit": 0}}, labels={100: swap(200)},
                      slices={slid: {"ports": {"out": {"rate_bps": 1}}} for slid in range(1, 5)})
    document["ports"]["out"]["addresses"] = ["10.0.1.1/24"]
    wired = WiredRouter(network, daemon, document, args=["--buffers", 1024])
    router = wired.daemon
    wired.feed([frame(udp(), [100, 7, Lse((1 + n % 4) << 12, 0x80)]) for n in range(600)])
    stuck = router.stats()["queued"]

    wired.wire_in.send(*(frame(udp(f"10.0.1.{2 + n % 16}")) for n in range(900)))
    wired.wire_in.send(*[frame(udp(), [100])] * 100)
    # A second after the first 16 ARP requests, frames are still waiting in the device.
    stats_when(router, lambda s: s["generated"] > 16 and s["rx"] < 1500, "the pool to run dry")
    wired.patch(labels={"101": swap(201)})

    wired.wire_out.receive(100, lambda sent: sent.labels == [200])
    stats = stats_when(router, lambda s: s["rx"] == 1600 and s["queued"] <= stuck, "the rest")
    assert drops_of(stats).keys() <= {"slice_queue_full", "neighbor_unresolved", "slow_path_full",
                                      "no_buffer"}
    router.stop()
    assert "every packet buffer is back" in router.log


def test_a_stalled_transmit_queue_is_a_named_drop_and_blocks_no_other_port(network, daemon):
    with tempfile.TemporaryDirectory() as directory:
        memif = f"net_memif0,socket={directory}/m,socket-abstract=no,role="
        namespace = network.namespace()
        network.veth(namespace, "port", namespace, "wire")
        document = config(mtu=1500, labels={100: swap(200), 101: swap(201, via=["back"])})
        document["nexthops"]["back"] = {"port": "in", "mac": "02:00:00:00:09:09"}
        document["ports"]["in"]["device"] = "net_af_packet0,iface=port,framecnt=4096"
        document["ports"]["out"]["device"] = memif + "server"
        router, wire = daemon(document, netns=namespace), namespace.raw("wire")
        peer = daemon(config(nexthops=0, ports={"in": {"device": memif + "client"}}))
        wait_for(lambda: all(port["up"] for port in router.call("ports.list")["ports"]), "memif")
        wire.send(frame(udp(), [100]))
        wait_for(lambda: peer.stats()["rx"] == 1, "the first frame")

        peer.process.send_signal(signal.SIGSTOP)
        try:
            wire.send(*(frame(udp(), [100 + n % 2]) for n in range(4000)))
            assert {sent.labels[0] for sent in wire.receive(2000)} == {201}
            stats = stats_when(router, lambda s: s["rx"] == 4001, "every frame")
            assert router.call("config.patch", patch={"labels": {"102": swap()}})["generation"] == 2
        finally:
            peer.process.send_signal(signal.SIGCONT)
        taken = stats["ports"]["out"]["tx_packets"]
        assert drops_of(stats) == {"tx_full": 2001 - taken} and taken < 2001

        wait_for(lambda: peer.stats()["rx"] == taken, "the frames in the ring")
        wire.send(*[frame(udp(), [100])] * 10)
        wait_for(lambda: peer.stats()["rx"] == taken + 10, "new frames")
        router.stop()
        assert "every packet buffer is back" in router.log


@pytest.fixture
def busy_router(daemon, tmp_path):
    capture = write_pcap(tmp_path / "loop.pcap", [frame(udp(data=bytes(1000)), [100])])
    document = config(mtu=1500, labels={100: swap(200)})
    document["ports"]["in"]["device"] = f"net_pcap0,rx_pcap={capture},infinite_rx=1"
    return daemon(document)


def test_a_disk_that_fills_during_a_capture_fails_only_the_capture(busy_router, tmp_path):
    file = tmp_path / "capture.pcapng"
    for target, limit, cause in (("/dev/full", None, "No space left"),
                                 (file, limit_files_to(100_000), "File too large")):
        done = busy_router.ctl("capture", "--port", "in", target, preexec_fn=limit, status=1)
        assert cause in done.stderr and "captured" not in done.stderr
    assert file.stat().st_size == 100_000
    sent = busy_router.stats()["tx"]
    assert "captured 5 frames" in busy_router.ctl("capture", "--port", "in", "--count", 5,
                                                  file).stderr
    assert busy_router.stats()["tx"] > sent and not drops_of(busy_router.stats())


def test_a_disk_that_fills_under_a_replays_working_copy_is_an_error(tmp_path):
    write_config(tmp_path / "config.json", config())
    write_pcap(tmp_path / "raw.pcap", [udp(data=bytes(1000))] * 200, linktype=101)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/out.pcap").write_text("an earlier result")
    done = run("elsrd", "--config", "config.json", "--replay", "in=raw.pcap", "--out", "out",
               cwd=tmp_path, preexec_fn=limit_files_to(100_000), status=1)
    assert "File too large" in done.stderr and done.stdout == ""
    assert (tmp_path / "out/out.pcap").read_text() == "an earlier result"


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "saved").mkdir()
    file = tmp_path / "saved/router.json"
    file.write_text(OLD)
    return file


def test_a_save_that_is_killed_at_any_step_leaves_a_whole_file(daemon, saved, tmp_path):
    if subprocess.run(["strace", "-o", "/dev/null", "true"]).returncode:
        pytest.skip("processes may not be traced here")
    router = daemon(config(labels={label: swap(label) for label in range(100, 2100)}))
    new = router.ctl("dump").stdout
    # strace kills on the way into the call; the second fsync is that of the directory.
    for call, nth, content in [("fchmod", 1, OLD), ("write", 1, OLD), ("fsync", 1, OLD),
                               ("/^rename", 1, OLD), ("fsync", 2, new)]:
        done = subprocess.run(
            ["strace", "-o", tmp_path / "trace", "-e", f"inject={call}:signal=KILL:when={nth}",
             program("elsrctl"), "--socket", router.socket, "save", saved], timeout=PATIENCE_S)
        assert done.returncode == -signal.SIGKILL, call
        assert saved.read_text() == content, call


def test_a_daemon_that_dies_during_a_save_leaves_the_old_file(daemon, saved):
    router = daemon(config())

    def relay_half_of_the_document(server):
        with server.accept()[0] as client, client.makefile("rb") as lines, router.connect() as real:
            for line in lines:
                real.send(line)
                reply = json.dumps(real.receive()).encode() + b"\n"
                if b'"config"' in reply:
                    return client.sendall(reply[:len(reply) // 2])
                client.sendall(reply)

    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(router.socket.with_name("dying")))
        server.listen()
        relay = threading.Thread(target=relay_half_of_the_document, args=[server], daemon=True)
        relay.start()
        done = run("elsrctl", "--socket", server.getsockname(), "save", saved, status=1)
        relay.join()
    assert "closed" in done.stderr
    assert (saved.read_text(), list(saved.parent.iterdir())) == (OLD, [saved])
