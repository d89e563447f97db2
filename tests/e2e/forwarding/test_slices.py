"""Slice identifiers in the entropy label (draft-decraene-mpls-slid-encoded-entropy-label-id)."""

import json
import time
from collections import Counter

import pytest

from harness.configs import capable, config, policy, swap, write_config
from harness.frames import ELI, Lse, frame, udp
from harness.programs import ROOT, run, wait_for
from harness.replay import drops_of
from harness.wired import WiredRouter, spread_over

SPI = 0x80
SLICING = {"bits": 8, "spi_bit": 0}
UNSHAPED = {"ports": {}}


def shaped(rate_bps, **keys):
    return {"ports": {"out": {"rate_bps": rate_bps, **keys}}}


def ingress(slid, segments=(16001,), erld=10, **slicing):
    return config(router={"slicing": {**SLICING, **slicing}}, slices={slid: UNSHAPED},
                  policies={"p": policy(*segments)}, **capable(*segments, erld=erld),
                  routes={"203.0.113.0/24": {"policy": "p", "slice": slid},
                          "2001:db8:9::/48": {"policy": "p", "slice": slid},
                          "198.51.100.0/24": {"policy": "p"}})


def transit(slices=None, via=("n0",), **router):
    return config(router={"slicing": SLICING, **router}, slices=slices or {42: UNSHAPED},
                  labels={16001: swap(16002, via=via), 16003: swap(), 16009: {"local": True}},
                  routes={"203.0.113.0/24": swap()})


def sliced(slid=42, entropy=0x123, flags=SPI, above=(16001,), tc=0, **packet):
    stack = [*(Lse(label, tc=tc) for label in above), Lse(ELI, tc=tc)]
    return frame(udp(**packet), [*stack, Lse(slid << 12 | entropy, flags)])


def flows(count, dst="203.0.113.1"):
    return [frame(udp(dst, sport=port)) for port in range(count)]


def sent_by_slice(stats):
    return {(row["slid"], row["port"]): row["tx_packets"]
            for row in stats["slices"] if row["tx_packets"]}


# --- Ingress ---

def test_the_worked_example_leaves_the_ingress(replay):
    """8 bits, SLID 0x2A, flag bit 0: at the bottom of the stack, entropy 0x123 gives 2A123180."""
    result = replay(ingress(0x2A), flows(50000))
    entries = {sent[22:26].hex() for sent in result.out}
    assert "2a123180" in entries
    assert {entry[:2] + entry[5:] for entry in entries} == {"2a180"}
    assert sent_by_slice(result.stats) == {(0x2A, "out"): 50000}


@pytest.mark.parametrize("dst", ["203.0.113.1", "2001:db8:9::1"])
@pytest.mark.parametrize("bits, spi_bit, slid", [
    (1, 7, 0), (1, 0, 1), (8, 3, 0), (12, 1, 0), (15, 0, 0), (16, 5, 1), (16, 0, 65535),
])
def test_any_width_and_flag_keep_the_slid_and_give_no_reserved_label(
        replay, dst, bits, spi_bit, slid):
    result = replay(ingress(slid, bits=bits, spi_bit=spi_bit), flows(2000, dst))
    entries = [sent.stack[2] for sent in result.out]
    assert {(el.label >> 20 - bits, el.ttl) for el in entries} == {(slid, 0x80 >> spi_bit)}
    assert min(el.label for el in entries) >= 16
    possible = (1 << 20 - bits) - (16 if slid == 0 else 0)
    assert len({el.label for el in entries}) >= min(possible, 1000) * 0.9


@pytest.mark.parametrize("bits, slid", [(16, 0), (8, 256), (1, 2)])
def test_a_slid_that_cannot_be_sent_is_refused(tmp_path, bits, slid):
    file = write_config(tmp_path / "config.json", ingress(slid, bits=bits))
    assert f"slice {slid} " in run("elsrctl", "check", file, status=1).stderr


def test_every_pair_carries_the_slid(replay):
    (sent,) = replay(ingress(7, segments=(16001, 16002, 16003), erld=3), [frame()]).out
    assert sent.shape == [16001, "ELI", "EL", 16002, "ELI", "EL", 16003, "ELI", "EL"]
    assert {(el.label >> 12, el.ttl) for el in sent.stack[2::3]} == {(7, SPI)}


