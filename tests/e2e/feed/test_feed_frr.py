"""elsr-feed --listen beside FRR: r1 - r2 - r3 in a row, with the feed on r1."""

import re

import pytest

from harness.configs import write_config
from signalling.feed import lab_fixture  # noqa: F401
from signalling.peers import Frr

SRGB_FIRST = {1: 16000, 2: 20000, 3: 16000}
LAST_HOP = {1: "", 2: "no-php-flag", 3: "explicit-null"}
INTERFACES = {1: ["to2"], 2: ["to1", "to3"], 3: ["to2"]}


def segment_routing(n):
    return f"""
 segment-routing on
 segment-routing global-block {SRGB_FIRST[n]} {SRGB_FIRST[n] + 999}
 segment-routing node-msd {n + 5}
 segment-routing prefix 10.255.0.{n}/32 index {n} {LAST_HOP[n]}
"""


def isis_config(n, interfaces=None):
    return f"""hostname r{n}
router isis core
 lsp-gen-interval 1
 spf-interval 1
 is-type level-2-only
 net 49.0001.0000.0000.000{n}.00
{segment_routing(n)}
interface lo
 ip router isis core
 isis passive
""" + "".join(f"""interface {name}
 ip router isis core
 isis network point-to-point
 isis hello-interval 1
 isis csnp-interval 1
 isis psnp-interval 1
""" for name in interfaces or INTERFACES[n])


def ospf_config(n):
    return "".join(f"""interface {name}
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf retransmit-interval 1
""" for name in INTERFACES[n]) + f"""router ospf
 ospf router-id 10.255.0.{n}
 network 10.0.0.0/8 area 0
 timers throttle lsa all 10
 timers lsa min-arrival 0
 capability opaque
 router-info area
{segment_routing(n)}
"""


@pytest.mark.parametrize("daemon_name, config_of, router", [
    ("isisd", isis_config, "router isis core"),
    ("ospfd", ospf_config, "router ospf"),
], ids=["isis", "ospf"])
def test_tables_follow_frr(network, lab, daemon_name, config_of, router):
    spaces = {n: network.namespace(f"r{n}") for n in (1, 2, 3)}
    for a, b in (1, 2), (2, 3):
        network.veth(spaces[a], f"to{b}", spaces[b], f"to{a}")
        spaces[a].ip("address", "add", f"10.0.{a}{b}.{a}/24", "dev", f"to{b}")
        spaces[b].ip("address", "add", f"10.0.{a}{b}.{b}/24", "dev", f"to{a}")
    for n, space in spaces.items():
        space.ip("address", "add", f"10.255.0.{n}/32", "dev", "lo")
    own = write_config(lab.directory / "own.json", {
        "router": {"name": "r1"}, "ports": {"core": {"addresses": ["10.0.12.1/24"]}, "edge": {}}})
    feed = lab.start("--listen", "to2", "--self", "r1", "--print", "--config", own,
                     *(f"--name=10.255.0.{n}=r{n}" for n in spaces), netns=spaces[1])
    routers = {n: Frr(lab.cleanup, space, daemon_name, config_of(n)) for n, space in spaces.items()}

    tables = feed.until(lambda t: {"16002", "16003"} <= t.labels.keys() and "msd" in t.nodes["r3"])
    assert tables.nexthops == {"r2": {"port": "core", "address": "10.0.12.2"}}
    assert (tables.out(16002), tables.out(16003)) == ({"r2": [20002]}, {"r2": [20003]})
    assert tables.nodes["r3"]["msd"] == 8 and not {"elc", "erld"} & tables.nodes["r3"].keys()
    assert ("reserved type 0" in feed.log) == (daemon_name == "ospfd")

    routers[2].configure(router, "segment-routing global-block 30000 30999")
    feed.until(lambda t: "16003" in t.labels and t.out(16003) == {"r2": [30003]})
    spaces[2].ip("link", "set", "to3", "down")
    feed.until(lambda t: "16003" not in t.labels and "16002" in t.labels)
    assert "malformed" not in feed.log


def test_parallel_isis_links_get_the_adjacency_sids_that_frr_gave_them(network, lab):
    spaces = {n: network.namespace(f"r{n}") for n in (1, 2)}
    subnets = {"east": "10.0.9", "west": "10.0.3"}
    for name, subnet in subnets.items():
        network.veth(spaces[1], name, spaces[2], name)
        for n, space in spaces.items():
            space.ip("address", "add", f"{subnet}.{n}/24", "dev", name)
    for n, space in spaces.items():
        space.ip("address", "add", f"10.255.0.{n}/32", "dev", "lo")
    own = write_config(lab.directory / "own.json", {
        "ports": {name: {"addresses": [f"{subnet}.1/24"]} for name, subnet in subnets.items()}})
    feed = lab.start("--listen", "east", "--listen", "west", "--self", "10.255.0.1", "--print",
                     "--config", own, netns=spaces[1])
    routers = {n: Frr(lab.cleanup, space, "isisd", isis_config(n, subnets))
               for n, space in spaces.items()}

    tables = feed.until(lambda t: {"15000", "15001", "16002"} <= t.labels.keys() and
                        len(t.out(16002)) == 2)
    told = re.findall(r"Interface: (\w+),.*?Adjacency-SID: (\d+)",
                      routers[1].show("show isis neighbor detail").stdout, re.S)
    assert len(told) == 2
    for name, label in told:
        assert [tables.nexthops[via] for via in tables.out(label)] == \
            [{"port": name, "address": f"{subnets[name]}.2"}]
