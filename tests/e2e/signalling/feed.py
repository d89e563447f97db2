"""Runs elsr-feed, on captures or live, and plays a BGP peer for it."""

import contextlib
import itertools
import json
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness.configs import write_config
from harness.programs import PATIENCE_S, assert_no_sanitizer_report, program, run, wait_for
from signalling import bgp, wire

TABLES = "nexthops", "nodes", "sids", "labels", "policies", "routes"


class Tables:
    """A document of the feed's, with each table as an attribute, and what the feed logged."""

    def __init__(self, document, log=""):
        self.document, self.log = document, log
        for table in TABLES:
            setattr(self, table, document.get(table, {}))

    def out(self, label):
        """{next hop: outgoing labels} of an entry in `labels`."""
        return {path["via"]: path.get("out", []) for path in self.labels[str(label)]["paths"]}

    def via(self, prefix):
        return [path["via"] for path in self.routes[prefix]["paths"]]

    def lists(self, color=1, endpoint="192.0.2.9"):
        """The segments of each list of a policy's only candidate."""
        candidate, = self.policies[f"bgp-{color}-{endpoint}"]["candidates"]
        return [entry["segments"] for entry in candidate["lists"]]


def check(document):
    """`elsrctl check` must accept the document, given the ports that it names."""
    names = sorted({nexthop["port"] for nexthop in document.get("nexthops", {}).values()})
    ports = {name: {"device": f"net_null{i}"} for i, name in enumerate(names)}
    with tempfile.TemporaryDirectory() as directory:
        run("elsrctl", "check",
            write_config(Path(directory, "merged.json"), {**document, "ports": ports}))


def read_file(capture, *args):
    done = run("elsr-feed", "--read", capture, "--print", *args)
    tables = Tables(json.loads(done.stdout), done.stderr)
    if "--config" not in args:
        check(tables.document)
    return tables


def read(frames, *args, config=None):
    with tempfile.TemporaryDirectory() as directory:
        if config is not None:
            args += "--config", write_config(Path(directory, "config.json"), config)
        return read_file(wire.write_capture(Path(directory, "input.pcap"), frames), *args)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Feed:
    """A live elsr-feed."""

    def __init__(self, directory, args, netns=None):
        directory.mkdir()
        self._out, self._log = directory / "out", directory / "log"
        command = [*(netns.prefix if netns else []), program("elsr-feed"), *map(str, args)]
        with open(self._out, "wb") as out, open(self._log, "wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out,
                                            stderr=log)

    @property
    def log(self):
        return self._log.read_text(errors="backslashreplace")

    @property
    def tables(self):
        """What it printed last."""
        lines = self._out.read_text().split("\n")[:-1]
        return Tables(json.loads(lines[-1]) if lines else {})

    def _until(self, condition, what):
        def holds():
            assert self.process.poll() is None, "elsr-feed has exited"
            return condition()
        try:
            return wait_for(holds, what, PATIENCE_S / 2)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n{self.log}\n{self.tables.document}") from None

    def until(self, condition):
        """Wait until `condition` holds of the printed tables, and return them."""
        return self._until(lambda: condition(tables := self.tables) and tables, "the tables")

    def until_logged(self, text, count=1):
        self._until(lambda: self.log.count(text) >= count, repr(text))

    def stop(self):
        if self.process.returncode is not None:
            return
        self.process.send_signal(signal.SIGTERM)
        try:
            status = self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
        assert_no_sanitizer_report(self.log)
        assert status == 0, f"elsr-feed exited with {status}:\n{self.log}"


class Peer:
    """The far end of one BGP connection."""

    def __init__(self, connection):
        self.socket = connection
        self.socket.settimeout(PATIENCE_S / 2)
        self._input = connection.makefile("rb")

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def receive(self):
        """The next whole message, or b"" once the connection is closed."""
        try:
            header = self._input.read(19)
        except ConnectionResetError:
            return b""
        return header and header + self._input.read(int.from_bytes(header[16:18], "big") - 19)

    def expect(self, kind):
        """The next message of this kind; only a NOTIFICATION may not be passed over."""
        while (message := self.receive())[18:19] != bytes([kind]):
            assert message and message[18] != bgp.NOTIFICATION, f"got {message.hex() or 'EOF'}"
        return message

    def notification(self):
        """Its code and subcode."""
        return tuple(self.expect(bgp.NOTIFICATION)[19:21])

    def establish(self, **open_options):
        self.their_open = self.expect(bgp.OPEN)
        self.send(bgp.open_message(**open_options), bgp.message(bgp.KEEPALIVE))
        self.expect(bgp.KEEPALIVE)
        return self

    def close(self):
        self._input.close()
        self.socket.close()


class Lab:
    """Starts feeds and peers for one test, and ends them afterwards."""

    ROUTER_ID = "192.0.2.1"

    def __init__(self, directory, cleanup):
        self.directory, self.cleanup = directory, cleanup
        self.port = free_port()
        self._numbers = itertools.count()

    def start(self, *args, netns=None):
        feed = Feed(self.directory / f"feed{next(self._numbers)}", args, netns)
        self.cleanup.callback(feed.stop)
        feed.until_logged("ready")
        return feed

    def start_passive(self, *args, asn=65000, peer="127.0.0.1,passive"):
        """A feed that waits on the loopback address for connect()."""
        return self.start("--as", asn, "--router-id", self.ROUTER_ID, "--peer", peer,
                          "--bgp-address", "127.0.0.1", "--bgp-port", self.port, *args)

    def adopt(self, connection):
        peer = Peer(connection)
        self.cleanup.callback(peer.close)
        return peer

    def connect(self, source="127.0.0.1"):
        return self.adopt(socket.create_connection(("127.0.0.1", self.port),
                                                   source_address=(source, 0)))


@pytest.fixture(name="lab")
def lab_fixture(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Lab(tmp_path, cleanup)
