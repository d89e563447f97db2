"""Where the programs and the test data are, and how a program is run."""

import os
import re
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("ELSR_BUILD") or ROOT / "build").resolve()

# Reached only when something hangs; long enough for a loaded machine under ASan.
PATIENCE_S = 120

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def program(name):
    path = BUILD / name
    assert path.exists(), f"{path} is not built; build it, or set ELSR_BUILD"
    return str(path)


def bench_size(full, smoke):
    """With ELSR_SMOKE set, a benchmark runs at a small size, only to show that it still works."""
    return smoke if os.environ.get("ELSR_SMOKE") else full


def corpus_dir():
    """The public captures. Skips the test when there are none."""
    if not os.environ.get("ELSR_CORPUS"):
        pytest.skip("ELSR_CORPUS does not name a directory of public captures")
    path = Path(os.environ["ELSR_CORPUS"]).resolve()
    assert path.is_dir(), f"ELSR_CORPUS: {path} is not a directory"
    return path


def assert_no_sanitizer_report(stderr):
    """A failure starts at the report, which a long log would otherwise bury."""
    found = SANITIZER_REPORT.search(stderr)
    if found:
        start = stderr.rfind("\n", 0, found.start()) + 1
        pytest.fail(f"{stderr[start:]}\nThe log before it:\n{stderr[:start]}")


def run(name, *args, status=0, timeout=PATIENCE_S, **options):
    """Run one of the programs to its end, and expect `status` (None takes any)."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([program(name), *map(str, args)], capture_output=True, text=True,
                          errors="backslashreplace", timeout=timeout, **options)
    assert_no_sanitizer_report(done.stderr)
    assert status in (None, done.returncode), \
        f"{name} exited with {done.returncode}, not {status}:\n{done.stdout}{done.stderr}"
    return done


def wait_for(condition, what="the condition", timeout=PATIENCE_S / 4):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def read_threads(pid, read):
    """(name, read(directory in /proc)) for each thread, less those that end while being read."""
    found = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        try:
            found.append(((task / "comm").read_text().strip(), read(task)))
        except (FileNotFoundError, ProcessLookupError):
            pass
    return found


def thread_cpus(task):
    return os.sched_getaffinity(int(task.name))


def thread_cpu_ns(task):
    return int((task / "schedstat").read_text().split()[0])
