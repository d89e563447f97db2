"""BIRD, and GoBGP through its command line. Each is ended with the test."""

import json
import shutil
import tempfile
from pathlib import Path

import pytest

from harness.programs import wait_for
from signalling.peers import spawn


def directory_for(cleanup, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="elsr-")))


class Bird:
    def __init__(self, cleanup, namespace, config):
        self.namespace, directory = namespace, directory_for(cleanup, "bird")
        self.socket, self.log_file = directory / "bird.ctl", directory / "log"
        (directory / "bird.conf").write_text(f"log stderr all;\n{config}")
        self.process = spawn(cleanup, namespace, self.log_file, "bird", "-f",
                             "-c", directory / "bird.conf", "-s", self.socket)
        wait_for(lambda: self.process.poll() or "Started" in self.log_file.read_text(), "BIRD")
        assert self.process.poll() is None, self.log_file.read_text()

    def command(self, text):
        return self.namespace.run("birdc", "-s", self.socket, text).stdout

    def show(self, what):
        return self.command(f"show {what}")


class GoBgpDaemon:
    """Its API is on the namespace's own loopback interface."""

    def __init__(self, cleanup, namespace, config):
        self.namespace, directory = namespace, directory_for(cleanup, "gobgpd")
        (directory / "gobgpd.toml").write_text(config)
        self.process = spawn(cleanup, namespace, directory / "log", "gobgpd", "--pprof-disable",
                             "-f", directory / "gobgpd.toml", "--api-hosts", "127.0.0.1:50051")
        wait_for(lambda: "Add a peer" in (directory / "log").read_text(), "gobgpd")

    def command(self, text):
        return self.namespace.run("gobgp", *text.split()).stdout

    def rib(self, family):
        return json.loads(self.command(f"-j global rib -a {family}"))
