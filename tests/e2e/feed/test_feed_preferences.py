"""Which route wins, and whose SID, in cases that the RFCs spell out. Router 1 computes."""

import ipaddress

import pytest

from signalling import bgp, isis, ospf, wire
from signalling.feed import read
from signalling.wire import number

OUTSIDE = "203.0.113.0/24"
BORDER, BOUNDARY, VIRTUAL_ENDPOINT = 1, 2, 4
TAKES_EXTERNALS, PROPAGATE = 0x02, 0x08
VIRTUAL = 4


def rid(n):
    return f"192.0.2.{n}"


def area(area_id, *links, nssa=False, stubs=(), lsas=(), roles=BORDER | BOUNDARY, virtual=()):
    """One update. A link is (a, b, metric); router n's address on it is 10.AREA.AB.n."""
    routers = []
    for n in {n for link in [*links, *virtual] for n in link[:2]}:
        own = [(kind, rid(a + b - n), f"10.{area_id}.{a}{b}.{n}", metric)
               for kind, listed in [(ospf.POINT_TO_POINT, links), (VIRTUAL, virtual)]
               for a, b, metric in listed if n in (a, b)]
        own += [ospf.v2_stub(prefix, metric) for owner, prefix, metric in stubs if owner == n]
        body = ospf.v2_router(rid(n), *own, roles=roles)[20:]
        routers.append(ospf.lsa(1 | (not nssa) * TAKES_EXTERNALS << 8, rid(n), rid(n), body))
    return ospf.update(2, *routers, *lsas, area=area_id)


def external(n, metric=1, kind=5, forwarding="0.0.0.0", options=0, prefix=OUTSIDE, type_2=False):
    network = ipaddress.ip_network(prefix)
    return ospf.lsa(kind | options << 8, str(network.network_address), rid(n),
                    network.netmask.packed + bytes([type_2 << 7]) + number(metric, 3) +
                    wire.address(forwarding) + bytes(4))


def next_hops(frames, prefix=OUTSIDE, **options):
    """The last bytes of their addresses."""
    tables = read(frames, "--self", rid(1), **options)
    return sorted(int(tables.nexthops[via]["address"].split(".")[3])
                  for via in (tables.via(prefix) if prefix in tables.routes else []))


FAR_LAN = [(3, "10.9.9.0/24", 1)]


@pytest.mark.parametrize("frames, expected", [
    pytest.param([area(0, (1, 2, 1), lsas=[external(1, forwarding="10.9.9.9")]),
                  area(1, (1, 3, 1), nssa=True, stubs=FAR_LAN,
                       lsas=[external(3, kind=7, forwarding="10.9.9.9", options=PROPAGATE)])],
                 [3], id="its own translation is skipped"),
    pytest.param([area(0, (1, 2, 1), (1, 3, 5), stubs=FAR_LAN,
                       lsas=[external(2, forwarding="10.9.9.9")])],
                 [3], id="the forwarding address is followed"),
    pytest.param([area(0, (1, 2, 1), lsas=[external(2, forwarding="10.9.9.9")])],
                 [], id="and must be reachable"),
    pytest.param([area(0, (1, 2, 1), lsas=[external(2, forwarding="10.9.9.9"),
                                           external(2, prefix="10.9.9.0/24")])],
                 [], id="by an internal route"),
    pytest.param([area(0, (1, 2, 1), stubs=FAR_LAN, lsas=[external(2, forwarding="10.9.9.9")]),
                  area(1, (1, 3, 1), nssa=True, stubs=FAR_LAN)],
                 [], id="type 5 not through an NSSA to its forwarding address"),
    pytest.param([area(0, (1, 2, 9), (2, 4, 9), lsas=[external(4)]),
                  area(1, (1, 3, 1), (3, 4, 1), nssa=True)],
                 [2], id="nor to its boundary router"),
    pytest.param([area(0, (1, 2, 1), (2, 4, 1)),
                  area(1, (1, 3, 9), (3, 4, 9), nssa=True, lsas=[external(4, kind=7)])],
                 [3], id="type 7 only through its NSSA"),
    pytest.param([area(0, (1, 2, 1), (1, 4, 1), stubs=[(4, "10.9.9.0/24", 1)]),
                  area(1, (1, 3, 1), nssa=True, lsas=[external(3, kind=7, forwarding="10.9.9.9")])],
                 [], id="and so its forwarding address"),
    pytest.param([area(0, (1, 2, 1), lsas=[external(2)]), area(1, (1, 3, 50), lsas=[external(3)])],
                 [3], id="16.4.1: a boundary router outside the backbone wins"),
    pytest.param([area(0, (1, 2, 1), lsas=[external(2, 5, type_2=True)]),
                  area(1, (1, 3, 1), lsas=[external(3, 6, type_2=True)])],
                 [2], id="but not over a lower type 2 metric"),
    pytest.param([area(1, (1, 2, 1), (2, 4, 1), lsas=[external(4)]), area(2, (1, 3, 1), (3, 4, 1))],
                 [3], id="of equal ways to it, the largest area"),
])
def test_external_routes_rfc2328_16_4_and_rfc3101_2_5(frames, expected):
    assert next_hops(frames) == expected


