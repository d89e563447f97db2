"""Each router's configuration: an IGP with segment routing, or what one would have given it."""

from dataclasses import asdict
from typing import Any

from .topology import Port, Topology

Document = dict[str, Any]

SRGB_FIRST = 16000
HOST_MTU = 1500
IGPS = ["isis", "ospfv2", "ospfv3"]
# Room for the deepest stack that elsrd imposes.
CORE_MTU = HOST_MTU + 4 * 30


def node_sids(topology: Topology) -> dict[str, int]:
    return {name: SRGB_FIRST + index for index, name in enumerate(topology.routers, 1)}


def is_core(topology: Topology, port: Port) -> bool:
    return port.node in topology.routers and port.peer in topology.routers


def mtu(topology: Topology, port: Port) -> int:
    return CORE_MTU if is_core(topology, port) else HOST_MTU


def nodes_table(topology: Topology) -> Document:
    def links(name: str) -> list[Document]:
        ports = [port for port in topology.ports(name) if is_core(topology, port)]
        return [{"to": port.peer, "metric": port.metric} for port in ports]

    return {name: {"elc": router.elc, "erld": router.erld, "msd": router.msd, "links": links(name)}
            for name, router in topology.routers.items()}


def labels_table(topology: Topology, name: str) -> Document:
    """No router asks for penultimate-hop popping, so a segment's label goes all the way."""
    return {str(label): {"local": True} if target == name else
            {"paths": [{"via": port.name, "out": [label]}
                       for port in topology.next_hops(target)[name]]}
            for target, label in node_sids(topology).items()}


def host_tables(topology: Topology, name: str) -> Document:
    """A router with a host has routes to all hosts. The others know only labels."""
    sids = node_sids(topology)
    chosen = {each.sink: each.segments for each in topology.traffic
              if topology.uplink(each.source).peer == name}
    uplinks = [topology.uplink(host) for host in topology.hosts]
    policies, routes = {}, {}
    for uplink in uplinks if any(uplink.peer == name for uplink in uplinks) else []:
        route: Document = {"paths": [{"via": topology.far_end(uplink).name}]}
        if uplink.peer != name:
            segments = [sids[router] for router in chosen.get(uplink.node, [uplink.peer])]
            route = {"policy": f"to-{uplink.node}"}
            policies[route["policy"]] = {"color": 1, "endpoint": topology.far_end(uplink).ipv4,
                                         "candidates": [{"lists": [{"segments": segments}]}]}
        routes[f"{uplink.ipv4}/32"] = routes[f"{uplink.ipv6}/128"] = route
    return {"policies": policies, "routes": routes}


def sids_table(topology: Topology) -> Document:
    return {str(label): {"type": "node", "node": node}
            for node, label in node_sids(topology).items()}


def router_id(topology: Topology, name: str) -> str:
    return f"10.255.0.{node_sids(topology)[name] - SRGB_FIRST}"


def loopback(topology: Topology, name: str) -> str:
    if topology.igp == "ospfv3":
        return f"fd00:ffff::{node_sids(topology)[name] - SRGB_FIRST}/128"
    return f"{router_id(topology, name)}/32"


def add_igp(document: Document, topology: Topology, name: str) -> None:
    """The router is told nothing of the others. Its feed learns their SIDs, links and ERLDs."""
    index = node_sids(topology)[name] - SRGB_FIRST
    ports = topology.ports(name)
    section: Document = {"ports": {
        port.name: {"network": "point-to-point", "metric": port.metric, "hello_s": 1, "dead_s": 10}
        if is_core(topology, port) else {"passive": True} for port in ports}}
    if topology.igp == "isis":
        section.update(net=f"49.0001.0000.0000.{index:04}.00", level="2")
    document[str(topology.igp)] = section
    document["router"].update(router_id=router_id(topology, name),
                              loopbacks={loopback(topology, name): {"index": index}})
    document["nexthops"] = {port.name: document["nexthops"][port.name]
                            for port in ports if not is_core(topology, port)}
    for table in "nodes", "sids", "labels":
        del document[table]


def prediction_input(topology: Topology) -> Document:
    """For `elsrctl predict`. Loads come out as shares of all the lab's flows."""
    return {"nodes": nodes_table(topology), "sids": sids_table(topology), "policies": {
        f"{index}-{each.source}-{each.sink}": {
            "headend": topology.uplink(each.source).peer, "segments": each.segments,
            "traffic": 1 / len(topology.traffic)}
        for index, each in enumerate(topology.traffic, 1)}}


def router_config(topology: Topology, name: str) -> Document:
    ports = topology.ports(name)
    document = {
        "version": 1,
        "router": {"name": name, **asdict(topology.routers[name])},
        "ports": {port.name: {"device": f"net_af_packet{index},iface={port.name}",
                              "mac": port.mac, "mtu": mtu(topology, port),
                              "mpls": is_core(topology, port), "addresses": port.addresses}
                  for index, port in enumerate(ports)},
        # With fixed MACs no ARP or neighbour discovery gets into the counts.
        "nexthops": {port.name: {"port": port.name, "mac": topology.far_end(port).mac}
                     for port in ports},
        "nodes": nodes_table(topology),
        "sids": sids_table(topology),
        "labels": labels_table(topology, name),
        **host_tables(topology, name),
    }
    if topology.igp:
        add_igp(document, topology, name)
    return document
