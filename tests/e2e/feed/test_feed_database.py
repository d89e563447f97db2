"""Which instance of an LSP or LSA elsr-feed believes, and for how long."""

import random

import pytest

from signalling import isis, ospf
from signalling.feed import read

ROUTER = "10.0.0.1"


def lsp(erld, **header):
    return isis.lsp(1, isis.hostname(ROUTER), isis.capability(ROUTER, isis.msd({2: erld})),
                    **header)


def lsa(erld, **header):
    return ospf.update(2, ospf.v2_information(ROUTER, ospf.msd({2: erld}), **header))


def erld_after(*frames):
    return read(frames).nodes.get(ROUTER, {}).get("erld")


@pytest.mark.parametrize("older, newer, erld", [
    (lsp(1, sequence=9), lsp(2, sequence=0x80000000), 2),
    (lsp(1, sequence=9), isis.lsp(1, sequence=9, lifetime=0), None),
    (isis.lsp(1, sequence=8, lifetime=0), lsp(2, sequence=9), 2),
    (lsa(1, sequence=0xFFFFFFFF), lsa(2, sequence=1), 2),
    (lsa(1), lsa(1, age=ospf.MAX_AGE), None),
    (lsa(1, age=ospf.MAX_AGE), lsa(2, sequence=0x80000002), 2),
], ids=["isis-unsigned", "isis-purge", "isis-after-purge", "ospf-signed", "ospf-flush",
        "ospf-after-flush"])
def test_the_newer_instance_wins_in_either_order(older, newer, erld):
    assert erld_after(older, newer) == erld_after(newer, older) == erld


def test_at_one_sequence_number_the_higher_checksum_wins():
    first, second = sorted((1, 2), key=lambda erld: lsa(erld)[78:80])
    assert erld_after(lsa(first), lsa(second)) == erld_after(lsa(second), lsa(first)) == second


@pytest.mark.parametrize("frame, seconds", [(lsp(5, lifetime=100), 100), (lsa(5, age=3500), 100)],
                         ids=["isis", "ospf"])
def test_what_is_not_refreshed_ages_out(frame, seconds):
    assert erld_after((0, frame), (seconds - 1, isis.lsp(2))) == 5
    tables = read([(0, frame), (seconds, isis.lsp(2))])
    assert ROUTER not in tables.nodes and "1 advertisements aged out" in tables.log


def test_do_not_age():
    assert erld_after((0, lsa(5, age=0x8001)), (9000, isis.lsp(2))) == 5


def test_a_router_that_restarts_after_a_purge_is_heard_again():
    history = (0, lsa(1, sequence=0x80000009, age=ospf.MAX_AGE)), (10, lsa(2))
    assert erld_after(*history, (59, isis.lsp(2))) is None
    assert erld_after(*history, (61, isis.lsp(2))) == 2


def test_fragments_add_up_but_only_with_fragment_zero():
    zero = isis.lsp(1, isis.hostname(ROUTER))
    one = lsp(5, fragment=1)
    assert erld_after(one, zero) == 5
    assert erld_after(one) is None
    assert erld_after(zero, one, isis.lsp(1, lifetime=0)) is None
    assert read([zero, one, isis.lsp(1, fragment=1, lifetime=0)]).nodes == {ROUTER: {}}


def flip_last_bit(frame):
    return frame[:-1] + bytes([frame[-1] ^ 1])


@pytest.mark.parametrize("good, bad, cause", [
    (lsp(5), flip_last_bit(lsp(6, sequence=2)), "checksum"),
    (lsp(5), lsp(6, sequence=2)[:-3], "truncated"),
    (lsp(5), isis.lsp(1, b"\x87\x09abc", sequence=2),
     "TLV 135 has length 9, but only 3 bytes follow"),
    (lsp(5), isis.lsp(1, isis.tlv(135, bytes(4) + b"\x21" + bytes(5)), sequence=2), "33 bits"),
    (lsp(5), isis.lsp(1, isis.capability(ROUTER, isis.tlv(23, b"\x02\x06\x01")), sequence=2),
     "odd length"),
    (lsa(5), flip_last_bit(lsa(6, sequence=2)), "checksum"),
    (lsa(5), ospf.update(2, ospf.v2_information(ROUTER, ospf.tlv(9, b"ab"), sequence=2)),
     "TLV 9 is too short"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_malformed_pdu_is_counted_and_removes_nothing(good, bad, cause):
    tables = read([good, bad])
    assert tables.nodes[ROUTER] == {"erld": 5}
    assert "frame 2: " in tables.log and cause in tables.log and "2 PDUs, 1 malformed" in tables.log


def test_a_bad_lsa_does_not_cost_its_neighbors_in_the_packet():
    lsas = [ospf.v2_information(f"10.0.0.{n}", ospf.msd({2: n})) for n in (1, 2, 3)]
    assert list(read([ospf.update(2, lsas[0], flip_last_bit(lsas[1]), lsas[2])]).nodes) == \
        ["10.0.0.1", "10.0.0.3"]


def test_malformed_pdus_are_logged_at_a_limited_rate():
    log = read([flip_last_bit(lsp(5, sequence=n)) for n in range(1, 2001)]).log
    assert len(log.splitlines()) < 100 and "2000 PDUs, 2000 malformed" in log


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_arrival_does_not_matter(seed):
    rng = random.Random(seed)

    def instance(n, fragment, sequence):
        tlvs = [isis.hostname(f"r{n}"),
                isis.capability(f"10.0.0.{n}", isis.srgb((rng.randrange(16, 9000), 100)),
                                isis.msd({2: rng.randrange(12)})),
                isis.prefix(f"10.0.0.{n}/32", isis.prefix_sid(rng.randrange(12))),
                *(isis.neighbor(other, rng.randint(1, 3)) for other in rng.sample(range(1, 9), 5))]
        return isis.lsp(n, *tlvs, fragment=fragment, sequence=sequence,
                        lifetime=0 if n > 1 and rng.random() < 0.15 else 1200)

    frames = [instance(n, fragment, rng.randint(1, 3))
              for n in range(1, 9) for fragment in (0, 1) for _ in range(4)]
    expected = read(frames, "--self", "r1")
    assert expected.labels and expected.routes
    for _ in range(3):
        rng.shuffle(frames)
        assert read(frames + frames[:9], "--self", "r1").document == expected.document
