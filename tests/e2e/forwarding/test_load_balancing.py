"""How a transit router chooses a path (RFC 6790 section 4.3, RFC 7325 section 2.4.5.1)."""

import pytest

from harness.configs import capable, config, path, policy, swap
from harness.flows import assert_shares, chunks, entropies, flows, hops, names
from harness.frames import ELI, Lse, frame, pair, udp

TOP, LOCAL, OTHER_LOCAL, PHP = 16, 900, 901, 902
GAL, EXTENSION = 13, 15
EVEN = [1, 1, 1, 1]
COUNT = 400


def transit(**router):
    return config(router=router, labels={
        TOP: swap(TOP, via=names(4)), PHP: swap(via=names(4)),
        LOCAL: {"local": True}, OTHER_LOCAL: {"local": True}})


def choices(replay, document, cases):
    """For each named function from a varying number to a frame: the next hops taken."""
    sent = replay(document, [make(n) for make in cases.values() for n in entropies(COUNT)]).out
    assert len(sent) == COUNT * len(cases)
    return dict(zip(cases, chunks(hops(sent), COUNT)))


def labelled(*stack, payload=udp()):
    return frame(payload, stack)


def assert_spread(taken, spread):
    """The cases named in `spread` use all paths evenly, and each of the others uses one."""
    assert {name for name, hops_taken in taken.items() if len(set(hops_taken)) > 1} == set(spread)
    for name in spread:
        assert_shares(taken[name], EVEN)


@pytest.mark.parametrize("erld", [0, 2, 3, 5, 10, 16, 32])
def test_el_is_used_only_within_the_erld_rfc8662_4(replay, erld):
    depths = range(3, min(erld + 5, 34))
    taken = choices(replay, transit(erld=erld), {
        depth: lambda n, depth=depth: labelled(TOP, *range(20, 10 * depth - 10, 10), *pair(n))
        for depth in depths})
    assert_spread(taken, [depth for depth in depths if depth <= erld])


def test_labels_within_the_erld_are_hashed_when_there_is_no_el_rfc6790_4_3(replay):
    taken = choices(replay, transit(erld=5), {
        depth: lambda n, depth=depth: labelled(TOP, *[20] * (depth - 2), n, 30)
        for depth in range(2, 8)})
    assert_spread(taken, [2, 3, 4, 5])


def test_first_el_decides_and_nothing_under_it(replay):
    taken = choices(replay, transit(hash_payload=True), {
        "first EL": lambda n: labelled(TOP, *pair(n), 20, *pair(777)),
        "second EL": lambda n: labelled(TOP, *pair(777), 20, *pair(n)),
        "label": lambda n: labelled(TOP, *pair(777), n),
        "payload": lambda n: labelled(TOP, *pair(777), payload=udp(sport=n % 65536))})
    assert_spread(taken, ["first EL"])


def test_el_counts_even_if_this_router_pops_it_rfc8662_4(replay):
    taken = choices(replay, transit(erld=3), {
        "popped with its label": lambda n: labelled(LOCAL, *pair(n), TOP),
        "on top": lambda n: labelled(*pair(n), TOP),
        "exposed by PHP": lambda n: labelled(PHP, *pair(n)),
        "too deep as received": lambda n: labelled(LOCAL, TOP, *pair(n))})
    assert_spread(taken, ["popped with its label", "on top", "exposed by PHP"])


def test_special_labels_tc_ttl_and_s_are_not_hashed(replay):
    def marked(label, n):
        return Lse(label, 2 + n % 250, n % 8)

    taken = choices(replay, transit(), {
        "plain": lambda n: labelled(TOP, n),
        "TC and TTL": lambda n: labelled(marked(TOP, n), marked(n, n)),
        "GAL": lambda n: labelled(TOP, n, GAL),
        "router alert on top": lambda n: labelled(1, TOP, n),
        "router alert inside": lambda n: labelled(TOP, 1, n),
        "explicit null on top": lambda n: labelled(0, TOP, n),
        "explicit null inside": lambda n: labelled(TOP, 2, n, 0),
        "extended special label": lambda n: labelled(TOP, EXTENSION, 240 + n % 16, n),
        "7 after the extension label": lambda n: labelled(TOP, n, EXTENSION, ELI),
        "label popped here": lambda n: labelled([LOCAL, OTHER_LOCAL][n % 2], TOP, n),
        "ELI at the bottom": lambda n: labelled(TOP, n, ELI),
        "special label as EL": lambda n: labelled(TOP, n, *pair(n % 16))})
    assert_shares(taken["plain"], EVEN)
    assert [name for name in taken if taken[name] != taken["plain"]] == []


