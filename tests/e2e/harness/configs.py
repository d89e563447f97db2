"""Configuration documents, as plain dictionaries."""

import json

IN_MAC = "02:00:00:00:00:01"
OUT_MAC = "02:00:00:00:00:02"


def nexthop_mac(index):
    return f"02:00:00:01:{index >> 8:02x}:{index & 0xff:02x}"


def config(nexthops=4, mtu=9500, router=None, **tables):
    """A router with MPLS ports `in` and `out`, and next hops n0, n1, ... on `out`.

    Other keywords are tables. `nexthops` is a count or a table; `ports` replaces both ports.
    The devices neither receive nor send anything, so the document also suits a live daemon.
    """
    if isinstance(nexthops, int):
        nexthops = {f"n{i}": {"port": "out", "mac": nexthop_mac(i)} for i in range(nexthops)}
    ports = {
        name: {"device": f"net_null{i},no-rx=1", "mac": mac, "mtu": mtu, "mpls": True}
        for i, (name, mac) in enumerate([("in", IN_MAC), ("out", OUT_MAC)])
    }
    document = {"version": 1, "router": {"name": "dut", **(router or {})},
                "ports": ports, "nexthops": nexthops, **tables}
    return json.loads(json.dumps(document))  # a deep copy, with labels as string keys


def path(via="n0", out=(), **keys):
    return {"via": via, "out": list(out), **keys}


def swap(*out, via=("n0",)):
    """An entry of `labels` or `routes` that sends `out` to each next hop; no `out` pops."""
    return {"paths": [path(name, out) for name in via]}


def policy(*segments, via=("n0",), color=1, endpoint="192.0.2.9", **keys):
    """A policy of one list. With via=None the first segment resolves through `labels`."""
    segment_list = {"segments": list(segments)}
    if via:
        segment_list["via"] = list(via)
    return {"color": color, "endpoint": endpoint,
            "candidates": [{"lists": [segment_list]}], **keys}


def capable(*labels, erld=10, **node_keys):
    """`nodes` and `sids` in which each label is the node SID of a router that takes ELs."""
    return {
        "nodes": {f"r{label}": {"elc": True, "erld": erld, **node_keys} for label in labels},
        "sids": {str(label): {"type": "node", "node": f"r{label}"} for label in labels},
    }


def write_config(file, document):
    file.write_text(json.dumps(document, indent=1))
    return file
