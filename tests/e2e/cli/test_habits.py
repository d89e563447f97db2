"""The commands that operators bring with them from other routers."""

import re

import pytest

from harness.configs import capable, config, path, policy, swap
from harness.frames import frame, udp
from harness.programs import run
from harness.wired import WiredRouter

ROUTE = "203.0.113.0/24"
DOCUMENT = config(
    **capable(16001), policies={"gold": policy(16001, via=["n0", "n1"])},
    labels={100: {"paths": [path("n0", [200]), path("n1", [200])]}},
    routes={ROUTE: {"policy": "gold", "service_label": 30001}})


@pytest.fixture
def router(daemon):
    return daemon(DOCUMENT)


def stored(router):
    return router.call("config.get", source="static")["config"]


def test_set_changes_one_field_and_reads_the_value_as_the_field_needs_it(router):
    before = stored(router)["ports"]["out"]
    for field, typed, value in [
            ("mtu", "1400", 1400), ("description", "to the core", "to the core"),
            ("description", "42", "42"), ("description", "no", "no"), ("mpls", "no", False),
            ("mpls", "true", True), ("vlan", "10", 10), ("vlan", "10,20", [10, 20]),
            ("rate_bps", "10G", 10**10), ("addresses", "10.0.0.1/24", ["10.0.0.1/24"]),
            ("addresses", "10.0.0.1/24, fd00::1/64", ["10.0.0.1/24", "fd00::1/64"]),
            ("addresses", "[]", [])]:
        assert "is in force" in router.ctl("set", "ports", "out", field, typed).stdout
        before[field] = value
        assert stored(router)["ports"]["out"] == before


def test_set_reaches_sections_new_entries_and_lists(router):
    for words in ("router erld 5", "route 10.0.0.0/255.0.0.0 policy gold",
                  "classifiers voice match dscp EF", "labels 0100 paths 1 weight 3",
                  "labels 100 paths 0 out implicit-null", 'labels 100 paths 2 {"via":"n2"}',
                  "policy gold candidates 0 lists 0 segments 16001,ELP,16002"):
        router.ctl("set", *words.split())
    now = stored(router)
    assert now["router"] == {"name": "dut", "erld": 5}
    assert now["routes"]["10.0.0.0/8"] == {"policy": "gold"}
    assert now["classifiers"] == {"voice": {"match": {"dscp": 46}}}
    assert now["labels"]["100"]["paths"] == [path("n0", [3]), path("n1", [200], weight=3),
                                             {"via": "n2"}]
    assert now["policies"]["gold"] == policy(16001, "ELP", 16002, via=["n0", "n1"])


def test_delete_takes_a_field_an_element_or_an_entry(router):
    router.ctl("delete", "routes", ROUTE, "service_label")
    router.ctl("delete", "labels", 100, "paths", 0)
    router.ctl("delete", "nexthops", "n3", "--dry-run")
    now = stored(router)
    assert now["routes"] == {ROUTE: {"policy": "gold"}} and "n3" in now["nexthops"]
    assert now["labels"] == {"100": swap(200, via=["n1"])}
    router.ctl("delete", "routes", "203.0.113.0/255.255.255.0")
    assert "routes" not in stored(router)


def test_a_mistake_changes_nothing_and_names_its_cause(router):
    before = stored(router)
    for words, status, complaint in [
            ("set prots out mtu 1400", 2, 'did you mean "ports"?'),
            ("set ports out 1400", 2, "give a field and its value"),
            ("set ports out mut 1400", 1, 'did you mean "mtu"?'),
            ("set ports out mtu 1", 1, "/ports/out/mtu: 1 is out of range"),
            ("set ports out mtu big", 1, 'expected a number, found the string "big"'),
            ("set ports out addresses 10.0.0.1", 1, "is not ADDRESS/LENGTH"),
            ("set labels 100 paths 7 weight 2", 1, "no such element"),
            (f"set routes {ROUTE} service_label 7", 1, f"/routes/{ROUTE}/service_label"),
            ("delete routes", 2, "name an entry"),
            ("delete routes 10.9.0.0/16", 1, "nothing was deleted"),
            ("delete routes 10.9.0.0", 1, "needs a length"),
            ("delete ports out mut", 1, "nothing was deleted"),
            (f"delete routes {ROUTE} --source bgp", 1, "nothing was deleted"),
            ("delete nexthops n0", 1, "still uses it")]:
        assert complaint in router.ctl(*words.split(), status=status).stderr, words
    assert stored(router) == before


