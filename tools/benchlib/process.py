"""A child process that can be paused, and that never outlives the benchmark."""

import ctypes
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from elsrlib import ToolError

START_TIMEOUT = 300.0
HUGE_PAGE = 2 << 20
# Anything larger is a sanitizer's shadow memory.
MAPPING_MAX = 64 << 30
SYS_PROCESS_MADVISE = 440
MADV_COLLAPSE = 25


class Process:
    def __init__(self, command: Sequence[str | Path], log: Path, *, piped: bool = False,
                 own_network: bool = False, env: dict[str, str] | None = None) -> None:
        self.name = Path(command[0]).name
        self.log = log
        wrapper = ["setpriv", "--pdeathsig", "KILL"]
        if own_network:
            wrapper = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else []), *wrapper]
        with log.open("wb") as output:
            self.child = subprocess.Popen(
                [*wrapper, *map(str, command)], text=True, start_new_session=True,
                env={**os.environ, **(env or {})}, stdin=subprocess.PIPE,
                stdout=subprocess.PIPE if piped else output, stderr=output)

    def failure(self, what: str) -> ToolError:
        status = self.child.poll()
        if status is not None:
            what += f" (exit status {status})"
        last_lines = self.log.read_text(errors="replace").splitlines()[-8:]
        return ToolError("\n    ".join([f"{self.name} {what}", *last_lines]))

    def wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_TIMEOUT
        while not ready():
            if self.child.poll() is not None or time.monotonic() > deadline:
                raise self.failure("did not start")
            time.sleep(0.01)

    def pause(self) -> None:
        self.child.send_signal(signal.SIGSTOP)
        if self.child.returncode is None:
            os.waitid(os.P_PID, self.child.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        if self.child.poll() is not None:
            raise self.failure("has stopped")

    def resume(self) -> None:
        if self.child.poll() is not None:
            raise self.failure("has stopped")
        self.child.send_signal(signal.SIGCONT)

    def close(self) -> None:
        self.child.kill()
        self.child.communicate()

    def use_huge_pages(self) -> int:
        """Move the memory in use to transparent huge pages. Returns how many bytes are on them.

        Routers are deployed on huge pages, and only some ask for transparent ones by themselves.
        This needs Linux 6.1 and CAP_SYS_NICE, and otherwise changes nothing.
        """
        libc = ctypes.CDLL(None)
        smaps = Path(f"/proc/{self.child.pid}/smaps")
        mappings = re.findall(r"^(\w+)-(\w+) rw.*?^Rss: +(\d+)", smaps.read_text(), re.M | re.S)
        pidfd = os.pidfd_open(self.child.pid)
        for start, end, resident_kb in mappings:
            first = -(-int(start, 16) // HUGE_PAGE) * HUGE_PAGE
            if int(resident_kb) * 1024 >= HUGE_PAGE // 2 and int(end, 16) - first < MAPPING_MAX:
                for page in range(first, int(end, 16) - HUGE_PAGE + 1, HUGE_PAGE):
                    span = (ctypes.c_size_t * 2)(page, HUGE_PAGE)
                    libc.syscall(SYS_PROCESS_MADVISE, pidfd, span, ctypes.c_size_t(1),
                                 MADV_COLLAPSE, 0)
        os.close(pidfd)
        huge_kb = re.findall(r"^(?:AnonHugePages|ShmemPmdMapped): +(\d+)", smaps.read_text(), re.M)
        return 1024 * sum(map(int, huge_kb))


def output_of(command: Sequence[str | Path], env: dict[str, str] | None = None) -> str:
    try:
        done = subprocess.run(list(map(str, command)), text=True, errors="replace",
                              env={**os.environ, **(env or {})}, stdin=subprocess.DEVNULL,
                              capture_output=True, timeout=START_TIMEOUT)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ToolError(f"{command[0]}: {error}") from error
    if done.returncode:
        raise ToolError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout
