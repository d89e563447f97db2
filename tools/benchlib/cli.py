"""Compare elsrd with testpmd, OVS-DPDK and VPP, in alternating turns on the same traffic."""

import argparse
import json
import os
import shlex
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from elsrlib import Json, ToolError

from . import chart, instructions, table
from .cases import CASES
from .contest import DRIVERS, Contest, Variant, progress
from .entrant import Rig
from .results import describe_case, describe_machine
from .router import Cpus

ROOT = Path(__file__).resolve().parents[2]
DEBIAN_OVS = "/usr/lib/openvswitch-switch-dpdk/ovs-vswitchd-dpdk"


def names_from(known: Iterable[str]) -> Callable[[str], list[str]]:
    choices = list(known)

    def names(text: str) -> list[str]:
        for name in text.split(","):
            if name not in choices:
                raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(choices)}")
        return text.split(",")
    return names


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def two_cpus(text: str) -> Cpus:
    usable = [str(cpu) for cpu in sorted(os.sched_getaffinity(0))]
    named = text.split(",") if text else usable[-2:]
    if len(named) != 2 or len(set(named) & set(usable)) != 2:
        raise argparse.ArgumentTypeError(f"needs two different CPUs out of {','.join(usable)}")
    return Cpus(int(named[0]), int(named[1]))


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/bench", description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="cases:\n" + "\n".join(f"  {case.name:<18}{case.title}" for case in CASES))
    add = parser.add_argument
    add("--cases", metavar="LIST", type=names_from(case.name for case in CASES),
        help="cases to run, between commas (all)")
    add("--routers", metavar="LIST", type=names_from(DRIVERS),
        help=f"any of {','.join(DRIVERS)} (all that are found)")
    add("--build", metavar="DIR", type=Path, default=os.environ.get("ELSR_BUILD", ROOT / "build"),
        help="where elsrd and elsr-gen are ($ELSR_BUILD, or build)")
    add("--vpp", metavar="PROGRAM", help="VPP's binary; without it VPP is left out")
    add("--ovs", metavar="PROGRAM", help="an ovs-vswitchd with DPDK (Debian's)")
    add("--testpmd", metavar="PROGRAM", help="DPDK's testpmd (dpdk-testpmd)")
    add("--variant", metavar="'NAME=[PROGRAM] [FLAG]...'", action="append", default=[],
        help="also run another build of elsrd, or other flags; may be repeated")
    add("--default-bursts", action="store_true", help="do not look for the best burst sizes")
    add("--instructions", action="store_true",
        help="count elsrd's instructions a packet with valgrind, and time nothing")
    add("--own-pages", action="store_true",
        help="do not move the routers' memory to transparent huge pages")
    add("--rounds", metavar="N", type=positive, default=30, help="turns for each router (30)")
    add("--turn-ms", metavar="N", type=positive, default=50, help="the length of a turn (50)")
    add("--cpus", metavar="GENERATOR,ROUTER", type=two_cpus, default="",
        help="where to run (the last two CPUs)")
    add("--json", metavar="FILE", type=Path, help="write the results as JSON")
    add("--chart", metavar="FILE", type=Path, help="write them as an SVG chart")
    return parser


def find_program(name: str | Path) -> Path:
    found = shutil.which(name)
    if found is None:
        raise ToolError(f"{name}: no such program")
    return Path(found).absolute()


def find_routers(args: argparse.Namespace) -> dict[str, Path]:
    """A peer that is not installed is left out, unless the user has named it."""
    usual = {"elsrd": args.build.absolute() / "elsrd", "testpmd": "dpdk-testpmd",
             "ovs": DEBIAN_OVS, "vpp": "vpp"}
    programs = {}
    for name in args.routers or DRIVERS:
        given = getattr(args, name, None)
        if given or args.routers or name == "elsrd" or (
                name != "vpp" and shutil.which(usual[name])):
            programs[name] = find_program(given or usual[name])
        else:
            progress(f"leaving out {name}; --{name} names its program")
    return programs


def parse_variants(parser: argparse.ArgumentParser, args: argparse.Namespace) -> list[Variant]:
    variants: list[Variant] = []
    for text in args.variant:
        name, equals, command = text.partition("=")
        name = f"elsrd+{name}"
        if not equals or any(variant.name == name for variant in variants):
            parser.error(f"--variant {text!r}: give it a name of its own, then '='")
        try:
            words = shlex.split(command)
        except ValueError as error:
            parser.error(f"--variant {text!r}: {error}")
        own_program = words and not words[0].startswith("-")
        program = words.pop(0) if own_program else args.build.absolute() / "elsrd"
        variants.append(Variant(name, find_program(program), words))
    return variants


def run(args: argparse.Namespace, variants: list[Variant], directory: Path) -> Json:
    rig = Rig(find_program(args.build.absolute() / "elsr-gen"), args.cpus, directory,
              huge_pages=not args.own_pages)
    if args.instructions:
        find_program("valgrind")
        counts = instructions.count_all(rig, find_program(args.build.absolute() / "elsrd"),
                                        args.cases)
        print(instructions.format_counts(counts), end="")
        return {"instructions": counts, "cases": []}
    programs = find_routers(args)
    contest = Contest(rig, programs, variants, args.rounds, args.turn_ms / 1000,
                      tunes_bursts=not args.default_bursts)
    results: Json = {
        "command": shlex.join(["tools/bench", *sys.argv[1:]]), "machine": describe_machine(),
        "versions": {name: DRIVERS[name].version(program) for name, program in programs.items()},
        "rounds": args.rounds, "turn_ms": args.turn_ms, "cases": []}
    for case in CASES:
        if args.cases is None or case.name in args.cases:
            entries = contest.run(case)
            if entries:
                described = describe_case(case, entries, [variant.name for variant in variants])
                results["cases"].append(described)
                print(table.format_case(described), flush=True)
    if not results["cases"]:
        raise ToolError("none of these routers takes part in these cases")
    return results


def main() -> int:
    parser = make_parser()
    args = parser.parse_args()
    for path in (args.json, args.chart):
        if path and (path.is_dir() or not os.access(path.parent, os.W_OK)):
            parser.error(f"{path}: cannot write a file there")
    if args.instructions and (args.chart or args.variant):
        parser.error("--instructions takes neither --chart nor --variant")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # Not under $TMPDIR: the path of a Unix socket has to be short.
        with tempfile.TemporaryDirectory(prefix="elsr-bench-", dir="/tmp") as directory:
            results = run(args, parse_variants(parser, args), Path(directory))
        if args.json:
            args.json.write_text(json.dumps(results, indent=1) + "\n")
        if args.chart:
            args.chart.write_text(chart.draw(results))
    except (ToolError, OSError, KeyboardInterrupt) as error:
        progress(f"tools/bench: {str(error) or 'interrupted'}")
        return 1
    return int(any(entrant["faults"] for case in results["cases"] for entrant in case["entrants"]))
