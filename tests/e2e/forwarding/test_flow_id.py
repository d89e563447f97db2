"""Flow-ID labels (RFC 9714), and the loss and delay that they measure (RFC 9341)."""

import json
import struct
from collections import Counter

import pytest

from harness.configs import IN_MAC, capable, config, policy, swap, write_config
from harness.frames import Lse, frame, pair, udp
from harness.programs import ROOT, run
from harness.wired import WiredRouter, spread_over

XL, FLI = 15, 18
L, D, T = 4, 2, 1  # the bits of a Flow-ID label's TC
TL, AL = 16001, 30001
TRANSPORT, SERVICE = 1000, 2000
EPOCH_MS = 1_700_000_000_000  # the start of a block of color 0
BLOCK = EPOCH_MS // 1000


def marking(name, **keys):
    return {"name": name, "marking": {"period_ms": 1000, **keys}}


def ingress(flow_id=TRANSPORT, segments=(TL,), mode="hop-by-hop", node=None, router=None, **route):
    """Without `node`, the routers of the path read Flow-IDs and take no ELs."""
    return config(
        router={**marking("pe1"), **(router or {})}, policies={"p": policy(*segments)},
        nexthops={"n0": {"port": "out", "mac": IN_MAC}},
        flows={TRANSPORT: {"mode": mode}, SERVICE: {"mode": mode, "layer": "service"}},
        routes={"203.0.113.0/24": {"policy": "p", "flow_id": flow_id, **route}},
        **capable(*segments, **{"elc": False, "flc": True, "frld": 16, **(node or {})}))


def transit(entry=None, name="p1", **keys):
    return config(router=marking(name, **keys), labels={TL: entry or swap(TL)},
                  nexthops={"n0": {"port": "out", "mac": IN_MAC}})


def egress():
    return config(router=marking("pe2"), labels={TL: {"local": True}, AL: {"local": True}},
                  routes={"203.0.113.0/24": swap()})


def triple(flow_id=TRANSPORT, bits=0):
    return [XL, FLI, Lse(flow_id, 0, bits)]


def marked(*stack):
    return frame(stack=stack or [TL, *triple()])


def counts(stats):
    total = Counter()
    for block in stats["flows"]["blocks"]:
        total[block["flow_id"], block["point"]] += block["packets"]
    return total


@pytest.fixture
def timed(tmp_path_factory):
    """timed([(milliseconds after EPOCH_MS, frame), ...]) -> the path of a capture"""
    def write(arrivals):
        file = tmp_path_factory.mktemp("timed") / "capture.pcap"
        records = [struct.pack("<II", *divmod((EPOCH_MS + ms) * 1000, 10**6))
                   + struct.pack("<II", len(data), len(data)) + data for ms, data in arrivals]
        file.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
                         + b"".join(records))
        return file
    return write


# --- Ingress ---

@pytest.mark.parametrize("flow_id, labels", [
    (TRANSPORT, [TL, XL, FLI, TRANSPORT, AL]),
    (SERVICE, [TL, AL, XL, FLI, SERVICE]),
    ([TRANSPORT, SERVICE], [TL, XL, FLI, TRANSPORT, AL, XL, FLI, SERVICE]),
], ids=["figure 2", "figure 3", "figure 4"])
def test_the_stacks_of_the_rfc(replay, flow_id, labels):
    result = replay(ingress(flow_id, service_label=AL), [frame(udp(tos=5 << 5))])
    (sent,) = result.out
    assert sent.labels == labels
    for depth in (depth for depth, label in enumerate(labels) if label == XL):
        above, xl, fli, fl = sent.stack[depth - 1:depth + 3]
        assert (xl.tc, xl.ttl) == (fli.tc, fli.ttl) == (above.tc, above.ttl)
        assert (above.tc, fl.ttl) == (5, 0)
    assert counts(result.stats) == {(f, "ingress"): 1 for f in (TRANSPORT, SERVICE) if f in labels}


def test_the_encoding_word_for_word(replay, timed):
    (sent,) = replay(ingress(mode="edge-to-edge"), timed([(1000, frame(udp(ttl=65)))])).out
    assert sent[14:30].hex(" ", 4) == "03e81040 0000f040 00012040 003e8b00"


