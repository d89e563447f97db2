"""VRFs (RFC 4364): which table routes a packet, and that nothing crosses between tables."""

import pytest

from harness.configs import IN_MAC, OUT_MAC, capable, config, policy, swap
from harness.frames import frame, pair, udp

PE2, RED, BLUE, FAR_RED, FAR_BLUE = 16002, 30001, 30002, 40001, 40002
NEAR, FAR = "10.1.0.9", "10.2.0.9"
NEAR6, FAR6 = "2001:db8:1::9", "2001:db8:2::9"
XL, FLI = 15, 18


def provider_edge(**tables):
    """Customers `red` and `blue` use the same addresses. `in` and `out` face the core."""
    document = config(vrfs={"red": {"label": RED}, "blue": {"label": BLUE}}, **capable(PE2),
                      **tables)
    routes = document.setdefault("routes", {})
    routes["192.0.2.2/32"] = {"segments": [PE2], "via": ["n0"]}
    for index, (name, label) in enumerate([("red", FAR_RED), ("blue", FAR_BLUE)], 2):
        document["ports"][name] = {"device": f"net_null{index},no-rx=1", "mac": IN_MAC, "vrf": name}
        document["nexthops"][f"{name}-ce"] = {"port": name, "mac": OUT_MAC}
        for near, far in [("10.1.0.0/24", "10.2.0.0/24"), ("2001:db8:1::/48", "2001:db8:2::/48")]:
            routes[f"{name}/{near}"] = swap(via=[f"{name}-ce"])
            routes[f"{name}/{far}"] = {"endpoint": "192.0.2.2", "service_label": label}
    return document


def sent_on(result):
    return {name: len(frames) for name, frames in result.ports.items() if frames}


@pytest.mark.parametrize("far", [FAR, FAR6])
def test_a_port_chooses_the_vrf_and_the_route_gets_its_pair(replay, far):
    result = replay(provider_edge(), {"red": [frame(udp(far))], "blue": [frame(udp(far))]})
    assert sorted(sent.shape for sent in result.out) == [[PE2, "ELI", "EL", FAR_RED],
                                                         [PE2, "ELI", "EL", FAR_BLUE]]


@pytest.mark.parametrize("near", [NEAR, NEAR6])
@pytest.mark.parametrize("above, below", [
    ([], []), ([100], []), ([100, *pair(777)], []), (pair(777), []),
    ([100, *pair(777), XL, FLI, 5000], []), ([100], [XL, FLI, 5000]),
])
def test_a_label_leads_into_its_vrf_under_pairs_and_flow_ids(replay, near, above, below):
    document = provider_edge(labels={100: {"local": True}}, router={"marking": {"period_ms": 100}})
    frames = [frame(udp(near), [*above, label, *below]) for label in (RED, BLUE, BLUE)]
    assert sent_on(replay(document, frames)) == {"red": 1, "blue": 2}


def test_an_entry_of_labels_can_lead_into_a_vrf(replay):
    document = provider_edge(labels={200: {"local": True, "vrf": "blue"}})
    assert sent_on(replay(document, [frame(udp(NEAR), [200])])) == {"blue": 1}


def test_one_burst_may_mix_vrfs_and_the_global_table(replay):
    document = provider_edge(routes={"10.0.0.0/8": swap(via=["n1"])})
    frames = [frame(udp(NEAR, sport=n), stack) for n in range(1024, 1124)
              for stack in ([RED], [], [BLUE], [0])]
    assert sent_on(replay(document, frames)) == {"red": 100, "blue": 100, "out": 200}


def test_nothing_falls_back_on_another_table(replay):
    document = provider_edge(routes={"0.0.0.0/0": swap(via=["n1"]),
                                     "blue/172.16.0.0/12": swap(via=["blue-ce"])},
                             router={"icmp_rate_pps": 0})
    result = replay(document, {"red": [frame(udp("172.16.0.1")), frame(udp("192.0.2.2"))],
                               "in": [frame(udp("172.16.0.1"), [RED])]})
    assert (sent_on(result), result.drops) == ({}, {"no_route": 3})


def test_a_customer_cannot_send_labels(replay):
    result = replay(provider_edge(), {"red": [frame(udp(NEAR), [BLUE])]})
    assert (sent_on(result), result.drops) == ({}, {"mpls_disabled": 1})


@pytest.mark.parametrize("under", [BLUE, 300])
def test_no_label_is_switched_under_a_vrfs_label(replay, under):
    result = replay(provider_edge(labels={300: swap(301)}), [frame(udp(NEAR), [RED, under])])
    assert (sent_on(result), sum(result.drops.values())) == ({}, 1)


def test_a_route_can_leak_to_a_next_hop_of_another_vrf(replay):
    document = provider_edge(routes={"red/172.16.0.0/12": swap(via=["blue-ce"])})
    assert sent_on(replay(document, {"red": [frame(udp("172.16.0.1"))]})) == {"blue": 1}


