"""Builds a topology out of namespaces, veth pairs and daemons."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any, Collection, Iterable, Iterator

from elsrlib import ToolError

from . import configs
from .system import NAMESPACES, inside, isolate, run
from .topology import Port, Topology

STATE = Path("/run/lab")
PATIENCE_S = 120
HAS_IPV6 = Path("/proc/sys/net/ipv6").exists()


def ctl(router: str, *args: str) -> Any:
    return json.loads(run("elsrctl", "--socket", STATE / f"{router}.sock", "--json", *args))


def allow_ipv6_on_new_interfaces(allowed: bool) -> None:
    if HAS_IPV6:
        Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text(str(int(not allowed)))


def add_nodes(topology: Topology) -> None:
    run("ip", "-batch", "-", script="".join(f"netns add {node}\n" for node in topology.nodes))
    for router in topology.routers:
        with inside(router):
            allow_ipv6_on_new_interfaces(False)


def add_links(topology: Topology) -> None:
    ends = [[f"name {port.name} netns {port.node} address {port.mac} "
             f"mtu {configs.mtu(topology, port)}" for port in link] for link in topology.links]
    run("ip", "-batch", "-", script="".join(f"link add {a} type veth peer {b}\n" for a, b in ends))
    for node in topology.nodes:
        names = ["lo", *(port.name for port in topology.ports(node))]
        with inside(node):
            run("ip", "-batch", "-", script="".join(f"link set dev {name} up\n" for name in names))
            # Linux must stay silent on a router's links, but not on the TAPs that elsrd makes.
            allow_ipv6_on_new_interfaces(True)


def set_up_host(topology: Topology, host: str) -> None:
    port = topology.uplink(host)
    gateway = topology.far_end(port)
    families = [(port.addresses[0], gateway.ipv4), (f"{port.addresses[1]} nodad", gateway.ipv6)]
    with inside(host):
        # af_packet would hand the router merged segments and unfinished checksums.
        run("ethtool", "-K", port.name, "tx", "off", "tso", "off", "gso", "off")
        for address, via in families if HAS_IPV6 else families[:1]:
            run("ip", "-batch", "-", script=f"""address add {address} dev {port.name}
                neighbour add {via} lladdr {gateway.mac} dev {port.name}
                route add default via {via}\n""")


def name_addresses(topology: Topology) -> None:
    lines = ["127.0.0.1 localhost\n", "::1 localhost\n"]
    lines += [f"{address} {port.node}\n" for link in topology.links for port in link
              for address in (port.ipv4, port.ipv6)]
    (STATE / "hosts").write_text("".join(lines))
    if Path("/etc/hosts").exists():
        run("mount", "--no-mtab", "--bind", STATE / "hosts", "/etc/hosts")


def start(node: str, log_name: str, *command: str) -> subprocess.Popen[bytes]:
    with inside(node), open(STATE / f"{log_name}.log", "wb") as log:
        # In a session of its own, a Ctrl-C that is meant for a ping does not reach it.
        return subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command],
                                stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                start_new_session=True)


def start_router(topology: Topology, name: str) -> subprocess.Popen[bytes]:
    config = STATE / f"{name}.json"
    config.write_text(json.dumps(configs.router_config(topology, name), indent=2) + "\n")
    return start_daemon(name, config)


def start_daemon(name: str, config: Path) -> subprocess.Popen[bytes]:
    return start(name, name, "elsrd", "--no-huge", "--no-telemetry", "--", "--idle-sleep",
                 "--config", str(config), "--socket", str(STATE / f"{name}.sock"))


def start_feed(name: str) -> subprocess.Popen[bytes]:
    return start(name, f"{name}-feed", "elsr-feed", "--socket", str(STATE / f"{name}.sock"))


def log_of(router: str) -> str:
    return (STATE / f"{router}.log").read_text(errors="replace").rstrip()


def wait_for_router(name: str, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while process.poll() is None and time.monotonic() < deadline:
        if (STATE / f"{name}.sock").exists():
            with contextlib.suppress(ToolError):
                if all(port["up"] for port in ctl(name, "show", "ports")["ports"]):
                    return
        time.sleep(0.1)
    raise ToolError(f"the router {name} did not come up:\n{log_of(name)}")


def knows_network(topology: Topology, router: str, cut: Collection[Port]) -> bool:
    def links(nodes: dict[str, Any]) -> list[tuple[str, str, int]]:
        return sorted((name, link["to"], link["metric"])
                      for name, node in nodes.items() for link in node.get("links", []))

    def is_shortest(port: Port) -> bool:
        """The feed lists no link that is longer than a parallel one."""
        return port.metric == min(other.metric for other in topology.between(port.node, port.peer)
                                  if other not in cut)

    tables = ctl(router, "dump")
    return (links(tables.get("nodes", {})) ==
            sorted((port.node, port.peer, port.metric) for link in topology.links for port in link
                   if configs.is_core(topology, port) and port not in cut and is_shortest(port))
            and all(str(label) in tables.get("labels", {})
                    for label in configs.node_sids(topology).values()))


def wait_for_igp(topology: Topology, cut: Collection[Port] = ()) -> None:
    """Until every router has every link but those of `cut`, and a label for every router."""
    deadline = time.monotonic() + PATIENCE_S
    for router in topology.routers:
        while not knows_network(topology, router, cut):
            if time.monotonic() > deadline:
                raise ToolError(f"{router} has not learnt the network:\n{log_of(f'{router}-feed')}")
            time.sleep(0.1)


def end_processes(nodes: Iterable[str]) -> None:
    """Whatever still ran in a node, such as a user's server, would keep its namespace alive."""
    for node in nodes:
        if (NAMESPACES / node).exists():
            for pid in set(map(int, run("ip", "netns", "pids", node).split())) - {os.getpid()}:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


@contextlib.contextmanager
def running(topology: Topology) -> Iterator[None]:
    """The network, ready to forward. This process never returns to the machine's own."""
    isolate()
    STATE.mkdir()
    with contextlib.ExitStack() as cleanup:
        add_nodes(topology)
        cleanup.callback(end_processes, topology.nodes)
        add_links(topology)
        for host in topology.hosts:
            set_up_host(topology, host)
        name_addresses(topology)
        routers = {}
        for name in topology.routers:
            routers[name] = cleanup.enter_context(start_router(topology, name))
            cleanup.callback(routers[name].kill)
        for name, process in routers.items():
            wait_for_router(name, process)
        if topology.igp:
            for name in topology.routers:
                cleanup.callback(cleanup.enter_context(start_feed(name)).kill)
            wait_for_igp(topology)
        yield
        for name, process in routers.items():
            if (process.poll() or 0) not in (0, -signal.SIGKILL):
                raise ToolError(f"the router {name} failed:\n{log_of(name)}")
