"""Measurements as a table, or as JSON."""

import json

from .measure import Measurement
from .topology import Port, Topology


def directions(topology: Topology, results: list[Measurement]) -> list[Port]:
    """Of each link, the directions that carried something, or else the one in the file."""
    return [port for link in topology.links
            for port in [end for end in link if any(each.packets[end] for each in results)]
            or link[:1]]


def as_table(topology: Topology, results: list[Measurement]) -> str:
    rows = [["LINK", *(each.placement for each in results)]]
    rows += [[f"{port.node} > {port.name.removeprefix('to-')}",
              *(f"{each.share(port):.1%}" for each in results)]
             for port in directions(topology, results)]
    rows.append(["delivered", *(f"{each.delivered}/{each.sent}" for each in results)])
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
             for row in rows]
    for index, traffic in enumerate(topology.traffic):
        lines += ["", f"Stack from {traffic.source} to {traffic.sink}:"]
        lines += [f"  {each.placement:8} {' '.join(each.stacks[index]) or '-'}" for each in results]
    return "\n".join(lines)


def as_json(topology: Topology, results: list[Measurement]) -> str:
    return json.dumps({each.placement: {
        "sent": each.sent,
        "delivered": each.delivered,
        "stacks": each.stacks,
        "links": [{"from": port.node, "to": port.peer, "port": port.name,
                   "packets": each.packets[port]} for link in topology.links for port in link],
    } for each in results})
