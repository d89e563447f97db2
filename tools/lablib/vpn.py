"""The VPN lab: two customers with the same addresses, across five routers and a route reflector.

Each router runs from its own file in config/lab/vpn, as it stands. The lab only plugs in the
cables and plays the customers' hosts.
"""

import contextlib
import json
import select
import socket
import time
from collections import Counter
from pathlib import Path
from typing import Any, Callable, Iterator

from elsrlib import ToolError

from .network import (HAS_IPV6, PATIENCE_S, STATE, ctl, end_processes, log_of, start, start_daemon,
                      start_feed)
from .system import inside, isolate, run

CONFIGS = Path(__file__).resolve().parents[2] / "config/lab/vpn"
ROUTERS = "pe1", "p1", "p2", "p3", "pe2"
CUSTOMERS = "red", "blue"
CORE_LINKS = [("pe1", "p1"), ("p1", "p2"), ("p1", "p3"), ("p2", "pe2"), ("p3", "pe2")]
# Each host's router, and its subnets without their last digit: the router is 1, and the host 2.
HOSTS = {"reflector": ("p1", ["10.0.9."])} | {
    f"{customer}{n}": (f"pe{n}", [f"10.{n}.0.", *[f"fd00:{n}::"] * HAS_IPV6])
    for customer in CUSTOMERS for n in (1, 2)}
NODES = [*ROUTERS, *HOSTS]
FAR_SITE = [f"{subnet}2" for subnet in HOSTS["red2"][1]]
BLUE_ONLY = "10.3.0.2"
PORT = 7000
WELCOME = f"""The lab is up, until you leave this shell. Try:
  on red1 traceroute -e {FAR_SITE[0]}
  on pe1 elsrctl show routes --vrf red
  on pe1 elsrctl show peers
  on reflector gobgp global rib -a vpnv4
Logs and sockets are in {STATE}."""


def plug(a: str, b: str, mtu: int) -> None:
    run("ip", "link", "add", f"to-{b}", "netns", a, "mtu", mtu, "type", "veth",
        "peer", f"to-{a}", "netns", b, "mtu", mtu)
    for node, name in (a, f"to-{b}"), (b, f"to-{a}"):
        with inside(node):
            if node in ROUTERS and HAS_IPV6:
                Path(f"/proc/sys/net/ipv6/conf/{name}/disable_ipv6").write_text("1")
            # af_packet would hand the router merged segments and unfinished checksums.
            run("ethtool", "-K", name, "tx", "off", "tso", "off", "gso", "off")
            run("ip", "-batch", "-", script=f"link set lo up\nlink set {name} up\n")


def wire() -> None:
    for a, b in CORE_LINKS:
        plug(a, b, 1600)
    for host, (router, subnets) in HOSTS.items():
        plug(host, router, 1500)
        for subnet in subnets:
            length = "64 nodad" if ":" in subnet else "24"
            run("ip", "-n", host, "-batch", "-", script=f"""
                address add {subnet}2/{length} dev to-{router}
                route add default via {subnet}1\n""")
    run("ip", "-n", "blue2", "address", "add", BLUE_ONLY, "dev", "lo")


