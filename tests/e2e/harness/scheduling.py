"""A pytest plugin: which tests may run side by side, and what a skipped test means.

tools/test runs several pytest workers, and gives each of them whole files. A worker holds a shared
lock while it runs a test. For tests marked `alone` it holds the lock exclusively.

With ELSR_NO_SKIPS set, as in CI, a skipped test fails, since it has checked nothing.
"""

import fcntl
import os
from pathlib import Path

import pytest

TOOLING = Path(__file__).resolve().parents[1] / "tooling"


class MachineLock:
    """Readers and writers. Both pass a gate first, so that a waiting writer is not starved."""

    def __init__(self, directory):
        self._gate = open(directory / "gate.lock", "w")
        self._machine = open(directory / "machine.lock", "w")
        self._held = False

    def acquire(self, alone):
        if not self._held:
            fcntl.flock(self._gate, fcntl.LOCK_EX)
            fcntl.flock(self._machine, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
            fcntl.flock(self._gate, fcntl.LOCK_UN)
            self._held = True

    def release(self):
        fcntl.flock(self._machine, fcntl.LOCK_UN)
        self._held = False


LOCK = pytest.StashKey[MachineLock]()


def runs_alone(item):
    return item is not None and item.get_closest_marker("alone") is not None


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        # The temporary directories of all the workers have one parent.
        config.stash[LOCK] = MachineLock(Path(config.option.basetemp).parent)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if TOOLING in item.path.parents:
            item.add_marker("unsanitized")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item, nextitem):
    lock = item.config.stash.get(LOCK, None)
    if lock:
        lock.acquire(runs_alone(item))
    yield
    # Tests that run alone and follow each other wait for the other workers only once.
    if lock and not (runs_alone(item) and runs_alone(nextitem)):
        lock.release()


def fail_if_skipped(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("ELSR_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"ELSR_NO_SKIPS is set. {report.longrepr[-1]}"


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    fail_if_skipped((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    fail_if_skipped((yield).get_result())
