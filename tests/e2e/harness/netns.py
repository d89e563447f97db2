"""Private network namespaces, joined by veth pairs. The machine's own is never touched."""

import contextlib
import ctypes
import os
import secrets
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness.frames import Frame
from harness.programs import PATIENCE_S, wait_for

CLONE_NEWNET = 0x40000000
ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SOL_PACKET, PACKET_IGNORE_OUTGOING = 263, 23
# af_packet hands frames over as they are: unfinished checksums, merged segments and all.
OFFLOADS = ("tx", "rx", "tso", "gso", "gro", "txvlan", "rxvlan")


def _setns(file):
    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Namespace:
    def __init__(self, role):
        self.name = f"elsr-{role}-{secrets.token_hex(4)}"
        self.prefix = ["ip", "netns", "exec", self.name]
        self._sockets = []
        done = subprocess.run(["ip", "netns", "add", self.name], capture_output=True, text=True)
        if done.returncode:
            pytest.skip(f"network namespaces are not allowed here: {done.stderr.strip()}")
        done = self.run("ip", "link", "set", "lo", "up", check=False)
        if done.returncode:
            self.delete()
            pytest.skip(f"network namespaces cannot be entered here: {done.stderr.strip()}")

    def run(self, *command, check=True, timeout=PATIENCE_S):
        done = subprocess.run([*self.prefix, *map(str, command)], capture_output=True, text=True,
                              stdin=subprocess.DEVNULL, timeout=timeout)
        assert not (check and done.returncode), f"{command}:\n{done.stdout}{done.stderr}"
        return done

    def ip(self, *args):
        return self.run("ip", *args).stdout

    @contextlib.contextmanager
    def entered(self):
        """Move this thread in. A socket opened meanwhile stays in the namespace."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            _setns(there)
            try:
                yield
            finally:
                _setns(home)

    def sysctl(self, key, value):
        with self.entered():
            Path("/proc/sys", *key.split(".")).write_text(str(value))

    def raw(self, interface):
        self._sockets.append(RawSocket(self, interface))
        return self._sockets[-1]

    def delete(self):
        for raw in self._sockets:
            raw.socket.close()
        subprocess.run(["ip", "netns", "delete", self.name], check=True)


class RawSocket:
    """Sends and receives whole frames. Linux takes the outer VLAN tag off what it receives."""

    def __init__(self, namespace, interface):
        with namespace.entered():
            self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        try:
            self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
        except PermissionError:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32 << 20)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        with namespace.entered():
            self.socket.bind((interface, ETH_P_ALL))

    def send(self, *frames):
        self.socket.settimeout(PATIENCE_S)
        for frame in frames:
            self.socket.send(bytes(frame))

    def collect(self, seconds, count=None, match=lambda frame: True):
        """The matching frames that arrive within `seconds`, or the first `count` of them."""
        frames, deadline = [], time.monotonic() + seconds
        while len(frames) != count and (left := deadline - time.monotonic()) > 0:
            self.socket.settimeout(left)
            with contextlib.suppress(TimeoutError):
                frame = Frame(self.socket.recv(65600))
                if match(frame):
                    frames.append(frame)
        return frames

    def receive(self, count=1, match=lambda frame: True, timeout=PATIENCE_S / 4):
        """A list of `count` matching frames; fails if fewer come."""
        frames = self.collect(timeout, count, match)
        assert len(frames) == count, f"{len(frames)} of {count} frames arrived"
        return frames


class Network:
    """The namespaces of one test."""

    def __init__(self):
        self._namespaces = []

    def namespace(self, role="ns"):
        self._namespaces.append(Namespace(role))
        return self._namespaces[-1]

    def veth(self, a, a_name, b, b_name, mtu=1500, ipv6=False, a_mac=None, b_mac=None):
        """Join two namespaces (or one to itself). Unless `ipv6`, the kernel stays silent."""
        a.ip("link", "add", "name", a_name, "mtu", mtu, "type", "veth",
             "peer", "name", b_name, "mtu", mtu, "netns", b.name)
        ends = (a, a_name, a_mac), (b, b_name, b_mac)
        for namespace, name, mac in ends:
            if Path("/proc/sys/net/ipv6").exists():
                namespace.sysctl(f"net.ipv6.conf.{name}.accept_dad", 0)
                namespace.sysctl(f"net.ipv6.conf.{name}.disable_ipv6", int(not ipv6))
            namespace.run("ethtool", "-K", name, *(w for o in OFFLOADS for w in (o, "off")))
            namespace.ip("link", "set", "dev", name, *(["address", mac] if mac else []), "up")
        for namespace, name, _ in ends:
            wait_for(lambda: "state UP" in namespace.ip("link", "show", "dev", name), name)

    def delete(self):
        for namespace in self._namespaces:
            namespace.delete()
