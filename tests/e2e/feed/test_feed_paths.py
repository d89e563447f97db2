"""elsr-feed --self: shortest paths, outgoing labels, and the port of each next hop."""

import itertools
import math
import random

import pytest

from signalling import isis, ospf, wire
from signalling.feed import read
from signalling.ospf import POINT_TO_POINT, TRANSIT

PHP, NO_PHP, EXPLICIT_NULL = 0x40, 0x60, 0x70


def router(n, *tlvs, ranges=((16000, 8000),), sid_flags=PHP, **header):
    """rN, with loopback 10.0.0.N at index N."""
    return isis.lsp(n, isis.hostname(f"r{n}"),
                    isis.capability(f"10.0.0.{n}", *[isis.srgb(*ranges)] * bool(ranges)),
                    isis.prefix(f"10.0.0.{n}/32", isis.prefix_sid(n, sid_flags)), *tlvs, **header)


def links(*neighbors, metric=10, **keys):
    return [isis.neighbor(n, metric, **keys) for n in neighbors]


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_against_floyd_warshall(seed):
    rng = random.Random(seed)
    routers = range(1, 13)
    base = {n: 1000 * rng.randint(16, 20) for n in routers}
    flags = {n: rng.choice([PHP, NO_PHP, EXPLICIT_NULL]) for n in routers}
    lan = rng.sample(routers, 4)
    metric, tlvs = {}, {n: [] for n in routers}
    for a, b in rng.sample(list(itertools.combinations(routers, 2)), 18):
        if a not in lan or b not in lan:
            for near, far in (a, b), (b, a):
                metric[near, far] = rng.randint(1, 3)
                tlvs[near] += links(far, metric=metric[near, far])
    for n in lan:
        cost = rng.randint(1, 3)
        tlvs[n] += links(lan[0], metric=cost, circuit=1)
        metric.update({(n, other): cost for other in lan if other != n})

    distance = {(a, b): 0 if a == b else metric.get((a, b), math.inf) for a in routers
                for b in routers}
    for k, a, b in itertools.product(routers, repeat=3):
        distance[a, b] = min(distance[a, b], distance[a, k] + distance[k, b])

    def out(hop, to):
        return {PHP: [], EXPLICIT_NULL: [0]}.get(flags[to] if hop == to else None, [base[hop] + to])

    me = lan[1]
    tables = read([isis.lsp(lan[0], *links(*lan, metric=0), circuit=1)] +
                  [router(n, *tlvs[n], ranges=[(base[n], 100)], sid_flags=flags[n])
                   for n in routers],
                  "--self", f"r{me}")
    assert tables.labels[str(base[me] + me)] == {"local": True}
    for to in set(routers) - {me}:
        assert {(to, int(link["to"][1:])): link["metric"]
                for link in tables.nodes[f"r{to}"].get("links", [])} == \
            {ends: cost for ends, cost in metric.items() if ends[0] == to}
        if distance[me, to] == math.inf:
            assert str(base[me] + to) not in tables.labels
            continue
        assert tables.out(base[me] + to) == {
            f"r{hop}": out(hop, to) for hop in routers
            if metric.get((me, hop), math.inf) + distance[hop, to] == distance[me, to]}
        assert tables.routes[f"10.0.0.{to}/32"] == {"segments": [base[me] + to]}


def test_indexes_count_through_the_next_hops_ranges():
    """The example of RFC 8667 section 3.1."""
    indexes = 0, 99, 100, 199, 200, 300
    far = isis.lsp(3, *links(2), *(isis.prefix(f"10.1.{i // 100}.{i % 100}/32", isis.prefix_sid(i))
                                   for i in indexes))
    tables = read([router(1, *links(2)),
                   router(2, *links(1, 3), ranges=[(100, 100), (1000, 100), (500, 100)]), far],
                  "--self", "r1")
    assert [tables.out(16000 + i)["r2"] for i in indexes[:-1]] == \
        [[100], [199], [1000], [1099], [500]]
    assert "16300" not in tables.labels
    assert tables.routes["10.1.3.0/32"] == {"paths": [{"via": "r2", "out": []}]}


def square(r2):
    """r1 reaches r4 through r2 and through r3."""
    return read([router(1, *links(2, 3)), r2, router(3, *links(1, 4)), router(4, *links(2, 3))],
                "--self", "r1")


@pytest.mark.parametrize("r2", [
    router(2, *links(1, 4), ranges=()),
    router(2, *links(1, 4), flags=0x07),
    router(2, *links(1)),
    router(2, *links(1), *links(4, metric=0xFFFFFF)),
], ids=["no-srgb", "overloaded", "one-way", "maximum-metric"])
def test_a_neighbor_that_cannot_carry_a_segment_is_left_out(r2):
    assert square(router(2, *links(1, 4))).out(16004).keys() == {"r2", "r3"}
    tables = square(r2)
    assert tables.out(16004) == {"r3": [16004]} and tables.out(16002) == {"r2": []}


