"""A live `elsrd`, and a client of its control socket."""

import json
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from harness.configs import write_config
from harness.programs import PATIENCE_S, assert_no_sanitizer_report, program, run, wait_for


class RpcError(Exception):
    def __init__(self, error):
        super().__init__(error)
        self.code, self.message = error["code"], error["message"]
        self.data = error.get("data") or {}


class Client:
    """One JSON-RPC connection."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE_S)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self._lines = self.socket.makefile("rb")
        self._id = 0

    def send(self, message):
        """Send a message, or bytes exactly as they are."""
        is_raw = isinstance(message, bytes)
        self.socket.sendall(message if is_raw else json.dumps(message).encode() + b"\n")

    def receive(self):
        """The next message, or None once the daemon has closed the connection."""
        line = self._lines.readline()
        return json.loads(line) if line else None

    def call(self, method, /, **params):
        """The method's result. Raises RpcError for an error."""
        self._id += 1
        self.send({"jsonrpc": "2.0", "id": self._id, "method": method, "params": params})
        reply = self.receive()
        assert reply is not None, "the daemon closed the connection"
        assert (reply["jsonrpc"], reply["id"]) == ("2.0", self._id), reply
        if "error" in reply:
            raise RpcError(reply["error"])
        return reply["result"]

    def close(self):
        self._lines.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Daemon:
    """Starts at once, and answers on its socket by the time that it is constructed."""

    def __init__(self, directory, document, args=(), eal=(), netns=None, env=None):
        directory.mkdir(parents=True)
        self.config_file = write_config(directory / "config.json", document)
        # A test's own directory can be too long for a socket address.
        self.socket = Path(tempfile.mkdtemp(prefix="elsr-")) / "elsrd.sock"
        self._log_file = directory / "elsrd.log"
        self._client = None
        self._stopped = False

        command = [*(netns.prefix if netns else []), program("elsrd")]
        command += [*eal, "--"] if eal else []
        command += ["--config", self.config_file, "--socket", self.socket, "--idle-sleep", *args]
        with open(self._log_file, "wb") as log:
            self.process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL,
                                            stdout=log, stderr=log, env=env)
        try:
            self._client = wait_for(self._try_connect, "the control socket", PATIENCE_S)
            self.stats()
        except BaseException:
            self.kill()
            raise

    def _try_connect(self):
        assert self.process.poll() is None, f"elsrd exited early:\n{self.log}"
        try:
            return self.connect()
        except (FileNotFoundError, ConnectionRefusedError):
            return None

    @property
    def log(self):
        return self._log_file.read_text(errors="backslashreplace")

    def connect(self):
        return Client(self.socket)

    def call(self, method, /, **params):
        return self._client.call(method, **params)

    def stats(self):
        return self.call("stats.get")

    def ctl(self, *args, **options):
        """Run elsrctl against this daemon; options are those of programs.run()."""
        return run("elsrctl", "--socket", self.socket, *args, **options)

    def kill(self):
        """End the process at once, and check nothing."""
        self._stopped = True
        self.process.kill()
        self.process.wait()
        if self._client:
            self._client.close()
        shutil.rmtree(self.socket.parent, ignore_errors=True)

    def stop(self, signal_number=signal.SIGTERM):
        """Ask the daemon to stop, and check that it does so cleanly."""
        if self._stopped:
            return
        self.process.send_signal(signal_number)
        try:
            status = self.process.wait(PATIENCE_S)
        finally:
            self.kill()
        assert_no_sanitizer_report(self.log)
        assert status == 0, f"elsrd exited with {status}:\n{self.log}"
