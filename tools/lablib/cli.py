"""The command line of tools/lab."""

import argparse
import json
import os
import shutil
import signal
import sys
from pathlib import Path

from elsrlib import ToolError

from . import configs, cuts, network, report, shell, topology_file, vpn
from .measure import FLOWS_MAX, Measurement, measure, set_placement, wait_for_quiet
from .picture import EXPLANATIONS, Picture
from .topology import Topology

ROOT = Path(__file__).resolve().parents[2]
DEFAULT_TOPOLOGY = ROOT / "config/lab/two-stages.json"
DEFAULT_PLACEMENTS = ["none", "bottom", "optimal", "balanced"]
TOOLS = {"ip": "iproute2", "ethtool": "ethtool", "mount": "mount", "setpriv": "util-linux"}
STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


def find_programs(with_feed: bool) -> None:
    """Put them on the PATH: those of $ELSR_BUILD, or else of build/, or else the installed ones."""
    named = os.environ.get("ELSR_BUILD")
    build = Path(named or ROOT / "build").resolve()
    os.environ["PATH"] = f"{build}:{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"
    for program in ["elsrd", "elsrctl"] + ["elsr-feed"] * with_feed:
        if not shutil.which(program, path=build if named else None):
            raise ToolError(f"there is no {program} in {build}; run `tools/build build`, or set "
                            "ELSR_BUILD")
    for tool, package in TOOLS.items():
        if not shutil.which(tool):
            raise ToolError(f"{tool} is missing; install the package {package}")


def load(options: argparse.Namespace) -> tuple[Topology, bytes]:
    topology, content = topology_file.load(options.topology)
    topology.igp = options.igp
    return topology, content


def show(topology: Topology, results: list[Measurement], in_json: bool) -> int:
    print((report.as_json if in_json else report.as_table)(topology, results))
    lost = sum(each.sent - each.delivered for each in results)
    if lost:
        raise ToolError(f"{lost} flows did not arrive; in `tools/lab shell`, run `measure` and "
                        "then `on ROUTER elsrctl show drops`")
    return 0


def command_run(options: argparse.Namespace) -> int:
    topology, _ = load(options)
    if options.svg and not options.svg.parent.is_dir():
        raise ToolError(f"{options.svg}: there is no directory {options.svg.parent}")
    if options.svg and options.svg.exists() and options.svg.samefile(options.topology):
        raise ToolError(f"{options.svg}: the picture would replace the topology")
    find_programs(bool(topology.igp))
    results = []
    with network.running(topology):
        wait_for_quiet(topology)
        for placement in dict.fromkeys(options.placement or DEFAULT_PLACEMENTS):
            set_placement(topology, placement)
            results.append(measure(topology, placement, options.flows))
    try:
        return show(topology, results, options.json)
    finally:
        if options.svg:
            options.svg.write_text(Picture(topology).svg(results))


def command_shell(options: argparse.Namespace) -> int:
    topology, content = load(options)
    find_programs(bool(topology.igp))
    with network.running(topology):
        return shell.run_shell(topology, content, options.command)


def command_measure(options: argparse.Namespace) -> int:
    if not shell.TOPOLOGY.exists():
        raise ToolError("no lab is up here; `measure` works inside `tools/lab shell`")
    topology, _ = topology_file.load(shell.TOPOLOGY)
    if options.placement:
        set_placement(topology, options.placement)
    wait_for_quiet(topology)
    result = measure(topology, options.placement or "now", options.flows)
    return show(topology, [result], options.json)


def command_configs(options: argparse.Namespace) -> int:
    topology, _ = load(options)
    print(json.dumps({name: configs.router_config(topology, name) for name in topology.routers},
                     indent=2))
    return 0


def command_network(options: argparse.Namespace) -> int:
    topology, _ = topology_file.load(options.topology)
    print(json.dumps(configs.prediction_input(topology), indent=2))
    return 0