def test_a_classifier_sends_no_packet_of_a_vrf_into_the_core_without_its_label(replay):
    document = provider_edge(policies={"p": policy(500)}, router={"icmp_rate_pps": 0},
                             classifiers={"c": {"match": {"vrf": "red"}, "policy": "p"}})
    result = replay(document, {"red": [frame(udp(NEAR)), frame(udp("172.16.0.1"))]})
    assert (sent_on(result), result.drops) == ({"red": 1}, {"no_route": 1})


def test_a_vrf_gives_its_routes_a_slice_and_a_service_flow_id(replay):
    document = provider_edge(router={"slicing": {"bits": 8, "spi_bit": 0},
                                     "marking": {"period_ms": 100}},
                             flows={5000: {"layer": "service"}})
    document["nodes"][f"r{PE2}"].update(flc=True, frld=16)
    document["vrfs"]["red"].update(slice=7, flow_id=5000)
    document["routes"]["red/2001:db8:2::/48"]["slice"] = 9
    first, second = replay(document, {"red": [frame(udp(FAR)), frame(udp(FAR6))]}).out
    assert first.shape == second.shape == [PE2, "ELI", "EL", FAR_RED, XL, FLI, 5000]
    assert (first.els[0] >> 12, second.els[0] >> 12) == (7, 9)


def trace(router, packet, port, stack=()):
    return router.call("packet.trace", frame=frame(packet, stack).hex(), port=port)


def test_trace_names_the_vrf_and_its_route(daemon):
    document = provider_edge(policies={"p": policy(500, endpoint="192.0.2.2", color=5)})
    document["routes"]["red/10.2.0.0/24"] = {
        "endpoints": [{"endpoint": "192.0.2.2", "color": 5, "service_label": FAR_RED}]}
    router = daemon(document)
    ingress = trace(router, udp(FAR), "red")
    assert (ingress["vrf"], ingress["route"], ingress["policy"]) == ("red", "10.2.0.0/24", "p")
    assert trace(router, udp(NEAR), "in", [BLUE])["vrf"] == "blue"


def test_the_socket_lists_vrfs_their_labels_and_their_routes(daemon):
    document = provider_edge()
    document["vrfs"]["red"].update(rd="192.0.2.1:1", export=["65000:1"])
    document["ports"]["red"]["addresses"] = ["10.7.0.1/24", "fe80::1/64"]
    router = daemon(document)
    blue, red = router.call("vrfs.list")["vrfs"]
    assert (red["rd"], red["export"], red["label"], red["ports"]) == \
        ("192.0.2.1:1", ["65000:1"], RED, ["red"])
    assert red["prefixes"] == ["10.1.0.0/24", "10.2.0.0/24", "10.7.0.0/24",
                               "2001:db8:1::/48", "2001:db8:2::/48"]
    assert [(row["label"], row["vrf"]) for row in router.call("labels.list")["labels"]] == \
        [(RED, "red"), (BLUE, "blue")]
    route, = router.call("routes.list", vrf="blue", address=FAR)["routes"]
    assert (route["vrf"], route["service_label"]) == ("blue", FAR_BLUE)
    assert router.call("routes.list", address=FAR)["routes"] == []
    assert "blue/10.2.0.0/24" in router.ctl("show", "routes", "--vrf", "blue").stdout
    assert "192.0.2.1:1" in router.ctl("show", "vrfs").stdout


def test_a_route_gives_way_to_the_next_endpoint_and_then_to_a_shorter_prefix(daemon):
    router = daemon(config(routes={
        "192.0.2.2/32": swap(2002), "192.0.2.3/32": swap(2003), "10.2.0.0/20": swap(2020),
        "10.2.0.0/24": {"endpoints": [{"endpoint": "192.0.2.2"},
                                      {"endpoint": "192.0.2.3", "rank": 1}]}}))

    def label_after(routes):
        router.call("config.patch", patch={"routes": routes})
        return trace(router, udp(FAR), "in")["stack_out"][0]["label"]

    assert label_after({}) == 2002
    assert label_after({"192.0.2.2/32": None}) == 2003
    assert label_after({"192.0.2.3/32": None}) == 2020
    assert router.call("routes.list", address=FAR)["routes"][0]["prefix"] == "10.2.0.0/20"
    assert label_after({"192.0.2.2/32": swap(2002)}) == 2002


def test_a_route_that_loses_its_endpoint_as_its_vrf_gets_a_slice_leaves_the_fib(daemon):
    router = daemon(provider_edge(router={"slicing": {"bits": 8, "spi_bit": 0}}))
    router.call("config.patch", patch={"vrfs": {"red": {"label": RED, "slice": 7}},
                                       "routes": {"192.0.2.2/32": None}})
    assert trace(router, udp(FAR), "red").get("reason") == "no_route"
    router.call("config.patch", patch={"routes": {
        f"blue/172.16.{n}.0/24": swap(700 + n) for n in range(8)}})
    assert trace(router, udp(FAR), "red").get("reason") == "no_route"