def test_ipv6_follows_its_own_topology():
    ipv6 = isis.prefix("2001:db8::3/128", isis.prefix_sid(103, EXPLICIT_NULL), topology=2)
    tables = read([router(1, *links(2, 3), *links(2, topology=2)),
                   router(2, *links(1, 3), *links(1, 3, topology=2)),
                   router(3, *links(1, 2), *links(2, topology=2), ipv6)], "--self", "r1")
    assert tables.out(16003) == {"r3": []} and tables.out(16103) == {"r2": [16103]}


def test_level_1_comes_first_and_the_attached_bit_gives_a_default_route():
    shared = "10.7.0.0/16"
    level_1 = [router(1, *links(2), level=1),
               router(2, *links(1), isis.prefix(shared, metric=500), level=1, flags=0x0B)]
    assert read(level_1, "--self", "r1").via("0.0.0.0/0") == ["r2"]
    level_2 = [router(1, *links(3), isis.prefix(shared, metric=510)),
               router(3, *links(1), isis.prefix(shared))]
    assert read(level_1 + level_2, "--self", "r1").via(shared) == ["r2"]


def test_ospf_route_types_in_order_of_preference():
    me, near, far, outside = "10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.9"
    border_and_boundary = 3
    tables = read([ospf.update(
        2, ospf.v2_router(me, (POINT_TO_POINT, near, "10.1.2.1", 1),
                          (TRANSIT, "10.1.3.3", "10.1.3.1", 50)),
        ospf.v2_router(near, (POINT_TO_POINT, me, "10.1.2.2", 1), roles=border_and_boundary),
        ospf.v2_router(far, (TRANSIT, "10.1.3.3", "10.1.3.3", 50), ospf.v2_stub("10.5.1.0/24", 9),
                       roles=border_and_boundary),
        ospf.v2_network(far, "10.1.3.3/24", me, far),
        ospf.v2_distant(3, near, "10.5.1.0/24", 1),
        ospf.v2_distant(3, far, "10.5.2.0/24", 900), ospf.v2_distant(5, near, "10.5.2.0/24", 1),
        ospf.v2_distant(5, far, "10.5.3.0/24", 900),
        ospf.v2_distant(5, near, "10.5.3.0/24", 1, type_2=True),
        ospf.v2_distant(5, far, "10.5.4.0/24", 1, type_2=True),
        ospf.v2_distant(5, near, "10.5.4.0/24", 2, type_2=True),
        ospf.v2_distant(4, far, f"{outside}/32", 5), ospf.v2_distant(5, outside, "10.5.5.0/24", 1),
        ospf.v2_distant(3, far, "10.5.6.0/24", 0xFFFFFF))], "--self", me)
    assert {prefix: tables.via(prefix) for prefix in tables.routes} == \
        {f"10.5.{n}.0/24": [far] for n in range(1, 6)}
    assert tables.nexthops[far]["address"] == "10.1.3.3"


def test_ospfv3_next_hops_are_link_local():
    me, other = "10.0.0.1", "10.0.0.2"
    tables = read([ospf.update(
        3, ospf.v3_router(me, ospf.v3_link(other, 5, 3, 8), extended=True),
        ospf.v3_router(other, ospf.v3_link(me, 5, 8, 3), extended=True),
        ospf.v3_link_lsa(other, 7, "fe80::7"), ospf.v3_link_lsa(other, 8, "fe80::8"),
        *(ospf.v3_information(n, ospf.srgb((16000, 100))) for n in (me, other)),
        ospf.v3_intra_area(other, "2001:db8::2/128", 0x20, ospf.v3_prefix_sid(2, 0x50),
                           extended=True))],
        "--self", me)
    assert tables.nexthops[other]["address"] == "fe80::8" and tables.out(16002) == {other: [2]}


def ports(**addresses):
    return {"router": {"name": "r1"},
            "ports": {name: {"device": "net_null0", "mpls": True,
                             "addresses": [text] if text else []}
                      for name, text in addresses.items()}}


def test_parallel_links_each_get_their_port():
    def ends(local, label):
        return isis.tlv(6, wire.address(local)), isis.adjacency_sid(label)

    tables = read([router(1, *(isis.neighbor(2, 10, *ends(f"10.1.{n}.1", 15000 + n))
                               for n in (1, 2))),
                   router(2, *(isis.neighbor(1, 10, *ends(f"10.1.{n}.2", 15000 + n))
                               for n in (2, 1)))],
                  "--self", "r1", config=ports(a="10.1.1.1/24", b="10.1.2.1/24"))
    assert tables.nexthops == {"r2@10.1.1.2": {"port": "a", "address": "10.1.1.2"},
                               "r2@10.1.2.2": {"port": "b", "address": "10.1.2.2"}}
    assert tables.out(16002).keys() == tables.nexthops.keys()
    assert tables.out(15002) == {"r2@10.1.2.2": []}


