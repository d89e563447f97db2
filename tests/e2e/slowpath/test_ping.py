"""`elsrctl ping` and `traceroute` from the router, and `trace` of a ping to it."""

import json
import re

import pytest

from harness.configs import capable, config, policy, swap
from harness.daemon import RpcError

QUICK = ["--wait", "20"]


@pytest.fixture
def chain(star, network):
    """The router, a Linux router with an MTU of 1300 beyond it, and a host."""
    middle = star.host("lan", ["10.0.1.1/24", "2001:db8:1::1/64"],
                       ["10.0.1.2/24", "2001:db8:1::2/64"])
    far = network.namespace("far")
    network.veth(middle, "eth1", far, "eth0", mtu=1300, ipv6=True)
    for key, value in {"ipv4.ip_forward": 1, "ipv6.conf.all.forwarding": 1,
                       "ipv4.icmp_ratemask": 0, "ipv6.icmp.ratelimit": 0}.items():
        middle.sysctl("net." + key, value)
    for prefix, length in ("10.0.2.", 24), ("2001:db8:2::", 64):
        middle.ip("address", "add", f"{prefix}1/{length}", "dev", "eth1")
        far.ip("address", "add", f"{prefix}2/{length}", "dev", "eth0")
        far.ip("route", "add", "default", "via", prefix + "1")
    return star.start(
        nexthops={"v4": {"port": "lan", "address": "10.0.1.2"},
                  "v6": {"port": "lan", "address": "2001:db8:1::2"}},
        routes={"10.0.2.0/24": swap(via=["v4"]), "2001:db8:2::/64": swap(via=["v6"])})


def probe(router, **params):
    return router.call("ping.send", **{"timeout_ms": 20000, **params})


@pytest.mark.parametrize("own, middle, far", [("10.0.1.1", "10.0.1.2", "10.0.2.2"), (
    "2001:db8:1::1", "2001:db8:1::2", "2001:db8:2::2")])
def test_ping_and_traceroute_through_linux(chain, own, middle, far):
    lines = chain.ctl("ping", far, "--count", 2, "--interval", "0.01", *QUICK).stdout.splitlines()
    assert lines[0] == f"ping {far} from {own}, 56 bytes of data"
    assert re.fullmatch(rf"2: reply from {far}, ttl 63, [\d.]+ ms", lines[2])
    assert lines[3].startswith("2 sent, 2 received, 0% lost; min/avg/max ")
    hops = chain.ctl("traceroute", far, *QUICK).stdout.splitlines()[1:]
    assert [(*hop.split()[:2], hop.count(" ms")) for hop in hops] == [
        ("1", middle, 3), ("2", far, 3)]
    assert probe(chain, address=own)["outcome"] == "reply"
    for size, reporter, mtu in (1400, middle, 1300), (1500, own, 1500):
        done = chain.ctl("ping", far, "--count", 1, "--size", size, "--dont-fragment", *QUICK,
                         status=1)
        assert f"1: too big, MTU {mtu}, from {reporter}\n" in done.stdout


def test_what_ping_says_when_there_is_no_way(chain):
    assert probe(chain, address="10.0.2.2", size=4000)["outcome"] == "reply"
    assert probe(chain, address="fe80::ff:fe00:aa00", port="lan")["outcome"] == "reply"
    assert probe(chain, address="10.0.1.99", timeout_ms=10)["outcome"] == "timeout"
    silent = probe(chain, address="10.0.1.99")
    assert (silent["outcome"], silent["reason"], silent["from"]) == (
        "unreachable", "host", "10.0.1.1")
    for params, message in [
            ({"address": "192.0.2.1"}, "no route to 192.0.2.1"), ({}, "address"),
            ({"address": "224.0.0.5"}, "one host"), ({"address": "fe80::1"}, 'needs a "port"'),
            ({"address": "10.0.1.2", "source": "10.0.1.3"}, "not an address of this router"),
            ({"address": "10.0.1.2", "vrf": "red"}, 'VRF called "red"'),
            ({"policy": "p"}, 'no policy "p"')]:
        with pytest.raises(RpcError) as refusal:
            probe(chain, **params)
        assert message in refusal.value.message


