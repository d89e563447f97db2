"""Fixtures of the end-to-end tests. harness/__init__.py lists what lies behind them."""

import contextlib
import itertools
import os

import pytest

pytest.register_assert_rewrite("harness")

from harness.daemon import Daemon  # noqa: E402
from harness.netns import Network  # noqa: E402
from harness.programs import corpus_dir  # noqa: E402
from harness.replay import replay_in  # noqa: E402

# Debian leaves these off a user's PATH, and ethtool lives there.
os.environ["PATH"] += ":/usr/sbin:/sbin"
os.environ.setdefault("UBSAN_OPTIONS", "halt_on_error=1:print_stacktrace=1")


def pytest_configure(config):
    config.pluginmanager.import_plugin("harness.scheduling")


@pytest.fixture(scope="session")
def corpus():
    return corpus_dir()


@pytest.fixture(scope="session")
def replay(tmp_path_factory):
    """replay(document, frames, port="in", args=(), eal=()) -> harness.replay.Replay"""
    def run_replay(*args, **options):
        return replay_in(tmp_path_factory.mktemp("replay") / "run", *args, **options)
    return run_replay


@pytest.fixture
def daemon(tmp_path):
    """daemon(document, args=(), eal=(), netns=None) -> harness.daemon.Daemon

    Each daemon is stopped when the test ends, and has to exit with status 0.
    """
    numbers = itertools.count()
    with contextlib.ExitStack() as cleanup:
        def start(*args, **options):
            started = Daemon(tmp_path / f"daemon{next(numbers)}", *args, **options)
            cleanup.callback(started.stop)
            return started
        yield start


@pytest.fixture
def network():
    """Makes namespaces and veth pairs, and deletes them afterwards: harness.netns.Network"""
    made = Network()
    yield made
    made.delete()