def wait_until(condition: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        with contextlib.suppress(ToolError, OSError):
            if condition():
                return
        time.sleep(0.2)
    logs = "\n".join(f"{file.stem}:\n{log_of(file.stem)}" for file in sorted(STATE.glob("*.log")))
    raise ToolError(f"gave up waiting for {what}\n{logs}")


def has_converged() -> bool:
    """Both provider edges forward to all far sites, and p1 has both its paths to pe2."""
    def forwards(router: str, vrf: str, address: str) -> bool:
        routes = ctl(router, "show", "routes", "--vrf", vrf, address)["routes"]
        return bool(routes[0]["action"] == "forward")

    return all(forwards(f"pe{3 - n}", customer, f"{subnet}2") for customer in CUSTOMERS
               for n in (1, 2) for subnet in HOSTS[f"{customer}{n}"][1]) and \
        len(packets_toward_pe2()) == 2


@contextlib.contextmanager
def running() -> Iterator[None]:
    isolate()
    STATE.mkdir()
    with contextlib.ExitStack() as cleanup:
        run("ip", "-batch", "-", script="".join(f"netns add {node}\n" for node in NODES))
        cleanup.callback(end_processes, NODES)
        wire()
        processes = [start("reflector", "reflector", "gobgpd", "--pprof-disable", "--api-hosts",
                           "127.0.0.1:50051", "-f", str(CONFIGS / "reflector.toml"))]
        for name in ROUTERS:
            processes += [start_daemon(name, CONFIGS / f"{name}.json"), start_feed(name)]
        for process in processes:
            cleanup.callback(cleanup.enter_context(process).kill)
        wait_until(has_converged, "the VPN routes")
        yield


def packets_toward_pe2() -> Counter[str]:
    paths = ctl("p1", "show", "labels", "16002")["labels"][0]["paths"]
    return Counter({path["via"]: path["packets"] for path in paths if not path["backup"]})


class FarSites:
    """A TCP server at each customer's far site."""

    def __init__(self, cleanup: contextlib.ExitStack):
        self.servers = {}
        family = socket.AF_INET6 if HAS_IPV6 else socket.AF_INET
        for host in (f"{customer}2" for customer in CUSTOMERS):
            with inside(host):
                self.servers[host] = cleanup.enter_context(
                    socket.create_server(("", PORT), family=family, dualstack_ipv6=HAS_IPV6))

    def call(self, host: str, address: str) -> str:
        """Connect, and send more than one segment. Returns who received it, or what went wrong."""
        message = host.encode() * 1000
        try:
            with inside(host):
                client = socket.create_connection((address, PORT), timeout=PATIENCE_S / 4)
        except OSError as error:
            return (error.strerror or "timed out").lower()
        with client:
            client.sendall(message)
            ready = select.select(list(self.servers.values()), [], [], PATIENCE_S)[0]
            for name, server in self.servers.items():
                if server in ready:
                    with server.accept()[0] as accepted:
                        accepted.settimeout(PATIENCE_S)
                        with accepted.makefile("rb") as received:
                            return name if received.read(len(message)) == message else "damaged"
        return "nobody"


def measure(sites: FarSites, customer: str, connections: int) -> dict[str, Any]:
    before = packets_toward_pe2()
    counts = dict.fromkeys(FAR_SITE, connections) | {BLUE_ONLY: 1}
    reached = {address: Counter(sites.call(f"{customer}1", address) for _ in range(count))
               for address, count in counts.items()}
    traced = ctl("pe1", "trace", "--port", f"to-{customer}1", "--dst", FAR_SITE[0])
    return {"reached": reached,
            "stack": [entry["label"] for entry in traced.get("stack_out", [])],
            "packets": {via: count - before[via] for via, count in packets_toward_pe2().items()}}


def as_table(results: dict[str, Any]) -> str:
    lines = [f"{'FROM':<7}{'TO':<12}REACHED"]
    lines += [f"{customer + '1':<7}{address:<12}" +
              ", ".join(f"{who} ({count})" for who, count in reached.items())
              for customer, result in results.items()
              for address, reached in result["reached"].items()]
    lines.append("")
    for customer, result in results.items():
        stack, total = result["stack"], sum(result["packets"].values()) or 1
        names = ["ELI" if label == 7 else "EL" if above == 7 else str(label)
                 for above, label in zip([0, *stack], stack)]
        shares = [f"{count / total:.0%} to {via}" for via, count in result["packets"].items()]
        lines.append(f"{customer} leaves pe1 as <{', '.join(names)}>, and p1 sends "
                     f"{' and '.join(shares)}")
    return "\n".join(lines)


def check(connections: int, in_json: bool) -> None:
    with contextlib.ExitStack() as cleanup:
        sites = FarSites(cleanup)
        results = {customer: measure(sites, customer, connections) for customer in CUSTOMERS}
    print(json.dumps(results) if in_json else as_table(results))
    for customer, result in results.items():
        for address, reached in result["reached"].items():
            is_foreign = (customer, address) == ("red", BLUE_ONLY)
            if set(reached) & set(HOSTS) if is_foreign else set(reached) != {f"{customer}2"}:
                raise ToolError(f"{customer}'s calls to {address} did not end where they should")