@pytest.mark.parametrize("nssa", [False, True])
@pytest.mark.parametrize("roles, expected", [(BOUNDARY, [2]), (BORDER, []), (0, [])])
def test_external_routes_need_the_e_bit_rfc2328_16_4(nssa, roles, expected):
    lsas = [external(2, kind=7 if nssa else 5)]
    assert next_hops([area(1, (1, 2, 1), nssa=nssa, roles=roles, lsas=lsas)]) == expected


@pytest.mark.parametrize("options, expected", [(0, []), (PROPAGATE, [3])])
def test_a_border_router_takes_an_nssa_default_only_with_the_p_bit_rfc3101_2_5(options, expected):
    default = external(3, kind=7, prefix="0.0.0.0/0", options=options)
    frames = [area(0, (1, 2, 1)), area(1, (1, 3, 1), nssa=True, lsas=[default])]
    assert next_hops(frames, "0.0.0.0/0") == expected
    assert next_hops(frames[1:], "0.0.0.0/0") == [3]


@pytest.mark.parametrize("summaries, expected",
                         [(["0.0.0.0/0"], []), (["0.0.0.0/0", OUTSIDE], [3])])
def test_and_only_if_it_gives_the_nssa_summaries_rfc3101_2_5(summaries, expected):
    lsas = [external(3, kind=7, prefix="0.0.0.0/0", options=PROPAGATE),
            *(ospf.v2_distant(3, rid(1), prefix, 1) for prefix in summaries)]
    frames = [area(0, (1, 2, 1)), area(1, (1, 3, 1), nssa=True, lsas=lsas)]
    assert next_hops(frames, "0.0.0.0/0") == expected


def test_a_forwarding_address_on_an_own_link_is_the_next_hop():
    frames = [area(0, (1, 2, 1), stubs=[(1, "10.0.12.0/24", 1)],
                   lsas=[external(2, forwarding="10.0.12.99")])]
    config = {"ports": {"lan": {"device": "net_null0", "addresses": ["10.0.12.1/24"]}}}
    assert next_hops(frames, config=config) == [99]


@pytest.mark.parametrize("of_2, of_3, expected", [
    ("10.0.12.99", "0.0.0.0", [3, 99]), ("0.0.0.0", "10.0.12.99", [2, 99]),
    ("10.0.12.99", "10.0.12.98", [98, 99]), ("10.0.12.99", "10.0.12.99", [99])])
def test_it_shares_the_load_with_paths_of_equal_cost_rfc3101_2_5(of_2, of_3, expected):
    frames = [area(0, (1, 2, 1), (1, 3, 1), stubs=[(1, "10.0.12.0/24", 1)],
                   lsas=[external(2, forwarding=of_2), external(3, forwarding=of_3)])]
    config = {"ports": {f"to{n}": {"device": f"net_null{n}", "addresses": [f"10.0.1{n}.1/24"]}
                        for n in (2, 3)}}
    assert next_hops(frames, config=config) == expected


@pytest.mark.parametrize("own_cost, expected", [(4, [2]), (5, [2, 3]), (6, [3])])
def test_and_its_own_link_competes_by_cost_rfc2328_16_4(own_cost, expected):
    subnet = [(1, "10.0.12.0/24", own_cost), (2, "10.0.12.0/24", 3)]
    assert next_hops([area(0, (1, 2, own_cost), (1, 3, 1), (2, 3, 1), stubs=subnet,
                           lsas=[external(2, forwarding="10.0.12.2")])]) == expected


@pytest.mark.parametrize("kind, shared_area", [(5, 1), (7, 2)], ids=["stub area", "two NSSAs"])
def test_a_nearer_way_through_another_area_hides_no_boundary_router_rfc3101_2_5(kind, shared_area):
    """Router 2 is no boundary router in the area that gives the shortest way to it."""
    frames = [area(0, (1, 2, 9), lsas=[external(2)] * (kind == 5)),
              area(shared_area, (1, 3, 1), (2, 3, 1), nssa=True, roles=BORDER)]
    if kind == 7:
        frames.append(area(1, (1, 4, 9), (2, 4, 9), nssa=True, lsas=[external(2, kind=7)]))
    assert next_hops(frames) == [2 if kind == 5 else 4]


