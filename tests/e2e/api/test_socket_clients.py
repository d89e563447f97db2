"""Nothing that one client or one worker does holds up the other clients. And the socket file."""

import contextlib
import json
import os
import resource
import select
import socket
import stat
import subprocess
from pathlib import Path

import pytest

from harness.configs import config, swap
from harness.daemon import Client, RpcError
from harness.frames import frame, write_pcap
from harness.programs import program, run, wait_for

MIB = 1 << 20
ROUTE = "203.0.113.0/24"
PARSE_ERROR, TOO_LARGE, BUSY = -32700, -32005, -32006


def line(method, id=1, **params):
    message = {"jsonrpc": "2.0", "id": id, "method": method, "params": params}
    return json.dumps(message).encode() + b"\n"


def resident_mib(router):
    pages = int(Path(f"/proc/{router.process.pid}/statm").read_text().split()[1])
    return pages * resource.getpagesize() / MIB


def keeps_freed_memory(router):
    return b"__asan_init" in Path(f"/proc/{router.process.pid}/exe").read_bytes()


def wait_for_clients(router, count):
    wait_for(lambda: router.call("status.get")["clients"] == count, f"{count} clients")


def test_half_lines_wait_for_their_other_halves(daemon):
    router = daemon(config())
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(router.connect()) for _ in range(50)]
        for cut, client in enumerate(clients):
            client.send(line("stats.get", cut)[:cut])
        assert router.call("config.patch", patch={})["generation"] == 2
        for cut, client in enumerate(clients):
            client.send(line("stats.get", cut)[cut:])
            assert client.receive()["id"] == cut
    wait_for_clients(router, 1)


def test_a_client_that_has_finished_sending_is_still_answered(daemon):
    with daemon(config()).connect() as client:
        client.send(line("config.patch", 1, patch={}) + line("stats.get", 2).rstrip())
        client.socket.shutdown(socket.SHUT_WR)
        assert [client.receive()["id"], client.receive()["id"], client.receive()] == [1, 2, None]


def test_what_a_vanished_client_sent_whole_is_done(daemon):
    router = daemon(config())
    changes = [line("config.patch", patch={"labels": {16 + i: swap()}}) for i in range(21)]
    with router.connect() as client:
        client.send(line("events.subscribe") + b"".join(changes)[:-5])
    wait_for(lambda: router.stats()["generation"] == 21, "the changes")
    wait_for_clients(router, 1)
    assert router.stats()["generation"] == 21


def test_a_client_that_does_not_read_is_paused_and_loses_nothing(daemon):
    routes = {f"10.{i >> 8}.{i & 255}.0/24": swap(16) for i in range(5000)}
    router = daemon(config(routes=routes))
    with router.connect() as slow, slow.socket.makefile("rb") as replies:
        # 300 kB a reply: far more than the daemon holds for one client.
        slow.send(line("config.get") * 100 + line("config.patch", "last", patch={}))
        for _ in range(300):
            assert router.stats()["generation"] == 1
        assert len({replies.readline() for _ in range(100)}) == 1
        assert json.loads(replies.readline())["id"] == "last"


def test_a_subscriber_that_does_not_read_is_dropped(daemon):
    names = [f"{i:0250}" for i in range(2000)]
    policies = {name: {"candidates": [{"lists": [{"segments": [16], "via": ["n0"]}]}]}
                for name in names}
    document = config(policies=policies)
    router = daemon(document)
    with router.connect() as deaf:
        deaf.call("events.subscribe")
        for flap in range(30):
            nexthop = {**document["nexthops"]["n0"], "up": flap % 2 == 1}
            router.call("config.patch", patch={"nexthops": {"n0": nexthop}})
        wait_for_clients(router, 1)
    assert "does not read its events" in router.log


def test_an_overlong_line_is_refused_before_it_ends(daemon):
    router = daemon(config())
    at_rest = resident_mib(router)
    with router.connect() as client:
        for start, size_mib, code in (b"x", 2, PARSE_ERROR), (b'{"a":"', 257, TOO_LARGE):
            client.send(start)
            for _ in range(size_mib):
                client.send(b"x" * MIB)
            assert client.receive()["error"]["code"] == code
            client.send(b"x" * MIB + b"\n")
            assert client.call("stats.get")["rx"] == 0
        assert keeps_freed_memory(router) or resident_mib(router) < at_rest + 16