def address_list(*texts):
    return isis.tlv(132, b"".join(map(wire.address, texts)))


def local_address(text):
    return isis.tlv(6, wire.address(text))


TWO_PORTS = ports(a="10.1.1.1/24", b="10.1.2.1/24")
TWO_NEXTHOPS = {"r2@10.1.1.2": {"port": "a", "address": "10.1.1.2"},
                "r2@10.1.2.2": {"port": "b", "address": "10.1.2.2"}}
SUBNETS = [isis.prefix(f"10.1.{n}.0/24", metric=10) for n in (1, 2)]
HELLOS = [isis.hello(2, f"fe80::{n}", f"10.1.{n}.2", circuit=n, to=1) for n in (1, 2)]


def twin_links(*heard, near=lambda n: b"", far=lambda n: b"", r1=SUBNETS, r2=SUBNETS,
               metrics=(10, 10), order=(1, 2), config=TWO_PORTS):
    """r1's tables, with links 1 and 2 to r2. Link N is 10.1.N.0/24, and has Adj-SID 15000 + N."""
    return read([router(1, *r1, *(isis.neighbor(2, metrics[n - 1], near(n),
                                                isis.adjacency_sid(15000 + n)) for n in order)),
                 router(2, *r2, *(isis.neighbor(1, 10, far(n)) for n in (2, 1))), *heard],
                "--self", "r1", config=config)


def assert_each_link_is_itself(tables):
    assert tables.nexthops == TWO_NEXTHOPS
    assert [tables.out(15000 + n) for n in (1, 2)] == [{name: []} for name in TWO_NEXTHOPS]


@pytest.mark.parametrize("heard, keys", [
    (HELLOS, {}),
    ([isis.hello(2, f"10.1.{n}.2", circuit=3 - n) for n in (1, 2)], {}),
    ([], {"r2": [address_list("10.1.2.2", "10.1.1.2"), *SUBNETS]}),
    ([], {"far": lambda n: local_address(f"10.1.{n}.2")}),
], ids=["three-way-hellos", "hellos", "address-list", "far-addresses"])
def test_parallel_links_that_say_nothing_of_themselves_follow_the_order_of_subnets(heard, keys):
    tables = twin_links(*heard, **keys)
    assert_each_link_is_itself(tables)
    assert tables.out(16002).keys() == TWO_NEXTHOPS.keys() and "in the order" in tables.log


@pytest.mark.parametrize("keys", [
    {"near": lambda n: local_address(f"10.1.{n}.1")},
    {"near": lambda n: local_address(f"10.1.{n}.1"), "r1": [isis.prefix("10.0.0.0/8")]},
    {"near": lambda n: local_address(f"10.1.{n}.1"), "r1": []},
    {"near": lambda n: isis.tlv(8, wire.address(f"10.1.{n}.2"))},
    {"near": lambda n: isis.tlv(4, wire.number(70 + n, 4) + wire.number(n, 4))},
    {"metrics": (10, 20), "r1": [isis.prefix(f"10.1.{n}.0/24", metric=10 * n) for n in (1, 2)]},
], ids=["address", "covered-address", "no-subnets", "remote-address", "identifiers", "metrics"])
def test_what_tells_parallel_links_apart_outweighs_their_order(keys):
    tables = twin_links(*HELLOS, order=(2, 1), **keys)
    assert_each_link_is_itself(tables)
    assert tables.log == ""


def test_parallel_lans_are_told_apart_by_their_hellos():
    lans = [isis.neighbor(2, 10, circuit=1), isis.neighbor(2, 20, circuit=2)]
    tables = read([router(1, *lans, *SUBNETS[::-1]), router(2, *lans, *SUBNETS),
                   *(isis.lsp(2, *links(1, 2, metric=0), circuit=n) for n in (1, 2)),
                   *(isis.lan_hello(2, 2, n, f"10.1.{n}.2") for n in (1, 2))],
                  "--self", "r1", config=TWO_PORTS)
    assert tables.nexthops == TWO_NEXTHOPS and tables.out(16002) == {"r2@10.1.1.2": []}


@pytest.mark.parametrize("heard", [[], HELLOS[1:]], ids=["no-hello", "one-hello"])
def test_parallel_links_without_hellos_still_get_their_ports(heard):
    tables = twin_links(*heard)
    assert [[tables.nexthops[via]["port"] for via in tables.out(label)]
            for label in (15001, 15002)] == [["a"], ["b"]]
    assert len(tables.out(16002)) == 2