@pytest.mark.parametrize("alias, name", [("route", "routes"), ("interfaces", "ports"),
                                         ("arp", "neighbors")])
def test_other_routers_names_work(alias, name):
    assert run("elsrctl", "show", alias, "--help").stdout == \
        run("elsrctl", "show", name, "--help").stdout


def test_one_port_can_be_shown(router):
    assert re.findall(r"^(in|out) ", router.ctl("show", "interfaces", "out").stdout, re.M) \
        == ["out", "out"]
    assert 'no port "side"' in router.ctl("show", "ports", "side", status=1).stderr


def test_the_route_to_an_address_shows_its_next_hops_and_stack(router):
    rows = router.ctl("show", "route", "203.0.113.7").stdout.splitlines()[1:]
    assert [re.search(r" (n\d) .*  (\d+ .*)", row).groups() for row in rows] == \
        [(via, "16001 ELI EL 30001") for via in ("n0", "n1")]


def test_trace_takes_names(router):
    router.ctl("set", "classifiers", "voice", '{"match": {"dscp": 46, "dst_port": 443}, '
               '"policy": "gold"}')
    flow = "trace", "--dst", "10.9.9.9", "--protocol", "TCP", "--dst-port", "https"
    assert "gold" in router.ctl(*flow, "--dscp", "ef").stdout
    assert "gold" not in router.ctl(*flow, "--dscp", "af41").stdout


def test_descriptions_are_shown_where_there_are_any(router):
    for table, key in [("ports", "out"), ("nexthops", "n0"), ("nodes", "r16001"), ("sids", 16001),
                       ("labels", 100), ("policies", "gold"), ("routes", ROUTE)]:
        assert "DESCRIPTION" not in router.ctl("show", table).stdout
        router.ctl("set", table, key, "description", f"Zürich {table}")
        shown = router.ctl("show", table).stdout
        assert "DESCRIPTION" in shown and f"Zürich {table}" in shown


def test_cleared_counters_start_again_but_metrics_do_not(network, daemon):
    wired = WiredRouter(network, daemon, config(
        router={"slicing": {"bits": 4, "spi_bit": 0}}, **capable(16001),
        slices={1: {"ports": {"out": {"rate_bps": "1G"}}}}, labels={100: swap(200)},
        policies={"gold": policy(16001)}, routes={ROUTE: {"policy": "gold", "slice": 1}}))
    router = wired.daemon

    def send(count):
        wired.feed([frame(stack=[100]), frame(udp()), frame(stack=[999])] * count)
        wired.wire_out.receive(2 * count, lambda each: each.labels)

    def counters():
        stats = router.stats()
        return [stats["rx"] / 3, stats["ports"]["in"]["rx_packets"] / 3,
                stats["drops"]["unknown_label"], router.call("ports.list")["dropped"],
                sum(row["packets"] for row in router.call("drops.list")["drops"]),
                router.call("slices.list", slid=1)["slices"][0]["tx_packets"],
                router.call("labels.list")["labels"][0]["paths"][0]["packets"],
                router.call("policies.list")["policies"][0]["paths"][0]["packets"]]

    for count in 7, 3:
        send(count)
        assert set(counters()) == {count}
        router.ctl("clear", "counters")
        assert set(counters()) == {0}
    metrics = router.ctl("metrics").stdout
    assert 'elsr_port_rx_packets_total{port="in"} 30\n' in metrics
    assert re.search(r"elsr_policy_path_packets_total\{.*\} 10\n", metrics)
