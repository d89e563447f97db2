"""On a seeded random network of FRR or BIRD routers, every feed must find its router's next hops.

ELSR_SEEDS=N tries N networks for each daemon.
"""

import json
import os
import random
import time

import pytest

from harness.programs import PATIENCE_S
from signalling.feed import lab_fixture  # noqa: F401
from signalling.peers import Bird, Frr

ROUTERS = range(1, 8)
CORE = ROUTERS[:3]
SETTLED_S = 2

# FRR 8.4 seeks the best way to a boundary router in all areas, where RFC 3101 section 2.5 allows
# only those that take its LSAs. If that way crosses a stub area, where the router has no E bit, FRR
# drops its external routes. So under FRR no border of a stub area redistributes or translates.
AREA_TYPES = {"bird": [("", "nssa", "stub"), ("", "nssa", ""), ("", "nssa", "nssa")],
              "ospf": [("", "nssa", ""), ("", "", "stub")],
              "isis": [("", "", "")]}


def random_links(rng):
    """(a, b, zone) for a core of three routers, and two zones that each hang on two of them."""
    links = [(1, 2, 0), (2, 3, 0), (1, 3, 0)]
    for zone, inner in (1, (4, 5)), (2, (6, 7)):
        borders = rng.sample(CORE, 2)
        links += [(*inner, zone), *((a, b, zone) for a, b in zip(borders, inner))]
        links += rng.choice([[], [(borders[0], inner[1], zone)]])
    return links


def ends(links, n):
    return [(f"l{index}", zone) for index, (*pair, zone) in enumerate(links) if n in pair]