@pytest.mark.parametrize("elc, shape", [(True, ["ELI", "EL"]), (False, [])])
def test_a_slice_crosses_an_adjacency_of_this_router(replay, elc, shape):
    document = config(
        router={"slicing": {"bits": 8, "spi_bit": 0}}, labels={24001: swap()},
        nodes={"peer": {"elc": elc, "erld": 10}},
        sids={"dut/24001": {"type": "adjacency", "node": "dut", "neighbors": ["peer"]}},
        routes={"203.0.113.0/24": {"segments": [24001], "slice": 42}})
    assert replay(document, [frame()]).out[0].shape == shape


def test_unsliced_traffic_keeps_all_its_entropy_and_no_flag(replay):
    result = replay(ingress(7), flows(500, "198.51.100.1"))
    assert {sent.stack[2].ttl for sent in result.out} == {0}
    assert len({sent.els[0] >> 12 for sent in result.out}) > 150
    assert sent_by_slice(result.stats) == {}


def test_the_example_configuration(replay):
    frames = [frame(udp()), frame(udp(dport=20000, tos=46 << 2)), frame(udp("198.51.100.1"))]
    result = replay(ROOT / "config/slices.json", frames, port="edge")
    assert Counter(sent.els[0] >> 12 if sent.stack[2].ttl else None
                   for sent in result.ports["core"]) == {42: 1, 1: 1, None: 1}


# --- Transit and egress ---

def test_transit_reads_the_worked_example_and_leaves_it_alone(replay):
    assert sliced()[22:26].hex() == "2a123180"
    result = replay(transit(), [sliced()])
    assert result.out[0][22:26].hex() == "2a123180"
    (row,) = result.stats["slices"]
    assert (row["slid"], row["port"], row["tx_bytes"]) == (42, "out", len(result.out[0]))


@pytest.mark.parametrize("flags, counted", [(0x00, 0), (0x7F, 0), (0x80, 1), (0xFF, 1)])
def test_only_the_flag_makes_a_slid(replay, flags, counted):
    result = replay(transit(), [sliced(flags=flags), sliced(slid=9, flags=flags)])
    assert [sent.stack[2].ttl for sent in result.out] == [flags] * 2
    assert sum(sent_by_slice(result.stats).values()) == counted
    assert result.stats["unknown_slice"] == counted


@pytest.mark.parametrize("erld, counted", [(0, 0), (4, 0), (5, 1)])
def test_a_slid_is_read_within_the_erld(replay, erld, counted):
    result = replay(transit(erld=erld), [sliced(above=(16001, 100, 101))])
    assert len(result.out) == 1
    assert sum(sent_by_slice(result.stats).values()) == counted


@pytest.mark.parametrize("label", [16003, 16009], ids=["penultimate", "egress"])
def test_the_slice_applies_where_the_pair_is_popped(replay, label):
    result = replay(transit(), [sliced(above=(label,))])
    assert sent_by_slice(result.stats) == {(42, "out"): 1}


@pytest.mark.parametrize("slicing", [True, False])
def test_sliced_traffic_is_balanced_with_or_without_slicing(replay, slicing):
    document = transit(via=("n0", "n1", "n2", "n3"))
    if not slicing:
        del document["router"]["slicing"], document["slices"]
    result = replay(document, [sliced(entropy=entropy) for entropy in range(4096)])
    shares = Counter(sent.dst for sent in result.out)
    assert len(shares) == 4 and min(shares.values()) > 900


def test_flags_never_change_the_path(replay):
    frames = [sliced(entropy=e, flags=flags) for e in range(100) for flags in (0, SPI, 0xFF)]
    result = replay(transit(via=("n0", "n1", "n2", "n3")), frames)
    assert len({(sent.els[0], sent.dst) for sent in result.out}) == 100


# --- Shaping, on a live router ---

CRAWL_BPS = 8  # the first frame leaves at once, and the next a minute later


def numbered(count, **keys):
    return [sliced(sport=number, **keys) for number in range(count)]


def numbers(frames):
    return [int.from_bytes(sent.payload[20:22], "big") for sent in frames]


@pytest.fixture
def crawling(network, daemon):
    """Slice 42 has used up its rate, so all that follows is queued."""
    router = WiredRouter(network, daemon, transit({42: shaped(CRAWL_BPS), 43: shaped(10**9)}))
    router.forward([sliced(data=bytes(1400))])
    return router