def test_silent_clients_give_way_when_there_are_too_many(daemon):
    router = daemon(config())
    resource.prlimit(router.process.pid, resource.RLIMIT_NOFILE, (200, 200))
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(router.connect()) for _ in range(300)]
        assert silent[0].receive()["error"]["code"] == BUSY
        for _ in range(99):
            stack.enter_context(router.connect()).call("stats.get")
        with router.connect() as one_too_many:
            assert one_too_many.receive()["error"]["code"] == BUSY
        assert router.call("status.get")["clients"] == 100


def test_a_stalled_worker_is_named_and_blocks_nobody(daemon, tmp_path):
    # The worker blocks in its driver once the pipe that it writes frames to is full.
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    document = config(routes={ROUTE: swap(100)})
    source = write_pcap(tmp_path / "in.pcap", [frame()] * 5000)
    document["ports"]["in"]["device"] = f"net_pcap0,rx_pcap={source}"
    document["ports"]["out"]["device"] = f"net_pcap1,tx_pcap={pipe}"
    router = daemon(document)

    def is_stalled():
        return router.call("workers.list")["workers"][0]["stalled"]

    def drained():
        while select.select([reader], [], [], 0.05)[0]:
            os.read(reader, MIB)
        stats = router.stats()
        return stats["tx"] == stats["rx"] == 5000 and not is_stalled()

    try:
        wait_for(is_stalled, "the stall")
        with router.connect() as client:
            client.send(line("config.patch", 1, patch={}) + line("stats.get", 2))
            wait_for(lambda: router.stats()["generation"] == 2, "the change")
            assert "stalled" in router.ctl("show", "workers").stdout
            assert 'elsr_worker_stalled{worker="0"} 1' in router.ctl("metrics").stdout
            assert client.receive()["result"]["warnings"][0].startswith("worker 0 (lcore ")
            assert client.receive()["id"] == 2
    finally:
        wait_for(drained, "the worker to go on")
    assert router.call("config.patch", patch={})["warnings"] == []
    assert router.log.count("is stalled") == router.log.count("is running again") >= 1
    router.stop()
    os.close(reader)


def test_a_live_socket_is_kept_and_a_stale_one_replaced(daemon):
    first = daemon(config())
    assert stat.S_IMODE(first.socket.stat().st_mode) == 0o660
    done = run("elsrd", "--config", first.config_file, "--socket", first.socket, status=1)
    assert "another daemon" in done.stderr
    with first.connect() as client:
        assert client.call("stats.get")["instance"] == first.stats()["instance"]

    stale = first.socket.parent / "stale"
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(stale))
    with pytest.raises(ConnectionRefusedError):
        Client(stale)

    def answers():
        with contextlib.suppress(OSError), Client(stale) as client:
            return client.call("stats.get")

    command = [program("elsrd"), "--config", first.config_file, "--socket", stale, "--idle-sleep"]
    with subprocess.Popen(command) as second:
        try:
            wait_for(answers, "the second daemon")
        finally:
            second.terminate()
    assert second.returncode == 0 and not stale.exists()


def test_another_kind_of_file_is_never_replaced(daemon):
    router = daemon(config())
    precious = router.socket.parent / "notes"
    precious.write_text("keep")
    done = run("elsrd", "--config", router.config_file, "--socket", precious, status=1)
    assert "not a socket" in done.stderr and precious.read_text() == "keep"


def test_captures_are_limited_and_end_with_their_connections(daemon):
    router = daemon(config())
    with contextlib.ExitStack() as stack:
        for _ in range(8):
            stack.enter_context(router.connect()).call("capture.start", drops=True, count=1)
        with pytest.raises(RpcError, match="8 captures"):
            router.call("capture.start", port="in")

    def started():
        with contextlib.suppress(RpcError):
            return router.call("capture.start", port="in")
    wait_for(started, "room for a capture")
