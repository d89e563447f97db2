"""Routers that speak an IGP in namespaces: elsr from its one file, and Linux hosts for its peers.

Router N has the loopbacks 10.255.0.N and 2001:db8::N, with the SID indexes N and 100 + N. Its port
toward router M is called toM. The link between A and B, the lower first, has the subnets
10.0.AB.0/24 and 2001:db8:AB::/64, where each router's host number is its own.
"""

import json

from harness.programs import PATIENCE_S, wait_for


def loopback(n, family=4):
    return f"10.255.0.{n}" if family == 4 else f"2001:db8::{n}"


def link_addresses(n, other):
    link = f"{min(n, other)}{max(n, other)}"
    return [f"10.0.{link}.{n}/24", f"2001:db8:{link}::{n}/64"]


def connect(network, links, linux):
    """A namespace for each router of `links`. Those in `linux` forward by their kernels."""
    spaces = {n: network.namespace(f"r{n}") for n in sorted({n for link in links for n in link})}
    for n in linux:
        spaces[n].sysctl("net.ipv4.ip_forward", 1)
        spaces[n].sysctl("net.ipv6.conf.all.forwarding", 1)
        for family in 4, 6:
            spaces[n].ip("address", "add", loopback(n, family), "dev", "lo")
    for a, b in links:
        network.veth(spaces[a], f"to{b}", spaces[b], f"to{a}")
        for n, other in (a, b), (b, a):
            if n in linux:
                spaces[n].sysctl(f"net.ipv6.conf.to{other}.disable_ipv6", 0)
                for address in link_addresses(n, other):
                    spaces[n].ip("address", "add", address, "dev", f"to{other}")
    return spaces


def document(n, neighbors, **sections):
    """All that router `n` needs but its protocol, which `sections` give."""
    return {
        "version": 1,
        "router": {"name": f"r{n}", "loopbacks": {f"{loopback(n)}/32": {"index": n},
                                                  f"{loopback(n, 6)}/128": {"index": 100 + n}}},
        "ports": {f"to{m}": {"device": f"net_af_packet{m},iface=to{m}", "mpls": True,
                             "addresses": link_addresses(n, m)} for m in neighbors},
        **sections,
    }


class Elsr:
    """elsrd and elsr-feed in one namespace. `daemon` and `lab` are the fixtures."""

    def __init__(self, daemon, lab, namespace, config, *feed_args):
        self.namespace = namespace
        self.daemon = daemon(config, netns=namespace)
        self._start_feed = lambda: lab.start("--socket", self.daemon.socket, *feed_args,
                                             netns=namespace)
        self.feed = self._start_feed()

    def kill_and_restart_feed(self):
        self.feed.process.kill()
        self.feed.process.wait()
        self.feed = self._start_feed()

    def table(self, name):
        return self.daemon.call("config.get", table=name)["config"].get(name, {})

    def rows(self, name):
        """The adjacencies, database or capabilities."""
        return self.daemon.call(f"{name}.list")[name]

    def merge(self, **sections):
        self.daemon.call("config.merge", merge=sections)

    def until(self, condition, what):
        try:
            return wait_for(condition, what, PATIENCE_S / 2)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n{self.feed.log}\n{self.daemon.log}\n"
                                 f"{self.rows('adjacencies')}\n{self.table('nodes')}") from None


def linux_route(namespace, address):
    """The kernel's route for exactly this address or prefix, or None."""
    family = "-6" if ":" in address else "-4"
    routes = json.loads(namespace.ip("-j", family, "route", "show", address))
    return routes[0] if routes else None