@pytest.mark.parametrize("route, top", [
    (swap(via=["n0"]), None), (swap(2002), 2002),
    ({"endpoint": "192.0.2.3"}, None), ({"endpoint": "192.0.2.3", "service_label": 50}, 2003),
    ({"endpoints": [{"endpoint": "192.0.2.3"},
                    {"endpoint": "192.0.2.4", "service_label": 50, "rank": 1}]}, 2004),
])
def test_a_vpn_label_takes_only_a_path_that_ends_at_its_next_hop_rfc4364_5(daemon, route, top):
    """Any other router would read the label as one of its own."""
    document = provider_edge(routes={"192.0.2.3/32": swap(2003), "192.0.2.4/32": swap(2004),
                                     "198.51.100.0/24": {"endpoint": "192.0.2.2"}})
    del document["routes"]["192.0.2.2/32"]
    router = daemon(document)
    router.call("config.patch", source="learnt", patch={"routes": {"192.0.2.2/32": route}})
    traced = trace(router, udp(FAR), "red")
    assert (traced.get("reason") or traced["stack_out"][0]["label"]) == (top or "no_route")
    assert trace(router, udp("198.51.100.1"), "in")["outcome"] == "sent"


def with_ways_to_other_routers(**tables):
    """Nothing leads to 192.0.2.9 itself. Every way toward it ends at some other router."""
    return provider_edge(
        policies={"down": policy(999, via=None, color=1, endpoint="192.0.2.9"),
                  "null": policy(501, color=2, endpoint="0.0.0.0"),
                  "other": policy(502, color=3, endpoint="192.0.2.3")},
        routes={"192.0.2.0/24": swap(2000)}, **tables)


@pytest.mark.parametrize("steering, top", [
    ({"policy": "down"}, 2000), ({"color": 1, "endpoint": "192.0.2.9"}, 2000),
    ({"color": 2, "endpoint": "192.0.2.9", "color_only": 1}, 501),
    ({"color": 3, "endpoint": "192.0.2.9", "color_only": 2}, 502),
])
def test_a_typed_route_keeps_its_vpn_label_from_other_routers(daemon, steering, top):
    router = daemon(with_ways_to_other_routers())
    route = {**steering, "service_label": FAR_RED}
    reply = router.call("config.patch", patch={"routes": {"red/10.2.0.0/24": route,
                                                          "10.2.0.0/24": route}})
    assert any("takes the service label all the way" in each for each in reply["warnings"])
    traced = trace(router, udp(FAR), "red")
    assert (traced.get("reason"), traced.get("policy")) == ("policy_invalid", None)
    assert trace(router, udp(FAR), "in")["stack_out"][0]["label"] == top, "as released"


def test_a_classifier_keeps_a_vpn_label_from_other_routers_as_its_port_moves(daemon):
    document = with_ways_to_other_routers(
        classifiers={"c": {"match": {"port": "red"}, "policy": "down"}})
    document["routes"]["10.2.0.0/24"] = {"endpoint": "192.0.2.2", "service_label": FAR_RED}
    router = daemon(document)
    for _ in range(2):
        assert trace(router, udp(FAR), "red").get("reason") == "policy_invalid"
        router.call("config.merge", merge={"ports": {"red": {"vrf": None}}})
        assert trace(router, udp(FAR), "red")["stack_out"][0]["label"] == 2000
        router.call("config.merge", merge={"ports": {"red": {"vrf": "red"}},
                                           "classifiers": {"c": {"priority": 5}}})


def test_a_route_in_an_unknown_vrf_waits_for_it(daemon):
    router = daemon(config())
    reply = router.call("config.patch", source="bgp",
                        patch={"routes": {"new/10.2.0.0/24": swap(77)}})
    assert 'VRF "new"' in reply["warnings"][0]
    router.call("config.patch", patch={"vrfs": {"new": {}}})
    label = router.call("vrfs.list")["vrfs"][0]["label"]
    assert trace(router, udp(FAR), "in", [label])["stack_out"][0]["label"] == 77


@pytest.mark.parametrize("match, steered", [
    ({}, []), ({"vrf": "red"}, [FAR_RED]), ({"port": "blue"}, [FAR_BLUE]),
    ({"port": "blue", "vrf": "red"}, []),
])
def test_a_classifier_matches_only_its_own_vrf(replay, match, steered):
    document = provider_edge(policies={"p": policy(500, via=["n1"])},
                             classifiers={"c": {"match": match, "policy": "p"}})
    result = replay(document, {"red": [frame(udp(FAR))], "blue": [frame(udp(FAR))]})
    assert len(result.out) == 2
    assert [sent.labels[1] for sent in result.out if sent.labels[0] == 500] == steered