def zone_of(n):
    return max(n // 2 - 1, 0)


def zones_of(links, n):
    return sorted({zone for _, zone in ends(links, n)})


def ospf_routers(rng, links):
    """Each router's ports as (name, area, cost, is broadcast), external metric and metric type."""
    broadcast = f"l{rng.randrange(len(links))}"
    for n in ROUTERS:
        ports = [(name, zone, rng.choice([10, 10, 20, 30]), name == broadcast)
                 for name, zone in ends(links, n)]
        yield n, ports, rng.choice([1, 20]), rng.randint(1, 2)


def ospfd_configs(rng, links, types):
    for n, ports, metric, metric_type in ospf_routers(rng, links):
        yield "".join(f"""interface {name}
 ip ospf area {zone}
 ip ospf cost {cost}
 ip ospf network {"broadcast" if is_broadcast else "point-to-point"}
 ip ospf hello-interval 1
 ip ospf dead-interval 6
 ip ospf retransmit-interval 1
""" for name, zone, cost, is_broadcast in ports) + f"""interface lo
 ip ospf area {zone_of(n)}
router ospf
 ospf router-id 10.255.0.{n}
 timers throttle lsa all 10
 timers throttle spf 10 50 200
 timers lsa min-arrival 0
 redistribute kernel metric {metric} metric-type {metric_type}
""" + "".join(f" area {zone} {types[zone]}\n" for zone in zones_of(links, n) if types[zone])


def bird_configs(rng, links, types, outside):
    for n, ports, metric, metric_type in ospf_routers(rng, links):
        areas = "".join(
            f"area {zone} {{ {types[zone] and types[zone] + ';'} {'summary;' * bool(types[zone])}\n"
            + f"stubnet 10.255.0.{n}/32 {{ cost 1; }};\n" * (zone == zone_of(n))
            + "".join(f'interface "{name}" {{ type {"broadcast" if is_broadcast else "ptp"}; '
                      f"cost {cost}; hello 1; dead 6; wait 2; retransmit 2; }};\n"
                      for name, area, cost, is_broadcast in ports if area == zone) + "};\n"
            for zone in zones_of(links, n))
        statics = "".join(f"route {prefix} blackhole; "
                          for prefix, pair in outside.items() if n in pair)
        export = ("filter { if source != RTS_STATIC then reject; "
                  f"ospf_metric{metric_type} = {metric}; accept; }}")
        yield f"""router id 10.255.0.{n};
protocol device {{}}
protocol static {{ ipv4; {statics} }}
protocol kernel {{ merge paths; ipv4 {{ export where source != RTS_STATIC; }}; }}
protocol ospf v2 {{
ecmp; merge external;
ipv4 {{ export {export if statics else "none"}; }};
{areas}}}
"""


def isis_configs(rng, links):
    overloaded = rng.choice(ROUTERS)
    for n in ROUTERS:
        yield f"""hostname r{n}
router isis core
 lsp-gen-interval 1
 spf-interval 1
 is-type {"level-1" if zone_of(n) == 1 else "level-2-only" if zone_of(n) else "level-1-2"}
 net 49.000{1 + (zone_of(n) == 2)}.0000.0000.000{n}.00
 {"set-overload-bit" * (n == overloaded)}
 redistribute ipv4 kernel level-{1 if zone_of(n) == 1 else 2} metric {rng.choice([1, 20])}
interface lo
 ip router isis core
 isis passive
""" + "".join(f"""interface {name}
 ip router isis core
 isis network point-to-point
 isis circuit-type {"level-1" if zone == 1 else "level-2-only"}
 isis metric {rng.choice([10, 10, 20, 30])}
 isis hello-interval 1
 isis csnp-interval 1
 isis psnp-interval 1
""" for name, zone in ends(links, n))


def routes_of_linux(namespace, protocol):
    return {route["dst"].replace("default", "0.0.0.0/0").removesuffix("/32"):
            sorted(hop["gateway"] for hop in route.get("nexthops", [route]))
            for route in json.loads(namespace.ip("-json", "route", "show", "protocol", protocol))
            if "gateway" in route.get("nexthops", [route])[0]}


def routes_of_feed(feed, ignored):
    tables = feed.tables
    return {prefix.removesuffix("/32"): sorted({tables.nexthops[via]["address"]
                                                for via in tables.via(prefix)})
            for prefix in tables.routes if prefix not in ignored and ":" not in prefix}


@pytest.mark.unsanitized
@pytest.mark.parametrize("seed", range(int(os.environ.get("ELSR_SEEDS", 1))))
@pytest.mark.parametrize("protocol", ["ospf", "bird", "isis"])
def test_routes_equal_those_of_frr_and_bird(lab, network, protocol, seed):
    rng = random.Random(seed)
    links = random_links(rng)
    types = AREA_TYPES[protocol][seed % len(AREA_TYPES[protocol])]
    namespaces = {n: network.namespace(f"r{n}") for n in ROUTERS}
    for index, (a, b, _) in enumerate(links):
        network.veth(namespaces[a], f"l{index}", namespaces[b], f"l{index}")
        for n in a, b:
            namespaces[n].ip("address", "add", f"10.0.{index}.{n}/24", "dev", f"l{index}")

    # Each outside prefix is redistributed by two routers, which keep their own route to it.
    barred = {n: zones_of(links, n) if protocol == "ospf" else [zone_of(n)] for n in ROUTERS}
    owners = [n for n in ROUTERS if all(types[zone] != "stub" for zone in barred[n])]
    outside = {f"172.16.{index}.0/24": rng.sample(owners, 2) for index in range(8)}
    feeds, ignored = {}, {}
    for n, namespace in namespaces.items():
        namespace.ip("address", "add", f"10.255.0.{n}/32", "dev", "lo")
        ignored[n] = [prefix for prefix, pair in outside.items() if n in pair]
        for prefix in ignored[n]:
            namespace.ip("route", "add", "blackhole", prefix)
        ignored[n] += [f"10.0.{name[1:]}.0/24" for name, _ in ends(links, n)]
        own_name = f"r{n}" if protocol == "isis" else f"10.255.0.{n}"
        feeds[n] = lab.start("--print", "--self", own_name,
                             *(f"--listen={name}" for name, _ in ends(links, n)), netns=namespace)
    if protocol == "bird":
        for namespace, config in zip(namespaces.values(), bird_configs(rng, links, types, outside)):
            Bird(lab.cleanup, namespace, config)
    else:
        configs = (ospfd_configs(rng, links, types) if protocol == "ospf"
                   else isis_configs(rng, links))
        for namespace, config in zip(namespaces.values(), configs):
            Frr(lab.cleanup, namespace, f"{protocol}d", config)

    def has_every_link():
        listed = {name: node.get("links", []) for feed in feeds.values()
                  for name, node in feed.tables.nodes.items()}
        return len(listed) == len(ROUTERS) and all(
            len(feed.tables.nexthops) == len(ends(links, n)) for n, feed in feeds.items())

    deadline, agreed, since = time.monotonic() + PATIENCE_S / 2, None, 0
    while agreed is None or time.monotonic() < since + SETTLED_S:
        time.sleep(0.5)
        theirs = {n: routes_of_linux(namespaces[n], protocol) for n in ROUTERS}
        ours = {n: routes_of_feed(feeds[n], ignored[n]) for n in ROUTERS}
        differences = [(n, prefix, theirs[n].get(prefix), ours[n].get(prefix)) for n in ROUTERS
                       for prefix in {*theirs[n], *ours[n]}
                       if theirs[n].get(prefix) != ours[n].get(prefix)]
        assert time.monotonic() < deadline, f"{links}\n{outside}\n{differences}"
        if differences or not has_every_link():
            agreed = None
        elif agreed != theirs:
            agreed, since = theirs, time.monotonic()
    assert sum(prefix.startswith("172.") for routes in agreed.values() for prefix in routes) >= 8
