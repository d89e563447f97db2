"""Linux hosts, with their own tools, across three routers.

    west --- pe1 ==(two links)== p --- pe2 --- east

Every neighbour is resolved on the wire, and p has no IP route beyond its own links.
"""

import hashlib
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.configs import capable, path, policy, swap
from harness.programs import PATIENCE_S, wait_for

TO_WEST, TO_EAST = 16001, 16002
WEST, TWIN_A, TWIN_B, CORE, EAST = range(1, 6)
BOTH = pytest.mark.parametrize("version", [4, 6])


def address(version, link, end):
    return f"10.0.{link}.{end}" if version == 4 else f"2001:db8:{link}::{end}"


def prefixes(link, end):
    return [address(4, link, end) + "/24", address(6, link, end) + "/64"]


def subnets(*links):
    return [p for link in links for p in (f"10.0.{link}.0/24", f"2001:db8:{link}::/64")]


def router(name, ends, **tables):
    """`ends` maps each link to this router's end of it. Port and next hop are named after it."""
    return {
        "version": 1, "router": {"name": name},
        "ports": {f"l{link}": {"device": f"net_af_packet{link},iface=l{link}",
                               "mpls": link not in (WEST, EAST), "addresses": prefixes(link, end)}
                  for link, end in ends.items()},
        "nexthops": {f"l{link}": {"port": f"l{link}",
                                  "address": address(6 if link == CORE else 4, link, 3 - end)}
                     for link, end in ends.items() if link not in (WEST, EAST)},
        **capable(TO_WEST, TO_EAST), **tables}


def edge(name, ends, own_label, far_label, far_links, via):
    return router(name, ends, policies={"far": policy(far_label, via=via)},
                  labels={str(own_label): {"local": True}},
                  routes={prefix: {"policy": "far"} for prefix in subnets(*far_links)})


class Chain:
    def __init__(self, network, daemon):
        self.ns = {name: network.namespace(name) for name in ("west", "pe1", "p", "pe2", "east")}
        self.west, self.east = self.ns["west"], self.ns["east"]
        for link, left, right in [(WEST, "west", "pe1"), (TWIN_A, "pe1", "p"), (TWIN_B, "pe1", "p"),
                                  (CORE, "p", "pe2"), (EAST, "pe2", "east")]:
            network.veth(self.ns[left], f"l{link}", self.ns[right], f"l{link}")
        for host, link, end in (self.west, WEST, 1), (self.east, EAST, 2):
            host.sysctl(f"net.ipv6.conf.l{link}.disable_ipv6", 0)
            for version, prefix in zip((4, 6), prefixes(link, end)):
                host.ip("address", "add", prefix, "dev", f"l{link}")
                host.ip("route", "add", "default", "via", address(version, link, 3 - end))

        twins = [f"l{TWIN_A}", f"l{TWIN_B}"]
        documents = {
            "pe1": edge("pe1", {WEST: 2, TWIN_A: 1, TWIN_B: 1}, TO_WEST, TO_EAST, [EAST], twins),
            "p": router("p", {TWIN_A: 2, TWIN_B: 2, CORE: 1}, labels={
                str(TO_EAST): swap(TO_EAST, via=[f"l{CORE}"]),
                str(TO_WEST): {"paths": [path(twin, [TO_WEST]) for twin in twins]},
                "24000": {"local": True}}),
            "pe2": edge("pe2", {CORE: 2, EAST: 1}, TO_EAST, TO_WEST, [WEST], [f"l{CORE}"]),
        }
        self.routers = {name: daemon(document, netns=self.ns[name])
                        for name, document in documents.items()}
        for version in 4, 6:
            wait_for(lambda: self.ping(version, "-c1", "-w1").returncode == 0, "a first ping")

    def ping(self, version, *args):
        return self.west.run("ping", "-n", *args, address(version, EAST, 2), check=False)

    def sent_on(self, link):
        return int(self.ns["pe1"].run("cat", f"/sys/class/net/l{link}/statistics/tx_bytes").stdout)


@pytest.fixture
def chain(network, daemon):
    return Chain(network, daemon)


