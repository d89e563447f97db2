"""Namespaces and commands."""

import contextlib
import ctypes
import os
import subprocess
from pathlib import Path
from typing import Iterator

from . import LabError

CLONE_NEWNS, CLONE_NEWUSER, CLONE_NEWNET = 0x20000, 0x10000000, 0x40000000
NAMESPACES = Path("/run/netns")


def call_libc(function: str, *args: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*args):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def run(*command: object, script: str = "") -> str:
    words = list(map(str, command))
    done = subprocess.run(words, input=script, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise LabError(f"`{' '.join(words)}` failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout


def isolate() -> None:
    """Leave the machine's network, and take a /run that only this process and its children see.

    The lab's namespaces are named there, so the kernel removes them however the lab ends.
    """
    uid, gid = os.geteuid(), os.getegid()
    try:
        if uid != 0:
            call_libc("unshare", CLONE_NEWUSER)
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"0 {uid} 1")
            Path("/proc/self/gid_map").write_text(f"0 {gid} 1")
        call_libc("unshare", CLONE_NEWNS | CLONE_NEWNET)
        run("mount", "--make-rprivate", "/")
        run("mount", "--no-mtab", "-t", "tmpfs", "-o", "mode=755", "lab", "/run")
    except (OSError, LabError) as error:
        raise LabError(f"namespaces are not allowed here ({error}); the lab needs root with "
                       "CAP_SYS_ADMIN, or unprivileged user namespaces") from None


@contextlib.contextmanager
def inside(node: str) -> Iterator[None]:
    """Sockets that are opened and commands that are started meanwhile stay in the node."""
    with open("/proc/self/ns/net") as home, open(NAMESPACES / node) as there:
        call_libc("setns", there.fileno(), CLONE_NEWNET)
        try:
            yield
        finally:
            call_libc("setns", home.fileno(), CLONE_NEWNET)