def test_virtual_links_rfc2328_15_and_16_3():
    target = [(5, OUTSIDE, 1)]
    assert next_hops([area(0, (1, 2, 1), (4, 5, 1), virtual=[(2, 4, 7)], stubs=target)]) == [2]

    backbone = area(0, (4, 5, 1), virtual=[(1, 4, 4)], stubs=target)
    transit = [(1, 2, 2), (2, 4, 2), (1, 3, 1)]
    assert next_hops([backbone, area(1, *transit, roles=BORDER | VIRTUAL_ENDPOINT)]) == [2]
    shortcut = ospf.v2_distant(3, rid(3), OUTSIDE, 2)
    assert next_hops([backbone, area(1, *transit, roles=BORDER | VIRTUAL_ENDPOINT,
                                     lsas=[shortcut])]) == [3]


def test_an_extended_lsa_adds_its_sid_to_a_classic_one_rfc8362_6_2():
    def router(n, far):
        link, loopback = ospf.v3_link(rid(far), 1), f"2001:db8::{n}/128"
        return [ospf.v3_router(rid(n), link), ospf.v3_router(rid(n), link, extended=True),
                ospf.v3_intra_area(rid(n), loopback, 0x20),
                ospf.v3_intra_area(rid(n), loopback, 0x20, ospf.v3_prefix_sid(n), extended=True),
                ospf.v3_information(rid(n), ospf.hostname(f"r{n}"), ospf.srgb((16000, 100))),
                ospf.v3_link_lsa(rid(n), 1, f"fe80::{n}")]

    tables = read([ospf.update(3, *router(1, 2), *router(2, 1))], "--self", "r1")
    assert tables.out(16002) == {"r2": []}
    assert tables.nodes["r1"]["links"] == [{"to": "r2", "metric": 1}]


def test_beside_classic_lsas_extended_ones_give_no_link_and_no_route_rfc8362_6_2():
    def router(n, classic, extended):
        def links(metrics):
            return [ospf.v3_link(rid(far), metric, far, n) for far, metric in metrics.items()]

        return [ospf.v3_router(rid(n), *links(classic)),
                ospf.v3_router(rid(n), *links(extended), extended=True),
                ospf.v3_information(rid(n), ospf.hostname(f"r{n}")),
                *(ospf.v3_link_lsa(rid(n), far, f"fe80::{n}") for far in classic)]

    tables = read([ospf.update(
        3, *router(1, {2: 1, 3: 9}, {3: 1}), *router(2, {1: 1, 3: 1}, {}),
        *router(3, {1: 9, 2: 1}, {1: 1}), ospf.v3_intra_area(rid(3), "2001:db8::3/128", 0),
        ospf.v3_intra_area(rid(2), "2001:db8::2/128", 0, extended=True))], "--self", "r1")
    assert list(tables.routes) == ["2001:db8::3/128"] and tables.via("2001:db8::3/128") == ["r2"]


def ospf_mapping(n, index):
    value = bytes([32, 0, 0, 1, 0, 0, 0, 0]) + wire.address(rid(9))
    return ospf.lsa(10, "7.0.0.1", rid(n),
                    ospf.tlv(2, value + ospf.v2_prefix_sid(index, ospf.SID_MAPPED)))


LINK_SCOPE, AREA_SCOPE, AS_SCOPE = 9, 10, 11


@pytest.mark.parametrize("counts, ignored", [
    ((LINK_SCOPE, 1), (AREA_SCOPE, 0)), ((LINK_SCOPE, 1), (AS_SCOPE, 0)),
    ((AREA_SCOPE, 1), (AS_SCOPE, 0)), ((AREA_SCOPE, 0), (AREA_SCOPE, 1))])
def test_the_narrowest_scope_gives_a_servers_preference_rfc8665_3_4(counts, ignored):
    """Router 3's is 200 or 100, and router 2 has the default, 128."""
    preferences = [ospf.v2_information(rid(3), ospf.tlv(15, bytes([value, 0, 0, 0])),
                                       scope=scope, instance=instance)
                   for value, (scope, instance) in [(200, counts), (100, ignored)]]
    frames = [area(0, (2, 9, 1), (3, 9, 1), stubs=[(9, f"{rid(9)}/32", 0)],
                   lsas=[ospf_mapping(2, 50), ospf_mapping(3, 60), *preferences])]
    assert list(read(frames).sids) == ["index:60"]