def command_cut(options: argparse.Namespace) -> int:
    topology, _ = load(options)
    topology.igp = topology.igp or configs.IGPS[0]
    find_programs(bool(topology.igp))
    with network.running(topology):
        print(f"{'LINK':<26}{'CUT':>9}{'REPAIRED':>10}  (longest stall of the TCP transfers)")
        for port, stalls in cuts.cut_each_link(topology):
            result = ("  not cut: there is no other way" if stalls is None else
                      f"{stalls[0] * 1000:>6.0f} ms{stalls[1] * 1000:>7.0f} ms")
            print(f"{port.node + ' - ' + port.name.removeprefix('to-'):<26}{result}", flush=True)
    return 0


def command_vpn(options: argparse.Namespace) -> int:
    find_programs(with_feed=True)
    if not shutil.which("gobgpd"):
        raise ToolError("gobgpd is missing; install the package gobgpd")
    with vpn.running():
        if options.shell or options.command is not None:
            return shell.run_beside(options.command, vpn.WELCOME)
        vpn.check(options.connections, options.json)
    return 0


def flow_count(word: str) -> int:
    if not word.isdecimal() or not 1 <= int(word) <= FLOWS_MAX:
        raise argparse.ArgumentTypeError(f"expected a number from 1 to {FLOWS_MAX}")
    return int(word)


def parse_arguments() -> argparse.Namespace:
    topology = argparse.ArgumentParser(add_help=False)
    topology.add_argument("topology", metavar="TOPOLOGY", nargs="?", type=Path,
                          default=DEFAULT_TOPOLOGY, help="default: config/lab/two-stages.json")
    igp = argparse.ArgumentParser(add_help=False)
    igp.add_argument("--igp", choices=configs.IGPS,
                     help="let the routers learn the network through this protocol")
    traffic = argparse.ArgumentParser(add_help=False)
    traffic.add_argument("--flows", metavar="N", type=flow_count, default=6000,
                         help="for each entry of `traffic` (%(default)s)")
    traffic.add_argument("--json", action="store_true", help="print JSON instead of a table")

    parser = argparse.ArgumentParser(
        prog="tools/lab", description="Run a network of elsrd routers in namespaces.",
        epilog="The network is removed when the command ends. See docs/lab.md.")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    run = commands.add_parser("run", parents=[topology, igp, traffic],
                              help="measure every link's load under each placement")
    run.add_argument("--placement", action="append", choices=EXPLANATIONS,
                     help=f"repeatable ({', '.join(DEFAULT_PLACEMENTS)})")
    run.add_argument("--svg", metavar="FILE", type=Path, help="draw the result")
    run.set_defaults(action=command_run)
    by_hand = commands.add_parser("shell", parents=[topology, igp],
                                  help="keep the network up, with a shell to explore it")
    by_hand.add_argument("-c", "--command", help="run this in place of an interactive shell")
    by_hand.set_defaults(action=command_shell)
    again = commands.add_parser("measure", parents=[traffic],
                                help="in that shell: measure the network as it is now")
    again.add_argument("--placement", choices=EXPLANATIONS, help="change to this one first")
    again.set_defaults(action=command_measure)
    commands.add_parser("configs", parents=[topology, igp],
                        help="check a topology, and print each router's configuration"
                        ).set_defaults(action=command_configs)
    commands.add_parser("network", parents=[topology],
                        help="print the network and its traffic for `elsrctl predict`"
                        ).set_defaults(action=command_network)
    commands.add_parser("cut", parents=[topology, igp],
                        help="on an IGP (isis), cut each link in turn under TCP transfers"
                        ).set_defaults(action=command_cut)
    customers = commands.add_parser("vpn", help="connect two customers' sites over BGP and VRFs")
    customers.add_argument("--connections", metavar="N", type=flow_count, default=50,
                           help="TCP connections to each address (%(default)s)")
    customers.add_argument("--json", action="store_true", help="print JSON instead of a table")
    customers.add_argument("--shell", action="store_true", help="keep it up, with a shell")
    customers.add_argument("-c", "--command", help="run this in place of that shell")
    customers.set_defaults(action=command_vpn)
    return parser.parse_args()


def stop(number: int, _frame: object) -> None:
    for each in STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    sys.exit(128 + number)


def main() -> int:
    options = parse_arguments()
    for each in STOP_SIGNALS:
        signal.signal(each, stop)
    try:
        status: int = options.action(options)
        return status
    except (ToolError, OSError) as error:
        print(f"lab: {error}", file=sys.stderr)
        return 1