@pytest.mark.parametrize("workers", [1, 3])
def test_a_slice_never_beats_its_rate_and_keeps_its_flows_in_order(network, daemon, workers):
    router = WiredRouter(network, daemon, transit({42: shaped(2_000_000)}), **spread_over(workers))
    frames = [sliced(entropy=n % 20, sport=n, data=bytes(1000 - 54)) for n in range(200)]
    start = time.monotonic()
    sent = router.forward(frames)
    assert time.monotonic() - start > 199 * 8000 / 2_000_000 - 0.011
    sent.sort(key=lambda one: one.els)
    assert numbers(sent) == sorted(range(200), key=lambda n: n % 20)
    assert all(worker["packets"] for worker in router.daemon.stats()["workers"])


def test_a_full_slice_costs_other_traffic_nothing(crawling):
    crawling.feed(numbered(700))
    others = numbered(50, slid=43) + numbered(50, slid=44) + numbered(50, flags=0)
    assert len(crawling.forward(others)) == 150
    stats = crawling.daemon.stats()
    assert (stats["queued"], drops_of(stats)) == (512, {"slice_queue_full": 188})
    assert stats["unknown_slice"] == 50


@pytest.mark.parametrize("change", [
    {"slices": {"42": shaped(10_000_000)}},
    {"slices": {"42": UNSHAPED}},
    {"slices": {"42": None}},
    {"slices": {"42": None, "43": None}, "router": {"slicing": None}},
], ids=["faster", "unshaped", "removed", "off"])
def test_a_change_loses_nothing_that_is_queued(crawling, change):
    crawling.feed(numbered(300))
    assert crawling.daemon.stats()["queued"] == 300
    crawling.patch(**change)
    assert numbers(crawling.wire_out.receive(300)) == list(range(300))
    wait_for(lambda: crawling.daemon.stats()["queued"] == 0)


def test_queues_empty_by_traffic_class(crawling):
    crawling.feed([sliced(sport=n, tc=tc) for n in range(3) for tc in (1, 0, 7, 5)])
    crawling.patch(slices={"42": shaped(10**6)})
    sent = crawling.wire_out.receive(12)
    assert [one.stack[0].tc for one in sent] == [7] * 3 + [5] * 3 + [1] * 3 + [0] * 3
    assert numbers(sent) == [0, 1, 2] * 4


def test_queued_frames_are_sent_when_the_router_stops(crawling):
    crawling.feed(numbered(100))
    crawling.daemon.stop()
    assert numbers(crawling.wire_out.receive(100)) == list(range(100))


def test_a_slice_may_borrow_from_its_port(network, daemon):
    document = transit({42: shaped(CRAWL_BPS, borrow=True)})
    document["ports"]["out"]["rate_bps"] = 10_000_000
    router = WiredRouter(network, daemon, document)
    assert numbers(router.forward(numbered(300))) == list(range(300))
    assert router.daemon.call("slices.list")["slices"][0]["borrowed_bytes"] >= 299 * len(sliced())


def test_slicing_turns_on_live(network, daemon):
    document = ingress(42)
    patch = {"router": {"slicing": document["router"].pop("slicing")},
             "slices": document.pop("slices"), "routes": document["routes"]}
    router = WiredRouter(network, daemon, {**document, "routes": {"0.0.0.0/0": {"policy": "p"}}})
    assert router.forward([frame()])[0].stack[2].ttl == 0
    router.patch(**patch)
    el = router.forward([frame()])[0].stack[2]
    assert (el.label >> 12, el.ttl) == (42, SPI)


def test_counters_reach_elsrctl_and_the_metrics(crawling):
    crawling.feed(numbered(515))
    size = len(sliced())
    shown = json.loads(crawling.daemon.ctl("--json", "show", "slices").stdout)
    assert shown["slices"][0] == {
        "slid": 42, "port": "out", "rate_bps": CRAWL_BPS, "borrow": False,
        "tx_packets": 1, "tx_bytes": 1454, "dropped_packets": 3, "dropped_bytes": 3 * size,
        "queued_packets": 512, "queued_bytes": 512 * size, "borrowed_bytes": 0}
    rows = [line.split() for line in crawling.daemon.ctl("show", "slices").stdout.splitlines()]
    assert ["42", "out", "8", "no", "1", "1454", "512", "3"] in rows
    metrics = crawling.daemon.ctl("metrics").stdout.splitlines()
    assert 'elsr_slice_tx_bytes_total{slid="42",port="out"} 1454' in metrics
    assert 'elsr_slice_dropped_packets_total{slid="42",port="out"} 3' in metrics