# --- IS-IS ---

def router(n, neighbors, *tlvs, name=None, topology=None, capabilities=(), **header):
    return isis.lsp(n, isis.hostname(name or f"r{n}"),
                    isis.capability(rid(n), isis.srgb((16000, 1000)), *capabilities),
                    *(isis.neighbor(far, metric, topology=topology)
                      for far, metric in neighbors.items()), *tlvs, **header)


def topologies(*entries):
    return isis.tlv(229, b"".join(number(entry, 2) for entry in entries))


def loopback(n, index, *sub_tlvs, **options):
    return isis.prefix(f"{rid(n)}/32", isis.prefix_sid(index, **options), *sub_tlvs)


@pytest.mark.parametrize("ipv6_flags, header_flags, expected", [
    (0, 3, "r2"), (0x8000, 3, "r3"), (0, 7, "r2")], ids=["neither", "ipv6", "the header"])
def test_overload_is_set_for_each_topology_rfc5120_4(ipv6_flags, header_flags, expected):
    frames = [router(1, {2: 1, 3: 5}, topologies(0, 2), topology=2),
              router(2, {1: 1, 4: 1}, topologies(0, 2 | ipv6_flags), topology=2,
                     flags=header_flags),
              router(3, {1: 5, 4: 5}, topologies(0, 2), topology=2),
              router(4, {2: 1, 3: 5}, topologies(0, 2), isis.prefix("2001:db8::/64", topology=2),
                     topology=2)]
    assert read(frames, "--self", "r1").via("2001:db8::/64") == [expected]


def test_so_is_the_attached_bit_rfc5120_4():
    def both(n, neighbors, ipv6_flags, **header):
        return router(n, neighbors, topologies(0, 2 | ipv6_flags), level=1,
                      *(isis.neighbor(*link, topology=2) for link in neighbors.items()), **header)

    tables = read([both(1, {2: 1, 3: 5}, 0), both(2, {1: 1}, 0, flags=0x0B),
                   both(3, {1: 5}, 0x4000)], "--self", "r1")
    assert (tables.via("0.0.0.0/0"), tables.via("::/0")) == (["r2"], ["r3"])


def test_a_multicast_topology_gives_no_routes_rfc5120_7_5():
    frames = [router(1, {2: 1}, topology=3),
              router(2, {1: 1}, isis.prefix(OUTSIDE, topology=3), topology=3)]
    assert read(frames, "--self", "r1").routes == {}


def narrow(kind, metric):
    network = ipaddress.ip_network(OUTSIDE)
    return isis.tlv(kind, bytes([metric, 0x80, 0x80, 0x80]) + network.network_address.packed +
                    network.netmask.packed)


@pytest.mark.parametrize("near, far, expected", [
    (narrow(130, 1), narrow(128, 1), "r2"),
    (narrow(130, 0x40 | 1), narrow(130, 63), "r3"),
    (narrow(130, 0x40 | 2), narrow(130, 0x40 | 1), "r3"),
    (narrow(128, 0x40 | 1), narrow(130, 0x40 | 63), "r3"),
], ids=["internal metrics compete", "an external metric comes last", "and is compared first",
        "it is void in TLV 128"])
def test_metric_types_rfc5302_3(near, far, expected):
    frames = [router(1, {2: 1, 3: 20}), router(2, {1: 1}, near), router(3, {1: 20}, far)]
    assert read(frames, "--self", "r1").via(OUTSIDE) == [expected]


def test_what_it_leaks_down_is_no_route_for_itself():
    leak = isis.prefix(OUTSIDE, down=True, metric=1)
    frames = [router(1, {2: 1}, leak, level=1), router(2, {1: 1}, leak, level=1)]
    assert read(frames, "--self", "r1").via(OUTSIDE) == ["r2"]


def with_dead_router(dead, *tlvs, **options):
    """r3 has failed, and its LSP remains."""
    return [router(1, {2: 1}), router(2, {1: 1, 9: 1}), router(3, {2: 1}, *dead, **options),
            router(9, {2: 1}, *tlvs, capabilities=[isis.msd({2: 8})])]


@pytest.mark.parametrize("self", [["--self", "r1"], []])
def test_a_dead_router_loses_its_index_rfc7981_3(self):
    tables = read(with_dead_router([loopback(3, 3)], loopback(9, 3)), *self)
    assert tables.sids["index:3"]["node"] == "r9" and "is given to both" not in tables.log
    assert not self or tables.out(16003) == {"r2": [16003]}