def test_into_a_policy_and_across_a_vpn(network, daemon):
    """pe1, p and pe2 in a row. p has no route to pe1, so its errors go on along the LSP."""
    ns = network.namespace("row")
    for a, b in ("a", "b"), ("c", "d"), ("e", "f"):
        network.veth(ns, a, ns, b)

    def start(name, ports, peers, loopback, **tables):
        return daemon({"version": 1, "router": {"name": name, "loopbacks": {loopback: {}}},
                       "ports": {port: {"device": f"net_af_packet{i},iface={port}", **keys}
                                 for i, (port, keys) in enumerate(ports.items())},
                       "nexthops": {port: {"port": port, "address": peer}
                                    for port, peer in peers.items()}, **tables}, netns=ns)

    def core(address):
        return {"mpls": True, "addresses": [address + "/24"]}

    def edge(own, other, via):
        return {"vrfs": {"red": {"label": 30000 + own}}, **capable(16002, 16001),
                "labels": {str(16000 + own): {"local": True},
                           str(16000 + other): swap(16000 + other, via=[via])},
                "policies": {"to": policy(16000 + other, via=None, endpoint=f"192.0.2.{other}")},
                "routes": {f"192.0.2.{other}/32": {"policy": "to"}, f"red/10.9.{other}.0/24": {
                    "policy": "to", "service_label": 30000 + other}}}
    pe1 = start("pe1", {"a": core("10.0.1.1"), "e": {"vrf": "red", "addresses": ["10.9.1.1/24"]}},
                {"a": "10.0.1.2"}, "192.0.2.1/32", **edge(1, 2, "a"))
    start("p", {"b": core("10.0.1.2"), "c": core("10.0.2.2")}, {"b": "10.0.1.1", "c": "10.0.2.1"},
          "192.0.2.3/32", labels={"16001": swap(16001, via=["b"]), "16002": swap(16002, via=["c"])})
    start("pe2", {"d": core("10.0.2.1"), "f": {"vrf": "red", "addresses": ["10.9.2.1/24"]}},
          {"d": "10.0.2.2"}, "192.0.2.2/32", **edge(2, 1, "d"))

    def trace(*args):
        done = pe1.ctl("--json", "traceroute", "--probes", 1, *QUICK, *args)
        return [json.loads(line) for line in done.stdout.splitlines()]
    first, last = trace("--policy", "to")
    assert first["stack"][:2] == [16002, 7] and first["labels"] == first["stack"]
    assert (first["source"], first["from"], last["from"]) == ("192.0.2.1", "10.0.1.2", "192.0.2.2")
    assert probe(pe1, policy="to", flow=1)["stack"][2] != first["stack"][2]
    first, last = trace("--vrf", "red", "10.9.2.1")
    assert (first["source"], first["labels"][-1], last["from"]) == ("10.9.1.1", 30002, "10.9.2.1")
    assert re.search(r" 1  10.0.1.2 \[16002, ELI, EL \d+\]  ",
                     pe1.ctl("traceroute", "--policy", "to", *QUICK).stdout)


def test_trace_says_that_a_ping_to_the_router_is_answered(daemon):
    document = config(router={"loopbacks": {"192.0.2.9/32": {}}})
    document["ports"]["in"]["addresses"] = ["10.0.0.1/24", "2001:db8:a::1/64"]
    router = daemon(document)
    for address, protocol in ("10.0.0.1", "icmp"), ("192.0.2.9", "icmp"), ("2001:db8:a::1", "58"):
        done = router.ctl("trace", "--port", "in", "--dst", address, "--protocol", protocol)
        assert done.stdout.endswith("outcome    answered by the router: echo reply\n")
    assert "answered" not in router.ctl("trace", "--dst", "10.0.0.1", "--protocol", "tcp").stdout