def test_tc_ttl_and_s_of_a_pair_are_not_hashed(replay):
    taken = choices(replay, transit(), {
        "plain": lambda n: labelled(TOP, *pair(n)),
        "marked": lambda n: labelled(TOP, Lse(ELI, n % 256, n % 8), Lse(n, n % 251, n % 7), 20)})
    assert taken["marked"] == taken["plain"]


def test_every_bit_of_the_el_is_hashed(replay):
    taken = choices(replay, transit(), {
        "high": lambda n: labelled(TOP, *pair(n & 0xFFC00 | 0x10)),
        "low": lambda n: labelled(TOP, *pair(n & 0x003FF | 0x80000))})
    assert_spread(taken, ["high", "low"])


@pytest.mark.parametrize("router, spread", [({}, []), ({"hash_payload": True}, ["IPv4", "IPv6"])])
def test_payload_is_hashed_only_on_request_and_only_if_ip_rfc9790_2_2(replay, router, spread):
    taken = choices(replay, transit(**router), {
        "IPv4": lambda n: labelled(TOP, 20, payload=udp(sport=n % 65536)),
        "IPv6": lambda n: labelled(TOP, 20, payload=udp("2001:db8:9::1", sport=n % 65536)),
        "control word": lambda n: labelled(TOP, 20, payload=bytes(4) + udp(sport=n % 65536))})
    assert_spread(taken, spread)


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1], [1, 1, 2], [1, 99], [5, 3, 2, 7, 1],
                                     [1000, 3000], [1] * 64], ids=lambda each: str(each[:5]))
def test_shares_follow_the_weights(replay, weights):
    paths = [path(f"n{index}", [TOP], weight=weight) for index, weight in enumerate(weights)]
    document = config(nexthops=len(weights), labels={TOP: {"paths": paths}})
    # ELs in a row, as the poorest ingress might make them.
    result = replay(document, [labelled(TOP, *pair(el)) for el in range(16, 12016)])
    assert_shares(hops(result.out), weights)


@pytest.mark.parametrize("routers", [
    [{"name": "p1"}, {"name": "p2"}, {"name": "p3"}],
    [{"hash_seed": 1}, {"hash_seed": 2}, {"hash_seed": 3}]], ids=["by name", "by seed"])
def test_successive_routers_choose_independently_rfc7325_2_4(replay, routers):
    ingress = config(**capable(TOP), policies={"p": policy(TOP, via=names(2))},
                     routes={"0.0.0.0/0": {"policy": "p"}})
    frames = replay(ingress, [frame(each) for each in flows(8000)]).out
    stages = [hops(frames)]
    for router in routers:
        frames = replay(config(router=router, labels={TOP: swap(TOP, via=names(2))}), frames).out
        stages.append(hops(frames))
    assert_shares([a + 2 * b + 4 * c + 8 * d for a, b, c, d in zip(*stages)], [1] * 16)


def by_label(vias):
    return {"labels": {TOP: swap(TOP, via=vias)}}


def by_route(vias):
    return {"routes": {"0.0.0.0/0": swap(via=vias)}}


def by_policy(vias):
    return {**by_label(vias), "policies": {"p": policy(TOP, via=None)},
            "routes": {"0.0.0.0/0": {"policy": "p"}}}


@pytest.mark.parametrize("tables, count", [
    (by_label, 2), (by_label, 3), (by_label, 8), (by_label, 32), (by_route, 5), (by_policy, 4)])
def test_few_flows_move_when_a_path_goes(replay, tables, count):
    frames = [labelled(TOP, *pair(el)) for el in entropies(10000)] if tables is by_label \
        else [frame(each) for each in flows(10000)]
    before = hops(replay(config(nexthops=count, **tables(names(count))), frames).out)

    removed = config(nexthops=count, **tables(names(count)[1:]))
    down = config(nexthops=count, **tables(names(count)))
    down["nexthops"][f"n{count // 2}"]["up"] = False
    for document, gone in (removed, 0), (down, count // 2):
        after = hops(replay(document, frames).out)
        assert_shares(after, [int(index != gone) for index in range(count)])
        assert {old for old, new in zip(before, after) if old != new} == {gone}


def test_no_other_flow_moves_when_one_of_two_paths_by_a_next_hop_goes(replay):
    paths = [path("n0", [100]), path("n0", [200]), path("n1", [300]), path("n2", [400], weight=2)]
    frames = [labelled(TOP, *pair(el)) for el in entropies(2000)]
    before, after = ([each.labels[0] for each in replay(
        config(labels={TOP: {"paths": kept}}), frames).out] for kept in (paths, paths[:0:-1]))
    assert_shares(before, {100: 1, 200: 1, 300: 1, 400: 2})
    assert {old for old, new in zip(before, after) if old != new} == {100}
