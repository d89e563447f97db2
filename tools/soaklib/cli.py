"""Run elsrd under traffic, table changes, link flaps during large loads, and clients that come and
go, in a private network namespace; then kill and restart it. It passes if no frame is lost without
a reason, memory stays flat, every packet buffer comes back, and no acknowledged change is lost."""

import argparse
import json
import os
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

from elsrlib import Json, ToolError

from .run import Record, Soak
from .wires import leave_the_hosts_network

ROOT = Path(__file__).resolve().parents[2]


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=positive, default=1800, help="how long to run (1800)")
    parser.add_argument("--rate", type=positive, default=2000,
                        help="frames a second, with a table change for every 50 (2000)")
    parser.add_argument("--routes", type=int, choices=range(1, 2_000_001), default=100_000,
                        metavar="N", help="the size of a large load (100000)")
    parser.add_argument("--growth-kb", type=int, default=1024,
                        help="how much more memory the last quarter of the run may take than the "
                        "second (1024)")
    parser.add_argument("--build", type=Path, default=os.environ.get("ELSR_BUILD", ROOT / "build"),
                        help="where elsrd and elsr-gen are ($ELSR_BUILD, or build)")
    parser.add_argument("--flags", type=shlex.split, default=[],
                        help="for elsrd, as in --flags='-l 0-1 -- --spread'")
    parser.add_argument("--seed", type=int, default=0, help="picks the traffic and changes (0)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser.parse_args()


def by_quarter(samples: list[int]) -> list[int]:
    """Medians, since captures and replies take memory for a moment."""
    size = max(1, len(samples) // 4)
    return [statistics.median_low(samples[at:at + size] or samples)
            for at in range(0, 4 * size, size)]


def failures(record: Record, growth_kb: int) -> list[str]:
    drops = {reason: count for reason, count in record.statistics["drops"].items() if count}
    # A dead link refuses frames; those were matched against the loss when it was cut.
    drops.pop("tx_full", None)
    _, warm, _, last = by_quarter(record.memory_kb)
    checks = [
        (record.unexplained, f"{record.unexplained} frames were lost or repeated without a reason"),
        (drops != record.expected_drops, f"the drops are {drops}, not {record.expected_drops}"),
        (last - warm > growth_kb, f"memory grew by {last - warm} KB"),
        (record.leaked_files, f"{record.leaked_files} more files are open than at the start"),
        (record.documents_not_restored,
         f"{record.documents_not_restored} documents were wrong after a restart"),
        (not record.pool_full, "elsrd did not stop cleanly with a full pool"),
    ]
    return [message for failed, message in checks if failed]


def summary(record: Record, growth_kb: int) -> Json:
    result = dict(vars(record))
    del result["statistics"], result["expected_drops"]
    return {**result, "seconds": round(record.seconds, 1),
            "memory_kb": by_quarter(record.memory_kb),
            "drops": {reason: n for reason, n in record.statistics["drops"].items() if n},
            "failures": failures(record, growth_kb)}


def main() -> int:
    options = parse_arguments()
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    try:
        leave_the_hosts_network()
        with tempfile.TemporaryDirectory(prefix="elsr-soak-") as directory:
            soak = Soak(options.build.resolve(), Path(directory), options.seed, options.flags,
                        options.routes)
            result = summary(soak.run(options.seconds, options.rate), options.growth_kb)
    except (ToolError, OSError) as error:
        print(f"soak: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("soak: interrupted", file=sys.stderr)
        return 1
    if options.json:
        print(json.dumps(result))
    else:
        for key, value in result.items():
            print(f"{key.replace('_', ' '):29} {'none' if value == [] else value}")
    return 1 if result["failures"] else 0
