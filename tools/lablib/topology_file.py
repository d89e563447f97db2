"""Reads a topology file. An error names the value at fault by its JSON Pointer."""

import json
import re
from pathlib import Path
from typing import Any, Collection, NoReturn

from elsrlib import ToolError

from .topology import Router, Topology, Traffic

# "to-NAME_9" has to fit the 15 characters of an interface's name.
NAME = re.compile(r"[A-Za-z][A-Za-z0-9-]{0,9}")
PARALLEL_MAX = 9
# A link's number is one byte of its addresses.
LINKS_MAX = 255
# DPDK's default for RTE_MAX_ETHPORTS.
PORTS_MAX = 32
DEPTHS_MAX = {"erld": 32, "msd": 30}
FLAGS = ["elc", "hash_payload"]


class Members(dict[str, Any]):
    """An object that remembers a key that it was given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]):
        super().__init__(pairs)
        keys = [key for key, _ in pairs]
        self.repeated = [key for key in self if keys.count(key) > 1]


def fail(at: str, problem: str) -> NoReturn:
    raise ToolError(f"{at}: {problem}" if at else problem)


def shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."


def members(value: Any, at: str, allowed: Collection[str] = (),
            required: Collection[str] = ()) -> Members:
    if not isinstance(value, Members):
        fail(at, f"expected an object, not {shown(value)}")
    for key in value.repeated:
        fail(at, f"{shown(key)} is given twice")
    for key in value:
        if allowed and key not in allowed:
            fail(at, f"unknown key {shown(key)}; the keys are {', '.join(allowed)}")
    for key in required:
        if key not in value:
            fail(at, f"{shown(key)} is missing")
    return value


def items(value: Any, at: str, fewest: int, most: int, what: str) -> list[Any]:
    if not isinstance(value, list) or not fewest <= len(value) <= most:
        fail(at, f"expected {what}, not {shown(value)}")
    return value


def number(value: Any, at: str, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        fail(at, f"expected a whole number from {low} to {high}, not {shown(value)}")
    return value


def one_of(value: Any, at: str, names: Collection[str], kind: str) -> str:
    if not isinstance(value, str) or value not in names:
        fail(at, f"there is no {kind} {shown(value)}")
    return value


def read_node(topology: Topology, table: str, name: str, value: Any, keys: list[str]) -> Members:
    if not NAME.fullmatch(name):
        fail(f"/{table}", f"{shown(name)} is not a name: use a letter, then up to 9 letters, "
                          "digits or hyphens")
    at = f"/{table}/{name}"
    if name.lower() in map(str.lower, topology.nodes):
        fail(at, "another node has this name")
    node = members(value, at, [*keys, "at"])
    if "at" in node:
        column, row = items(node.pop("at"), f"{at}/at", 2, 2, "[column, row]")
        topology.positions[name] = (number(column, f"{at}/at/0", 0, 99),
                                    number(row, f"{at}/at/1", 0, 99))
    return node


def read_router(topology: Topology, name: str, value: Any) -> None:
    settings = read_node(topology, "routers", name, value, [*DEPTHS_MAX, *FLAGS])
    for key, setting in settings.items():
        if key in DEPTHS_MAX:
            number(setting, f"/routers/{name}/{key}", 0, DEPTHS_MAX[key])
        elif not isinstance(setting, bool):
            fail(f"/routers/{name}/{key}", f"expected true or false, not {shown(setting)}")
    topology.routers[name] = Router(**settings)


def read_link(topology: Topology, value: Any, at: str) -> None:
    link = items(value, at, 2, 3, "[node, node] or [node, node, metric]")
    a, b = (one_of(link[end], f"{at}/{end}", topology.nodes, "router or host") for end in (0, 1))
    if a == b:
        fail(at, f"{a} is linked to itself")
    if a in topology.hosts and b in topology.hosts:
        fail(at, "a host has to be linked to a router")
    if len(topology.between(a, b)) == PARALLEL_MAX:
        fail(at, f"{a} and {b} have more than {PARALLEL_MAX} links between them")
    for node in a, b:
        if node in topology.hosts and topology.ports(node):
            fail(at, f"the host {node} has a link already")
        if len(topology.ports(node)) == PORTS_MAX:
            fail(at, f"{node} has more than {PORTS_MAX} links")
    topology.connect(a, b, number(link[2], f"{at}/2", 1, 65535) if link[2:] else 1)


def read_traffic(topology: Topology, value: Any, at: str) -> None:
    entry = members(value, at, ["from", "to", "segments"], ["from", "to"])
    source, sink = (one_of(entry[key], f"{at}/{key}", topology.hosts, "host")
                    for key in ("from", "to"))
    ingress, egress = topology.uplink(source).peer, topology.uplink(sink).peer
    if ingress == egress:
        fail(at, f"{source} and {sink} are both on {ingress}, so no label would be imposed")
    segments = items(entry.get("segments", [egress]), f"{at}/segments", 1, DEPTHS_MAX["msd"],
                     f"a list of 1 to {DEPTHS_MAX['msd']} routers")
    for index, (before, segment) in enumerate(zip([ingress, *segments], segments)):
        if one_of(segment, f"{at}/segments/{index}", topology.routers, "router") == before:
            fail(f"{at}/segments/{index}", f"the traffic is at {segment} already")
    if segments[-1] != egress:
        fail(f"{at}/segments", f"the last segment has to be {egress}, the router of {sink}")
    if len(segments) > topology.routers[ingress].msd:
        fail(at, f"{ingress} has an msd of {topology.routers[ingress].msd}, and the segments "
                 f"need {len(segments)}")
    for other in topology.traffic:
        same_route = (topology.uplink(other.source).peer, other.sink) == (ingress, sink)
        if same_route and other.segments != segments:
            fail(at, f"{ingress} already reaches {sink} by other segments")
    topology.traffic.append(Traffic(source, sink, segments))


def check_nodes(topology: Topology) -> None:
    first = topology.nodes[0]
    reached = topology.distances(first)
    for node in topology.nodes:
        at = f"/{'hosts' if node in topology.hosts else 'routers'}/{node}"
        if not topology.ports(node):
            fail(at, "it has no link")
        if node not in reached:
            fail(at, f"no path joins it to {first}")
        if topology.positions and node not in topology.positions:
            fail(at, '"at" is missing; give it for every node, or for none')


def parse(document: Any) -> Topology:
    tables = ["routers", "hosts", "links", "traffic"]
    top = members(document, "", tables, tables)
    topology = Topology()
    for name, value in members(top["routers"], "/routers").items():
        read_router(topology, name, value)
    for name, value in members(top["hosts"], "/hosts").items():
        read_node(topology, "hosts", name, value, [])
        topology.hosts.append(name)
    links = items(top["links"], "/links", 1, LINKS_MAX, f"a list of 1 to {LINKS_MAX} links")
    for index, value in enumerate(links):
        read_link(topology, value, f"/links/{index}")
    check_nodes(topology)
    traffic = items(top["traffic"], "/traffic", 1, 100, "a list of 1 to 100 entries")
    for index, value in enumerate(traffic):
        read_traffic(topology, value, f"/traffic/{index}")
    return topology


def load(file: Path) -> tuple[Topology, bytes]:
    """The topology, and the file's content."""
    try:
        content = file.read_bytes()
        return parse(json.loads(content, object_pairs_hook=Members)), content
    except json.JSONDecodeError as error:
        raise ToolError(f"{file}:{error.lineno}:{error.colno}: not JSON: {error.msg}") from None
    except OSError as error:
        raise ToolError(f"{file}: {error.strerror}") from None
    except (ValueError, RecursionError, ToolError) as error:
        raise ToolError(f"{file}: {error}") from None
