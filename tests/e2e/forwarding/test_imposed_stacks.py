"""The stacks that an ingress sends, after the examples of RFC 8662 and the ELP draft.

In an expected stack, * is an ELI/EL pair. Axy is the adjacency SID from Px to Py, Sxy an
adjacency set, Nx a node SID, and E is PE2.
"""

import pytest

from harness.configs import capable, config, policy, swap
from harness.frames import frame
from harness.wired import WiredRouter

SERVICE = 30001


def expand(stack):
    return [name for item in stack for name in (["ELI", "EL"] if item == "*" else [item])]


@pytest.fixture
def imposed(replay):
    """The stack that goes out for a list of segments, or None if the packet is dropped."""
    def send(segments, service=False, via=("n0",), labels=None, nodes=None, sids=None, **router):
        route = {"policy": "p", **({"service_label": SERVICE} if service else {})}
        result = replay(config(
            router=router, nodes=nodes or {}, sids=sids or {}, labels=labels or {},
            policies={"p": policy(*segments, via=via)}, routes={"203.0.113.0/24": route}),
            [frame()])
        assert result.out or result.drops == {"policy_invalid": 1}
        return result.out[0].shape if result.out else None
    return send


def nodes(erlds, others=10):
    return {f"P{name}": {"elc": True, "erld": erlds.get(name, others)} for name in "123456789E"}


def adjacency(name, balance=False):
    return {"type": "adjacency", "node": "P" + name[1], "neighbors": ["P" + name[2]],
            "balance": balance or name[0] == "S"}


def numbered(sids):
    """Gives each SID a label: the `sids` table, and a reader of stacks such as "A12 * VPN"."""
    labels = {name: 24000 + index for index, name in enumerate(sids)}
    table = {labels[name]: sid for name, sid in sids.items()}
    labels |= {"VPN": SERVICE, "*": "*"}
    return table, lambda text: expand(labels[name] for name in text.split())


@pytest.mark.parametrize("strategy, erld, expected", [
    ("rfc8662", 4, "N3 * A32 NE *"), ("optimal", 4, "N3 A32 * NE *"),
    ("rfc8662", 3, "N3 * A32 * NE *"), ("optimal", 3, "N3 * A32 NE *"),
    ("rfc8662", 5, "N3 A32 NE *"), ("optimal", 5, "N3 A32 NE *"),
    ("bottom", 3, "N3 A32 NE *"), ("none", 5, "N3 A32 NE")])
def test_use_case_with_parallel_links_rfc8662_3_and_8(imposed, strategy, erld, expected):
    sids, stack = numbered({"N3": {"type": "node", "node": "P3", "transit": ["P1"]},
                            "A32": adjacency("A32"),
                            "NE": {"type": "node", "node": "PE", "transit": ["P2"]}})
    assert imposed(stack("N3 A32 NE"), nodes=nodes({}, erld), sids=sids,
                   placement=strategy) == stack(expected)


def test_limit_of_a_transit_router_counts_not_that_of_the_tail_end_rfc8662_10_1(imposed):
    sids, stack = numbered({"N3": {"type": "node", "node": "P3", "transit": ["P1"]},
                            "A32": adjacency("A32"), "NE": {"type": "node", "node": "PE"}})
    for strategy in "optimal", "rfc8662":
        assert imposed(stack("N3 A32 NE"), nodes=nodes({"1": 3}), sids=sids,
                       placement=strategy) == stack("N3 * A32 NE *")


@pytest.mark.parametrize("strategy, expected", [
    ("optimal", "A12 S23 * A34 A45 A56 A6E * VPN"),  # the stack in the RFC
    ("rfc8662", "A12 S23 A34 * A45 A56 A6E * VPN")])
def test_sufficient_msd_rfc8662_7_1_1(imposed, strategy, expected):
    path = "A12 S23 A34 A45 A56 A6E"
    sids, stack = numbered({name: adjacency(name, name in ("A45", "A6E")) for name in path.split()})
    assert imposed(stack(path), service=True, nodes=nodes({"2": 3, "3": 3, "6": 3}), sids=sids,
                   msd=11, placement=strategy) == stack(expected)


@pytest.mark.parametrize("strategy, msd, expected", [
    ("optimal", 30, "A12 S23 * A34 A45 A56 S67 * A78 S8E * VPN"),  # the stack in the RFC
    ("rfc8662", 30, "A12 S23 * A34 * A45 A56 S67 * A78 S8E * VPN"),
    ("optimal", 11, "A12 S23 A34 A45 A56 S67 A78 S8E * VPN"),  # the deeper of the RFC's two
    ("rfc8662", 11, "A12 S23 A34 A45 A56 S67 A78 S8E * VPN")])
def test_insufficient_msd_rfc8662_7_1_2(imposed, strategy, msd, expected):
    path = "A12 S23 A34 A45 A56 S67 A78 S8E"
    sids, stack = numbered({name: adjacency(name, name == "A45") for name in path.split()})
    assert imposed(stack(path), service=True, nodes=nodes({"2": 3, "3": 3, "6": 3}, 15), sids=sids,
                   msd=msd, placement=strategy) == stack(expected)