def test_colors_alternate_and_each_block_has_one_sample_away_from_its_edges(replay, timed):
    times = range(0, 4000, 50)
    result = replay(ingress(), timed([(ms, frame()) for ms in times]))
    assert [sent.stack[-1].tc for sent in result.out] == \
        [L * (ms // 1000 % 2) | D * (ms % 1000 == 250) for ms in times]
    assert result.stats["flows"]["blocks"] == [
        {"flow_id": TRANSPORT, "point": "ingress", "mode": "hop-by-hop", "block": BLOCK + n,
         "period_ms": 1000, "packets": 20, "complete": True, "first_ns": 0,
         "last_ns": 950_000_000, "sample_ns": 250_000_000} for n in range(4)]


@pytest.mark.parametrize("node, msd, shape", [
    ({"flc": False}, 16, [TL]),
    ({"elc": True}, 6, [TL, "ELI", "EL", XL, FLI, TRANSPORT]),
    ({"elc": True}, 5, [TL, "ELI", "EL"]),
    ({}, 3, [TL]),
])
def test_a_triple_needs_flc_and_room_after_the_first_pair(replay, node, msd, shape):
    result = replay(ingress(node=node, router={"msd": msd}), [frame()])
    assert result.out[0].shape == shape
    assert bool(counts(result.stats)) == (XL in shape)


def test_a_triple_is_repeated_within_the_frld_and_counted_once(replay, timed):
    document = ingress(segments=(TL, 16002), node={"frld": 4})
    result = replay(document, timed([(1500, frame())]))
    (sent,) = result.out
    assert sent.labels == [TL, XL, FLI, TRANSPORT, 16002, XL, FLI, TRANSPORT]
    assert sent.stack[3].tc == sent.stack[7].tc == L | D
    assert counts(result.stats) == {(TRANSPORT, "ingress"): 1}
    for entry in (swap(TL), swap()):
        assert counts(replay(transit(entry), [sent]).stats) == {(TRANSPORT, "transit"): 1}


def test_explain_shows_the_triple(tmp_path):
    file = write_config(tmp_path / "config.json", ingress())
    assert "FLI" in run("elsrctl", "explain", "--config", file, "p").stdout


def test_the_example_configuration(replay):
    frames = [frame(udp("198.51.100.1")), frame(udp("198.51.100.1", dport=53)), frame()]
    result = replay(ROOT / "config/flow-id.json", frames, port="edge")
    assert [sent.shape[3:] for sent in result.ports["core"]] == \
        [[XL, FLI, 1000], [XL, FLI, 1001], [XL, FLI, 1000, 30001, XL, FLI, 2000]]


# --- Transit and egress ---

@pytest.mark.parametrize("frld, counted", [
    (3, []), (4, [TRANSPORT]), (7, [TRANSPORT]), (8, [TRANSPORT, SERVICE])])
def test_transit_measures_within_its_frld(replay, frld, counted):
    received = marked(TL, *triple(), AL, *triple(SERVICE))
    result = replay(transit(frld=frld), [received])
    assert result.out[0][18:] == received[18:]
    assert counts(result.stats) == {(flow_id, "transit"): 1 for flow_id in counted}


def test_only_the_edges_measure_an_edge_to_edge_flow(replay):
    frames = [marked(TL, *triple(bits=T))]
    assert counts(replay(transit(), frames).stats) == {}
    assert counts(replay(egress(), frames).stats) == {(TRANSPORT, "egress"): 1}


def test_the_penultimate_hop_removes_the_triple(replay):
    result = replay(transit(swap()), [marked(TL, *triple(), AL)])
    assert result.out[0].labels == [AL]
    assert counts(result.stats) == {(TRANSPORT, "egress"): 1}


@pytest.mark.parametrize("under", [pair(99999) + triple(), triple() + pair(99999)])
def test_either_order_of_pair_and_triple_is_taken(replay, under):
    frames = [marked(TL, *under, AL, *triple(SERVICE))]
    result = replay(egress(), frames)
    assert (result.out[0].labels, result.out[0].payload[12:]) == ([], udp()[12:])
    assert counts(result.stats) == {(TRANSPORT, "egress"): 1, (SERVICE, "egress"): 1}
    (sent,) = replay(transit(swap()), frames).out
    assert sent.shape == ["ELI", "EL", AL, XL, FLI, SERVICE]


@pytest.mark.parametrize("stack", [[TL, XL], [TL, XL, FLI]])
@pytest.mark.parametrize("document", [egress(), transit(swap())], ids=["egress", "penultimate"])
def test_a_stack_that_ends_inside_a_triple_is_dropped(replay, document, stack):
    result = replay(document, [marked(*stack)])
    assert (result.drops, counts(result.stats)) == ({"flow_id_malformed": 1}, {})


@pytest.mark.parametrize("port", ["in", "out"])
def test_a_border_stops_flow_ids_in_both_directions(replay, port):
    document = transit(frld=4)
    document["ports"][port]["flow_id_border"] = True
    result = replay(document, [marked(), marked(TL, *range(100, 120), *triple()),
                               marked(TL, FLI, AL), marked(TL, *pair(XL), FLI)])
    assert result.drops == {"flow_id_at_border": 2}
    assert len(result.out) == 2


def test_a_flow_id_never_changes_the_path_that_an_el_picks(replay):
    document = config(router=marking("p1"), labels={TL: swap(TL, via=("n0", "n1", "n2", "n3"))})
    frames = [marked(TL, *stack) for el in range(100, 300) for stack in (
        pair(el), pair(el) + triple(el + 1, L), triple(el + 2, D) + pair(el))]
    paths = {(sent.els[0], sent.dst) for sent in replay(document, frames).out}
    assert len(paths) == 200 and len({dst for _, dst in paths}) == 4


def test_flows_beyond_the_bound_are_forwarded_and_counted_together(replay):
    result = replay(transit(), [marked(TL, *triple(16 + n)) for n in range(16384 + 100)])
    assert len(result.out) == 16384 + 100
    assert len(result.stats["flows"]["blocks"]) == 16384
    assert result.stats["flows"]["untracked"] == [{"block": 0, "period_ms": 1000, "packets": 100}]


# --- Loss and delay ---

def join(*stages):
    return json.loads(run("elsrctl", "--json", "measure", *stages).stdout)["hops"]


def summary(hops):
    return [("+".join(hop["from"]), "+".join(hop["to"]), hop["sent"], hop["lost"]) for hop in hops]


@pytest.fixture
def hop(replay, timed):
    """hop(document, arrivals, delay_ms) -> the saved statistics, and the next router's arrivals"""
    def cross(document, arrivals, delay_ms=0):
        result = replay(document, timed(arrivals))
        file = result.directory / "stats.json"
        file.write_text(json.dumps(result.stats))
        assert len(result.out) == len(arrivals)
        return file, [(ms + delay_ms, sent) for (ms, _), sent in zip(arrivals, result.out)]
    return cross


def steady(seconds=3):
    return [(ms, frame(udp(sport=ms))) for ms in range(0, seconds * 1000, 10)]


def test_three_live_routers_place_the_loss_on_its_hop(network, daemon):
    pe1, p1, pe2 = routers = [WiredRouter(network, daemon, document)
                              for document in (ingress(), transit(), egress())]

    def at(router, ms):
        router.daemon.call("flows.set_clock", time_us=(EPOCH_MS + ms) * 1000)
        return router

    def carry(ms, count):
        """What reaches the last link: 2 ms after the ingress, and 5 ms before the egress."""
        return at(p1, ms + 2).forward(at(pe1, ms).forward([frame()] * count))

    at(pe2, 507).feed(carry(500, 40)[:-7])
    late = carry(990, 10)
    at(pe2, 1007).feed(carry(1000, 20))
    at(pe2, 1200).feed(late)
    at(pe2, 1507).feed(carry(1500, 30)[:-4])
    at(pe2, 2507).feed(carry(2500, 5)[1:])  # the one lost is the delay sample
    for router in routers:
        at(router, 3500)

    sockets = [router.daemon.socket for router in routers]
    first, second = hops = join(*sockets)
    assert summary(hops) == [("pe1", "p1", 105, 0), ("p1", "pe2", 105, 12)]
    assert [(b["block"] - BLOCK, b["sent"], b["lost"], b["delay_ns"]) for b in second["blocks"]] \
        == [(0, 50, 7, 5_000_000), (1, 50, 4, 5_000_000), (2, 5, 1, None)]
    assert first["delay_ns"] == {"samples": 3, **dict.fromkeys(["min", "mean", "max"], 2_000_000)}
    rows = [line.split() for line in run("elsrctl", "measure", *sockets).stdout.splitlines()]
    assert rows[2][:7] == ["1000", "p1", "pe2", "3", "105", "12", "11.429"]


def test_the_period_changes_live_and_only_closed_blocks_are_reported(network, daemon):
    router = WiredRouter(network, daemon, ingress())

    def at(ms):
        router.daemon.call("flows.set_clock", time_us=(EPOCH_MS + ms) * 1000)
        report = json.loads(router.daemon.ctl("--json", "show", "flows").stdout)
        return [(b["period_ms"], b["packets"], b["complete"]) for b in report["blocks"]]

    at(100)
    assert router.forward([frame()] * 2)[0].stack[-1].tc == 0
    assert at(1499) == []
    assert at(2000) == [(1000, 2, True)]
    router.patch(router={"marking": {"period_ms": 100}})
    at(2100)
    assert router.forward([frame()])[0].stack[-1].tc == L
    assert at(2250) == [(1000, 2, True), (100, 1, True)]
    assert len(router.daemon.call("flows.report", last=1)["blocks"]) == 1
    assert router.daemon.call("flows.report", flow_id=SERVICE)["blocks"] == []
    assert router.daemon.ctl("show", "flows").stdout.count("ingress") == 2


def test_several_workers_make_one_count_and_one_sample(network, daemon):
    router = WiredRouter(network, daemon, ingress(), **spread_over(3))
    router.daemon.call("flows.set_clock", time_us=(EPOCH_MS + 500) * 1000)
    sent = router.forward([frame(udp(sport=port)) for port in range(300)])
    assert Counter(one.stack[-1].tc for one in sent) == {0: 299, D: 1}
    router.daemon.call("flows.set_clock", time_us=(EPOCH_MS + 1500) * 1000)
    (block,) = router.daemon.call("flows.report")["blocks"]
    assert (block["packets"], block["sample_ns"]) == (300, 500_000_000)


def test_routers_side_by_side_are_summed(hop):
    pe1, sent = hop(ingress(), steady(), 1)
    upper, by_upper = hop(transit(name="upper"), sent[0::2], 3)
    lower, by_lower = hop(transit(name="lower"), sent[1:-10:2], 3)
    pe2, _ = hop(egress(), sorted(by_upper + by_lower))
    hops = join(pe1, f"{upper},{lower}", pe2)
    assert summary(hops) == [("pe1", "upper+lower", 300, 5), ("upper+lower", "pe2", 295, 0)]
    assert [one["delay_ns"]["mean"] for one in hops] == [1_000_000, 3_000_000]
    assert join("--flow", SERVICE, pe1, pe2) == []


@pytest.mark.parametrize("mode, lost_before, expected", [
    ("edge-to-edge", None, [("pe1", "pe2", 300, 0)]),
    ("edge-to-edge", "pe2", [("pe1", "pe2", 300, 300)]),
    ("hop-by-hop", "p1", [("pe1", "p1", 300, 300)]),
    ("hop-by-hop", "pe2", [("pe1", "p1", 300, 0), ("p1", "pe2", 300, 300)]),
])
def test_a_silent_router_either_does_not_measure_or_got_nothing(hop, mode, lost_before, expected):
    files, arrivals = [], steady()
    for document in (ingress(mode=mode), transit(), egress()):
        cut = document["router"]["name"] == lost_before
        file, arrivals = hop(document, [] if cut else arrivals)
        files.append(file)
    assert summary(join(*files)) == expected


@pytest.mark.parametrize("gap", [
    {"spans": [{"period_ms": 1000, "from_ms": 0, "until_ms": EPOCH_MS + 2999}]},
    {"untracked": [{"block": BLOCK + 2, "period_ms": 1000, "packets": 100}]},
], ids=["still open", "no room"])
def test_a_block_that_a_router_did_not_count_is_no_loss(hop, gap):
    pe1, sent = hop(ingress(), steady())
    pe2, _ = hop(egress(), sent[:200])
    pe2.write_text(json.dumps({**json.loads(pe2.read_text())["flows"], **gap}))
    (only,) = join(pe1, pe2)
    assert (only["sent"], only["lost"], only["skipped_blocks"]) == (200, 0, 1)


@pytest.mark.parametrize("text, complaint", [
    ("{", ":1:2"),
    ('{"rx": 1}', "/blocks"),
    ('{"result": {"blocks": [{"flow_id": 16, "point": "ingress", "period_ms": 0}]}}',
     "/result/blocks/0/period_ms"),
])
def test_a_bad_report_is_refused_with_its_place(tmp_path, text, complaint):
    (tmp_path / "bad.json").write_text(text)
    done = run("elsrctl", "measure", tmp_path / "bad.json", tmp_path / "bad.json", status=1)
    assert "bad.json" in done.stderr and complaint in done.stderr


# --- Packets that are too big ---

def oversize(stack=(), **keys):
    return frame(udp(data=bytes(1400), **keys), stack)


def test_the_ingress_counts_the_fragments_that_leave(replay, timed):
    document = ingress()
    document["ports"]["out"]["mtu"] = 600
    result = replay(document, timed([(500, oversize()), (501, oversize(df=False))]))
    assert result.drops == {"mtu_exceeded": 1}
    assert [each.stack[3] for each in result.out] == [
        Lse(TRANSPORT, 0, D), Lse(TRANSPORT, 0, 0), Lse(TRANSPORT, 0, 0)]
    assert counts(result.stats) == {(TRANSPORT, "ingress"): 3}


def test_one_fragment_keeps_the_marks_in_transit(replay):
    document = transit()
    document["ports"]["out"]["mtu"] = 600
    result = replay(document, [oversize([TL, *triple(bits=L | D)], df=False)])
    assert [[entry.tc for entry in each.stack[3:]] for each in result.out] == [[L | D], [], []]
