"""Namespaces and commands."""

import contextlib
import subprocess
from pathlib import Path
from typing import Iterator

from elsrlib import ToolError
from elsrlib.namespaces import CLONE_NEWNET, CLONE_NEWNS, call_libc, unshare

NAMESPACES = Path("/run/netns")


def run(*command: object, script: str = "") -> str:
    words = list(map(str, command))
    done = subprocess.run(words, input=script, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ToolError(f"`{' '.join(words)}` failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout


def isolate() -> None:
    """Leave the machine's network, and take a /run that only this process and its children see.

    The lab's namespaces are named there, so the kernel removes them however the lab ends.
    """
    try:
        unshare(CLONE_NEWNS | CLONE_NEWNET)
        run("mount", "--make-rprivate", "/")
        run("mount", "--no-mtab", "-t", "tmpfs", "-o", "mode=755", "lab", "/run")
    except (OSError, ToolError) as error:
        raise ToolError(f"namespaces are not allowed here ({error}); the lab needs root with "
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