@pytest.mark.parametrize("strategy", ["optimal", "rfc8662"])
def test_one_pair_serves_the_most_routers_rfc8662_7_2_3(imposed, strategy):
    sids, stack = numbered({
        "A12": adjacency("A12", balance=True),
        "N9": {"type": "node", "node": "P9", "transit": [f"P{n}" for n in range(2, 9)]},
        "A9E": adjacency("A9E", balance=True)})
    assert imposed(stack("A12 N9 A9E"), service=True, nodes=nodes({"1": 4, "2": 4}), sids=sids,
                   msd=6, placement=strategy) == stack("A12 N9 A9E * VPN")


@pytest.mark.parametrize("msd, service, below", [
    (9, False, None), (10, False, []), (10, True, None), (11, True, [SERVICE]),
    (12, True, [SERVICE]), (13, True, ["*", SERVICE])])
def test_msd_counts_every_label_that_is_sent_rfc8662_5(imposed, msd, service, below):
    own, *others = range(24000, 24011)
    assert imposed([own, *others], service=service, via=None, labels={own: swap()}, msd=msd,
                   **capable(own, *others, erld=20)) == \
        (None if below is None else expand(others + below))


def test_thirty_labels_with_ten_pairs(imposed):
    segments = list(range(16001, 16011))
    assert imposed(segments, msd=30, **capable(*segments, erld=3)) == \
        expand(item for label in segments for item in (label, "*"))


@pytest.mark.parametrize("sid, owner, far_end, allowed", [
    ({"type": "node"}, {"elc": True, "erld": 3}, {}, True),
    ({"type": "node"}, {"elc": True, "erld": 0}, {}, True),
    ({"type": "node"}, {"elc": True}, {}, False),
    ({"type": "node"}, {"erld": 10}, {}, False),
    ({"type": "node", "elc": True}, {"elc": False}, {}, True),
    ({"type": "node", "elc": False}, {"elc": True, "erld": 10}, {}, False),
    ({"type": "adjacency", "neighbors": ["b"]}, {"elc": True, "erld": 10}, {"elc": True}, True),
    ({"type": "adjacency", "neighbors": ["b"]}, {"elc": True, "erld": 10}, {}, False),
    ({"type": "adjacency", "neighbors": ["a", "b"]}, {"elc": True, "erld": 10}, {"elc": False},
     False),
    ({"type": "binding", "elc": True}, {}, {}, True),
    ({"type": "binding"}, {"elc": True, "erld": 10}, {}, False)])
def test_pair_follows_only_a_sid_known_to_take_it_rfc8662_6_and_7_1(
        imposed, sid, owner, far_end, allowed):
    assert imposed([1020], nodes={"a": owner, "b": far_end}, sids={1020: {**sid, "node": "a"}}) == \
        expand([1020, "*"] if allowed else [1020])


@pytest.mark.parametrize("index, label", [(0, 100), (99, 199), (100, 1000), (199, 1099),
                                          (200, 500)])
def test_index_is_counted_through_the_srgb_ranges_rfc8667_3_1(imposed, index, label):
    tables = capable(16001, 16002, erld=10)
    tables["nodes"]["r16001"]["srgb"] = [{"first": n, "size": 100} for n in (100, 1000, 500)]
    tables["sids"][f"index:{index}"] = tables["sids"].pop("16002")
    assert imposed([16001, label], placement="bottom", **tables) == expand([16001, label, "*"])


def test_first_segment_that_is_not_sent_leaves_no_pair_on_top(imposed):
    assert imposed([16001, 16002], via=None, labels={16001: swap()}, **capable(16001)) == [16002]


def test_first_segment_keeps_its_pair_under_the_next_hops_label_rfc8660_2_10_1(imposed):
    assert imposed([16001], via=None, labels={16001: swap(20001)}, **capable(16001)) == \
        expand([20001, "*"])


def test_markers_become_pairs_where_capability_is_unknown_elp_draft_5(imposed):
    assert imposed([101, 102, 103, "ELP", 104, 105, 106, "ELP"]) == \
        expand([101, 102, 103, "*", 104, 105, 106, "*"])


def test_markers_rule_out_other_positions_elp_draft_5(imposed):
    assert imposed([101, 102, "ELP", 103], **capable(101, 102, 103, erld=3)) == \
        expand([101, 102, "*", 103])


def test_marker_is_skipped_where_elc_is_known_to_be_false(imposed):
    assert imposed([101, "ELP", 102, "ELP"], **capable(102, elc=False)) == expand([101, "*", 102])


def test_least_useful_marker_is_given_up_to_stay_within_the_msd(imposed):
    tables = capable(101, 102, erld=3)
    tables["sids"]["102"]["balance"] = False
    assert imposed([101, "ELP", 102, "ELP"], msd=5, **tables) == expand([101, "*", 102])


def test_a_metric_change_moves_the_pair_rfc8662_7_2_1(network, daemon):
    def here(metric):
        return {"links": [{"to": "r101", "metric": 20}, {"to": "shallow", "metric": metric}]}

    tables = capable(101, 102)
    tables["nodes"].update(dut=here(11),
                           shallow={"erld": 3, "links": [{"to": "r101", "metric": 10}]})
    router = WiredRouter(network, daemon, config(
        policies={"p": policy(101, 102)}, routes={"0.0.0.0/0": {"policy": "p"}}, **tables))
    one_pair, two_pairs = [101, 102, "ELI", "EL"], [101, "ELI", "EL", 102, "ELI", "EL"]
    for metric, shape in (11, one_pair), (10, two_pairs), (9, two_pairs), (12, one_pair):
        router.patch(nodes={"dut": here(metric)})
        assert router.forward([frame()])[0].shape == shape
