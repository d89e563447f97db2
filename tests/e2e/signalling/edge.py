"""A provider edge in a namespace of its own: elsrd, and an elsr-feed that runs its `bgp` section.

Its peers are on the namespace's loopback interface. Three remote routers, PE2 to PE4, have
labelled paths through one port, on which nothing is sent.
"""

import socket

import pytest

from harness.configs import capable, config, swap
from harness.frames import frame, udp
from harness.programs import PATIENCE_S, wait_for
from signalling import bgp, bgp_routes

ROUTER_ID = "192.0.2.1"
PE2, PE3, PE4 = "192.0.2.2", "192.0.2.3", "192.0.2.4"
NODE_SIDS = {PE2: 16002, PE3: 16003, PE4: 16004}
SOURCE = "feed-bgp"


def document(peers, **tables):
    """`peers` maps addresses to their keys, or lists addresses. By default they are passive."""
    peers = peers if isinstance(peers, dict) else dict.fromkeys(peers, {})
    defaults = {"passive": True, "families": list(bgp_routes.FAMILIES)}
    routes = {f"{pe}/32": {"segments": [sid]} for pe, sid in NODE_SIDS.items()}
    section = {"as": 65000, "peers": {peer: defaults | keys for peer, keys in peers.items()}}
    return config(router=tables.pop("router", {"loopbacks": {f"{ROUTER_ID}/32": {"index": 1}}}),
                  labels={sid: swap(sid) for sid in NODE_SIDS.values()},
                  routes=routes | tables.pop("routes", {}), bgp=section | tables.pop("bgp", {}),
                  **capable(*NODE_SIDS.values()), **tables)


def endpoints(entry):
    """The long form of an entry of `routes`."""
    return entry.get("endpoints", [entry])


class Edge:
    def __init__(self, namespace, daemon, lab, configuration, args=()):
        self.namespace, self.lab, self._daemon, self._args = namespace, lab, daemon, args
        self.router = daemon(configuration, netns=namespace)
        self.socket = self.router.socket
        self.start_feed()

    def start_feed(self):
        self.feed = self.lab.start("--socket", self.socket, "--retry-time", 1, *self._args,
                                   netns=self.namespace)

    def patch(self, **tables):
        self.router.call("config.patch", patch=tables)

    def change_peer(self, address, **keys):
        self.router.call("config.merge", merge={"bgp": {"peers": {address: keys}}})

    def tcp_socket(self, address):
        with self.namespace.entered():
            made = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
        self.lab.cleanup.callback(made.close)
        made.settimeout(PATIENCE_S / 4)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return made

    def connect(self, source="127.0.0.2", port=179, prepare=lambda connection: None):
        """A peer that has called, and has yet to say anything."""
        def call():
            connection = self.tcp_socket(source)
            connection.bind((source, 0))
            prepare(connection)
            try:
                connection.connect(("::1" if ":" in source else "127.0.0.1", port))
                return connection
            except ConnectionRefusedError:
                return connection.close()
        return self.lab.adopt(wait_for(call, "the feed to listen"))

    def peer(self, source="127.0.0.2", **options):
        return establish(self.connect(source), **{"router_id": f"10.0.0.{source[-1]}"} | options)

    def routes(self):
        return self.router.call("config.get", source=SOURCE)["config"].get("routes", {})

    def until(self, condition):
        """Wait until `condition` holds of BGP's routes in elsrd, or until they equal it."""
        holds = condition if callable(condition) else lambda routes: routes == condition
        try:
            wait_for(lambda: holds(self.routes()), "BGP's routes")
        except AssertionError as failure:
            held = str(self.routes())[:2000]
            raise AssertionError(f"{failure}: {held}\n{self.feed.log}") from None
        return self.routes()

    def until_prefixes(self, *keys):
        return self.until(lambda routes: set(routes) == set(keys))

    def trace(self, destination, port="in", **keys):
        return self.router.call("packet.trace", frame=frame(udp(destination, **keys)).hex(),
                                port=port)

    def stack(self, destination, **keys):
        """The labels that a packet leaves with, its EL as "EL"; or why it is dropped."""
        traced = self.trace(destination, **keys)
        if traced["outcome"] != "sent":
            return traced["reason"]
        labels = [entry["label"] for entry in traced["stack_out"]]
        return ["EL" if before == 7 else label for before, label in zip([0, *labels], labels)]


def establish(peer, families=tuple(bgp_routes.FAMILIES), capabilities=None, **options):
    if capabilities is None:
        capabilities = bgp_routes.ROUTE_REFRESH_CAPABILITY
    return peer.establish(families=[bgp_routes.FAMILIES[name] for name in families],
                          capabilities=capabilities, **options)


def updates_until_end_of_rib(peer, family):
    updates = []
    while (update := peer.expect(bgp.UPDATE))[-3:] != bgp_routes.FAMILIES[family]:
        updates += [update] * (len(update) > 30)
    return updates


@pytest.fixture(name="edge")
def edge_fixture(network, daemon, lab):
    """edge(peers, args=(), **tables) -> Edge"""
    def start(peers=("127.0.0.2",), args=(), **tables):
        return Edge(network.namespace("edge"), daemon, lab, document(peers, **tables), args)
    return start