def test_parallel_link_local_addresses_get_no_port_by_chance():
    tables = twin_links(*(isis.hello(2, f"fe80::{n}", circuit=n) for n in (1, 2)))
    assert tables.nexthops == {}
    assert all(f"next hop r2@fe80::{n} is not used" in tables.log for n in (1, 2))


def test_a_static_entry_named_after_the_neighbor_stands_only_for_the_link_on_its_port():
    static = {"r2": {"port": "b", "mac": "02:00:00:00:00:02"}}
    tables = twin_links(*HELLOS, config={**TWO_PORTS, "nexthops": static})
    assert (tables.out(15001), tables.out(15002)) == ({"r2@10.1.1.2": []}, {"r2": []})


@pytest.mark.parametrize("heard, listed, subnets", [
    ([isis.hello(2, "10.1.2.2")], ["10.0.0.2"], SUBNETS[1:]),
    ([isis.hello(2, "10.1.2.2")], ["10.0.0.2"], []),
    ([isis.hello(2, "10.0.9.2", circuit=9, to=3), isis.hello(2, "10.1.2.2")], ["10.0.0.2"], []),
    ([], ["10.0.0.2", "10.1.2.2"], SUBNETS[1:]),
], ids=["hello", "no-subnet", "hello-to-another", "address-list"])
@pytest.mark.parametrize("cover", ["10.0.0.0/16", "10.0.0.0/8"])
def test_a_loopback_under_an_own_prefix_is_no_address_on_the_link(heard, listed, subnets, cover):
    tables = read([router(1, *links(2), isis.prefix(cover), *subnets),
                   router(2, *links(1), address_list(*listed), *subnets), *heard],
                  "--self", "r1", config=TWO_PORTS)
    assert tables.nexthops == {"r2": {"port": "b", "address": "10.1.2.2"}} and tables.log == ""


@pytest.mark.parametrize("heard, stated", [([isis.hello(2, "224.0.0.5")], b""),
                                           ([], local_address("255.255.255.255"))],
                         ids=["hello", "link"])
def test_an_address_that_is_not_unicast_is_no_next_hop(heard, stated):
    tables = read([router(1, *links(2)), router(2, isis.neighbor(1, 10, stated)), *heard],
                  "--self", "r1")
    assert tables.nexthops["r2"]["address"] == "10.0.0.2"


UNADDRESSED = [router(n, *links(3 - n), isis.prefix("10.1.2.0/24", metric=10)) for n in (1, 2)]


def test_without_addresses_in_lsps_hellos_and_shared_subnets_tell():
    config = ports(a="10.1.1.1/24", b="10.1.2.1/24")
    heard = read([*UNADDRESSED, isis.hello(2, "fe80::2", "10.1.2.2")], "--self", "r1",
                 config=config)
    assert heard.nexthops == {"r2": {"port": "b", "address": "10.1.2.2"}} and heard.log == ""
    unheard = read(UNADDRESSED, "--self", "r1", config=config)
    assert unheard.nexthops == {"r2": {"port": "b", "address": "10.0.0.2"}}
    assert "using its router ID" in unheard.log


def test_the_only_labelled_port_a_static_entry_or_a_warning():
    only = read(UNADDRESSED, "--self", "r1", config=ports(core=None))
    assert only.nexthops["r2"]["port"] == "core"

    config = ports(a=None, b=None)
    lost = read(UNADDRESSED, "--self", "r1", config=config)
    assert "16002" not in lost.labels and "next hop r2 is not used" in lost.log

    config["nexthops"] = {"r2": {"port": "b", "mac": "02:00:00:00:00:02"}}
    settled = read(UNADDRESSED, "--self", "r1", config=config)
    assert settled.out(16002) == {"r2": []} and settled.nexthops == {} and settled.log == ""


def test_elsrd_can_look_up_first_segments_whatever_its_name():
    config = {**ports(core=None), "router": {"name": "pe1"}}
    inside = read(UNADDRESSED, "--self", "10.0.0.1", config=config)
    assert inside.nodes["pe1"] == inside.nodes["r1"] and "16002" not in inside.sids
    outside = read(UNADDRESSED, config=config)
    assert outside.sids["16002"] == outside.sids["index:2"]
    assert "16002" not in read([router(1), router(2, ranges=[(20000, 100)])], config=config).sids


def test_stand_in_ports_are_said_to_be_such():
    tables = read([*UNADDRESSED, isis.hello(2, "10.1.2.2")], "--self", "r1")
    assert tables.nexthops["r2"]["port"] == "to-r2"
    assert "stand-ins" in tables.log and "--config" in tables.log
    assert read(UNADDRESSED).log == ""