@BOTH
def test_ping_and_traceroute(chain, version):
    said = chain.ping(version, "-c5", "-i0.05", "-w20").stdout
    assert " 5 received" in said and "ttl=61" in said
    chain.west.run("ping", "-c1", "-w20", address(version, EAST, 1))

    said = chain.west.run("traceroute", "-e", "-n", "-q1", "-N1", "-w10",
                          address(version, EAST, 2)).stdout
    hops = [line.split() for line in said.splitlines()[1:]]
    assert len(hops) == 4, said
    assert hops[0][1] == address(version, WEST, 2)
    assert hops[1][1] in (address(version, TWIN_A, 2), address(version, TWIN_B, 2))
    assert [hop[1] for hop in hops[2:]] == [address(version, CORE, 2), address(version, EAST, 2)]
    for hop in hops[1:3]:
        stack = re.fullmatch(rf"<MPLS:L={TO_EAST},E=0,S=0,T=1/L=7,E=0,S=0,T=\d+"
                             r"/L=(\d+),E=0,S=1,T=0>", hop[2])
        assert stack and int(stack[1]) > 15, said


@BOTH
def test_path_mtu_discovery(chain, version):
    def discover(size):
        """Ping with IP packets of `size` bytes, until one is answered or the host has an MTU."""
        data = size - (28 if version == 4 else 48)
        wait_for(lambda: re.search(r"mtu|1 received",
                                   chain.ping(version, "-c1", "-w2", "-Mdo", "-s", data).stdout))
        return re.findall(r"mtu (\d+)", chain.west.ip("route", "get", address(version, EAST, 2)))

    assert discover(1488) == []
    assert discover(1489) == ["1488"]

    port = chain.routers["p"].call("config.get")["config"]["ports"][f"l{CORE}"]
    chain.routers["p"].call("config.patch", patch={"ports": {f"l{CORE}": {**port, "mtu": 1400}}})
    assert discover(1488) == ["1388"]


@pytest.mark.parametrize("size", [1472, 4000])
def test_ipv4_without_df_is_fragmented(chain, size):
    assert chain.ping(4, "-c1", "-w20", "-Mdont", "-s", size).returncode == 0
    assert "mtu" not in chain.west.ip("route", "get", address(4, EAST, 2))


def digest_of_stream(server):
    with server.accept()[0] as connection, connection.makefile("rb") as stream:
        connection.settimeout(PATIENCE_S)
        return hashlib.file_digest(stream, "sha256").digest()


@BOTH
def test_a_transfer_survives_a_cut_link_and_a_policy_change(chain, version):
    target = address(version, EAST, 2), 5001
    with chain.east.entered():
        server = socket.create_server(target,
                                      family=socket.AF_INET if version == 4 else socket.AF_INET6)
    with chain.west.entered():
        client = socket.create_connection(target, PATIENCE_S)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
    sent = hashlib.sha256()

    def transfer():
        for _ in range(32):
            block = sent.digest() * 2048
            client.sendall(block)
            sent.update(block)

    with ThreadPoolExecutor() as pool, server, client:
        received = pool.submit(digest_of_stream, server)
        transfer()
        spare, used = sorted([TWIN_A, TWIN_B], key=chain.sent_on)
        assert chain.sent_on(spare) < 100_000 < chain.sent_on(used)

        chain.ns["p"].ip("link", "set", f"l{used}", "down")
        transfer()
        assert chain.sent_on(spare) > 1_000_000

        chain.routers["pe1"].call("config.patch", patch={
            "policies": {"far": policy(24000, TO_EAST, via=[f"l{TWIN_A}", f"l{TWIN_B}"])}})
        wire = chain.ns["p"].raw(f"l{spare}")
        transfer()
        wire.receive(100, lambda f: f.shape == [24000, TO_EAST, "ELI", "EL"])

        client.shutdown(socket.SHUT_WR)
        assert received.result(PATIENCE_S) == sent.digest()

    chain.ns["p"].ip("link", "set", f"l{used}", "up")
    chain.ns["p"].ip("link", "set", f"l{spare}", "down")
    wait_for(lambda: chain.ping(version, "-c1", "-w1").returncode == 0, "the mended link")