def test_so_do_routers_that_are_cut_off_together():
    frames = [router(1, {9: 1}), router(9, {1: 1}, loopback(9, 3)),
              router(3, {4: 1}, loopback(3, 3)), router(4, {3: 1})]
    assert read(frames, "--self", "r1").out(16003) == {"r9": []}


def test_a_replacement_takes_over_the_name_and_the_loopback():
    capable = loopback(9, 9, isis.prefix_flags(isis.PREFIX_NODE | isis.PREFIX_ELC))
    tables = read(with_dead_router([loopback(9, 9)], capable, name="r9"), "--self", "r1")
    assert tables.nodes["r9"]["erld"] == 8 and "0000.0000.0003" in tables.nodes
    assert tables.sids["index:9"] == {"type": "node", "node": "r9"}


def mapping(index):
    return isis.tlv(149, bytes([0, 0, 0, 1, 32]) + wire.address(rid(9)) + isis.prefix_sid(index, 0))


def test_a_dead_mapping_server_maps_nothing():
    frames = with_dead_router([mapping(50)], isis.prefix(f"{rid(9)}/32"))
    assert read(frames, "--self", "r1").sids == {}


@pytest.mark.parametrize("preference, expected", [(200, 60), (100, 50), (0, 50)])
def test_the_preferred_mapping_server_wins_rfc8661_3_2_3(preference, expected):
    frames = [router(1, {9: 1}, mapping(50)),
              router(9, {1: 1}, mapping(60), isis.prefix(f"{rid(9)}/32"),
                     capabilities=[isis.tlv(24, bytes([preference]))])]
    assert list(read(frames).sids) == [f"index:{expected}"]


def test_of_two_algorithms_with_one_index_the_lower_wins_rfc8660_2_5_1():
    frames = [router(1, {9: 1}), router(
        9, {1: 1}, loopback(9, 9, isis.prefix_sid(9), algorithm=128),
        capabilities=[isis.tlv(19, bytes([0, 128]))])]
    assert read(frames).sids == {"index:9": {"type": "node", "node": "r9"}}


def test_parallel_links_are_listed_but_not_a_second_level():
    def parallel(n, far, level):
        return router(n, {}, *(isis.neighbor(far, metric) for metric in (5, 5, 6)), level=level)

    frames = [parallel(n, 3 - n, level) for n in (1, 2) for level in (1, 2)]
    assert read(frames).nodes["r1"]["links"] == [{"to": "r2", "metric": 5}] * 2


# --- BGP-LS ---

def relayed(links, protocol, nodes, *prefixes):
    """The frames of a network. `nodes` gives each router's attributes."""
    return bgp.frames(
        *(bgp.link_state(bgp.node_nlri(n, protocol), bgp.name(f"r{n}"),
                         bgp.tlv(1028, wire.address(rid(n))), *tlvs) for n, tlvs in nodes.items()),
        *links, *prefixes)


def both_ways(a, b, metric, *descriptors, protocol):
    return [bgp.link_state(bgp.link_nlri(*ends, *descriptors, protocol=protocol),
                           bgp.metric(metric)) for ends in [(a, b), (b, a)]]


@pytest.mark.parametrize("flags, expected", [(0, "r2"), (0x8000, "r3")])
def test_bgp_ls_carries_the_overload_of_a_topology_rfc9552_5_2_2_1(flags, expected):
    ipv6 = bgp.tlv(263, number(2, 2))
    links = [update for link in [(1, 2, 1), (2, 4, 1), (1, 3, 5), (3, 4, 5)]
             for update in both_ways(*link, ipv6, protocol=bgp.ISIS)]
    nodes = {1: [], 2: [bgp.tlv(263, number(2 | flags, 2))], 3: [], 4: []}
    prefix = bgp.link_state(bgp.prefix_nlri(4, "2001:db8::/64", ipv6), bgp.tlv(1155, bytes(4)))
    frames = relayed(links, bgp.ISIS, nodes, prefix)
    assert read(frames, "--self", "r1").via("2001:db8::/64") == [expected]


def test_bgp_ls_carries_the_attached_bit_rfc9552_5_3_1_1():
    level_1 = 1
    frames = relayed(both_ways(1, 2, 1, protocol=level_1), level_1,
                     {1: [], 2: [bgp.tlv(1024, b"\x40")]})
    assert read(frames, "--self", "r1").via("0.0.0.0/0") == ["r2"]
