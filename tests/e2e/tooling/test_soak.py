"""A few seconds of tools/soak, and its verdict on runs that went wrong."""

import importlib
import json
import subprocess
from collections import Counter

import pytest

from harness.programs import BUILD, PATIENCE_S, ROOT


def test_a_short_soak_passes():
    # Memory is still settling after so short a time, and a sanitizer holds on to what is freed.
    done = subprocess.run([ROOT / "tools/soak", "--build", BUILD, "--seconds", "3", "--json",
                           "--growth-kb", "1000000", "--routes", "10000"], capture_output=True,
                          text=True, timeout=2 * PATIENCE_S)
    if "cannot make a network namespace" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads(done.stdout)
    assert result["frames"] == \
        result["delivered"] + result["lost_on_a_dead_link"] + result["held_until_the_link_was_back"]
    assert all(result[key] for key in ("delivered", "changes", "link_flaps", "clients",
                                       "memif_peers", "large_loads", "kills", "pool_full"))


@pytest.mark.parametrize("fault, complaint", [
    ({"unexplained": 1}, "without a reason"),
    ({"expected_drops": Counter(no_route=1)}, "the drops are"),
    ({"memory_kb": [50_000 + 30 * n for n in range(100)]}, "memory grew by 1500 KB"),
    ({"leaked_files": 1}, "more files are open"),
    ({"documents_not_restored": 1}, "wrong after a restart"),
    ({"pool_full": False}, "full pool")])
def test_each_fault_fails_the_soak(monkeypatch, fault, complaint):
    monkeypatch.syspath_prepend(ROOT / "tools")
    cli = importlib.import_module("soaklib.cli")
    sound = {"memory_kb": [40_000] * 25 + [50_000] * 74 + [90_000], "pool_full": True,
             "statistics": {"drops": {"no_route": 2}}, "expected_drops": Counter(no_route=2)}
    assert cli.failures(cli.Record(**sound), 1024) == []
    failure, = cli.failures(cli.Record(**{**sound, **fault}), 1024)
    assert complaint in failure
