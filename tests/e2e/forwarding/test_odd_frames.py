"""Frames that are large, cut, malformed or mislabelled leave whole or count as a named drop."""

import os
import random
import subprocess
from pathlib import Path

import pytest
from scapy.layers.inet import IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrHopByHop

from harness.configs import capable, config, policy, swap
from harness.flows import assert_shares, entropies, flows, hops, names
from harness.frames import Frame, Lse, frame, pair, udp
from reference.compare import assert_same
from reference.router import Router

SWAP, PHP, LOCAL, BSID = 100, 200, 300, 15000
IPV6 = "2001:db8:9::1"
V4 = {"src": "198.18.0.1", "dst": "203.0.113.1"}
V6 = {"src": "2001:db8:1::1", "dst": IPV6}


def router(mtu=9500, **settings):
    return config(mtu=mtu, router=settings, **capable(16009),
                  labels={SWAP: swap(SWAP + 1, via=names(4)), PHP: swap(), LOCAL: {"local": True}},
                  policies={"p": policy(16009, via=names(4), bsid=BSID)},
                  routes={"0.0.0.0/0": {"policy": "p"}, "::/0": {"policy": "p"}})


def each_way(packet):
    """`packet` in frames for imposition, swap, PHP, egress and a binding SID."""
    return [frame(packet, stack) for stack in (
        [], [SWAP, *pair(777)], [SWAP], [PHP], [PHP, *pair(777)], [LOCAL, *pair(777)], [BSID])]


def check_against_reference(replay, document, frames):
    result = replay(document, frames)
    assert_same(Router(document), frames, result)
    return result


def test_frame_that_the_driver_marks_as_ipv4_is_label_switched(replay, tmp_path, monkeypatch):
    library = tmp_path / "misleading_driver.so"
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libdpdk"], text=True)
    subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library,
                    Path(__file__).with_name("misleading_driver.c"), *flags.split()], check=True)
    monkeypatch.setenv("LD_PRELOAD", str(library))
    monkeypatch.setenv("ASAN_OPTIONS",
                       os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0")

    frames = [frame(udp(), [SWAP, *pair(el)]) for el in entropies(400)]
    frames += [frame(each) for each in flows(200) + flows(200, IPV6)]
    result = check_against_reference(replay, router(), frames)
    assert "marked 800 frames" in result.stderr
    assert_shares(hops(result.out[:400]), [1, 1, 1, 1])
    assert len({each.els[0] for each in result.out[400:]}) >= 398


def test_9100_byte_frame_comes_out_whole(replay):
    data = random.Random(1).randbytes(9100 - 42)
    assert len(frame(udp(data=data))) == 9100
    frames = each_way(udp(data=data)) + each_way(udp(IPV6, data=data))
    result = check_against_reference(replay, router(), frames)
    assert [each.endswith(data) for each in result.out] == [True] * len(frames)


def test_frames_around_the_buffer_boundaries_come_out_whole(replay):
    rng = random.Random(2)
    sizes = [edge + step for edge in (2048, 2176, 4096, 8192) for step in range(-60, -30, 3)]
    frames = [each for size in sizes for each in each_way(udp(data=rng.randbytes(size)))]
    assert check_against_reference(replay, router(), frames).drops == {}


def test_huge_frames_are_counted_and_harm_no_other(replay):
    huge = [frame(udp(data=bytes(size)), [SWAP]) for size in (9600, 16200, 40000, 65400)]
    huge += [frame(bytes(size), [SWAP]) for size in (65518, 65600, 200000)]
    result = replay(router(), [each for big in huge for each in (big, frame())])
    assert [each.payload for each in result.out] == [udp(ttl=63)] * len(huge)
    assert set(result.drops) <= {"mtu_exceeded", "frame_too_long"}


@pytest.mark.parametrize("dst, headers", [("203.0.113.1", 28), (IPV6, 48)])
def test_labels_count_toward_the_mtu_rfc3032_3_1(replay, dst, headers):
    document = router()
    document["ports"]["out"]["mtu"] = 1500
    fits, over = (udp(dst, data=bytes(1500 - 12 - headers + extra)) for extra in (0, 1))
    result = replay(document, [frame(each, stack) for each in (fits, over)
                               for stack in ([], [SWAP, *pair(777)], [BSID])])
    assert ([len(each) for each in result.out], result.drops) == ([1514] * 3, {"mtu_exceeded": 3})


@pytest.mark.parametrize("settings", [{}, {"hash_payload": True, "tc": "uniform"}], ids=str)
def test_frame_that_ends_at_any_byte(replay, settings):
    packets = [udp(data=b"x"), IP(**V4, options=[IPOption_NOP()] * 8) / TCP(),
               IPv6(**V6) / IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt() / UDP()]
    frames = [whole[:length] for packet in packets for whole in each_way(bytes(packet))
              for length in range(len(whole) + 1)
              if not 14 + 4 <= length < 14 + 4 * len(Frame(whole).stack)]  # see the next test
    result = check_against_reference(replay, router(**settings), frames)
    assert {"frame_too_short", "stack_truncated", "ip_truncated"} <= set(result.drops)


@pytest.mark.parametrize("top, out", [(SWAP, [SWAP + 1]), (PHP, []), (LOCAL, None)])
def test_frame_that_ends_under_its_top_label_is_forwarded_whole_or_counted(replay, top, out):
    """A router need not read further down than the entries that it changes."""
    whole = frame(b"", [top, *pair(777), SWAP])
    result = replay(router(), [whole[:length] for length in range(14 + 4, len(whole))])
    assert set(result.drops) <= {"stack_truncated"}
    if out is None:
        assert result.out == []
        return
    below = [*pair(777, ttl=64 if out else 63), SWAP]
    expected = frame(b"", [*(Lse(label, 63) for label in out), *below])
    for sent in result.out:
        assert sent.stack and expected[12:].startswith(sent[12:])
    assert len({len(sent) for sent in result.out}) == len(result.out)


def test_frame_that_the_capture_cut_short_is_not_forwarded(replay):
    frames = [(each[:length], len(each)) for each in each_way(udp(data=bytes(200)))
              for length in (0, 20, 96, len(each) - 1)]
    assert replay(router(), frames).drops == {"frame_truncated": len(frames)}


@pytest.mark.parametrize("reason, packets", {
    "ip_bad_header": [IP(**V4, ihl=4) / UDP(), IP(**V4, len=19) / UDP(),
                      IP(**V4, len=22, options=[IPOption_NOP()] * 4) / UDP()],
    "ip_truncated": [IP(**V4, len=29) / UDP(), IPv6(**V6, plen=9) / UDP()],
    "ip_bad_checksum": [IP(**V4, chksum=0x1234) / UDP(), IP(**V4, chksum=0) / UDP(),
                        IP(**V4, chksum=1, options=[IPOption_NOP()] * 4) / UDP()],
    "ip_not_routable": [
        *(udp(address) for address in ("224.0.0.5", "239.1.1.1", "255.255.255.255", "127.0.0.1",
                                       "169.254.1.1", "0.0.0.0", "ff02::1", "ff0e::1", "::1",
                                       "fe80::1", "::")),
        *(udp(src=address) for address in ("224.0.0.5", "255.255.255.255", "127.0.0.1",
                                           "169.254.1.1", "0.0.0.0")),
        *(udp(IPV6, address) for address in ("ff02::1", "::1", "fe80::1", "::"))],
}.items(), ids=lambda value: value if isinstance(value, str) else "")
def test_bad_ip_is_not_routed_but_is_label_switched(replay, reason, packets):
    result = replay(router(), [frame(each, stack) for each in packets
                               for stack in ([], [LOCAL, *pair(777)], [SWAP])])
    assert result.drops == {reason: 2 * len(packets)}
    assert [each.payload for each in result.out] == list(map(bytes, packets))


def test_ethertype_has_to_be_known_and_true(replay):
    frames = [frame(udp(), ethertype=0x88B5), frame(udp(), [SWAP], ethertype=0x8848),
              frame(udp(IPV6), ethertype=0x0800), frame(udp(), ethertype=0x86DD)]
    assert replay(router(), frames).drops == {"unknown_ethertype": 2, "ip_bad_header": 2}


def test_padding_is_trimmed_from_routed_ip(replay):
    packet = udp(data=bytes(40))
    result = replay(router(), [frame(packet + b"\xee" * size, stack)
                               for size in (1, 18, 3000) for stack in ([], [LOCAL])])
    assert [each.payload for each in result.out] == [udp(ttl=63, data=bytes(40))] * 6


def test_tagged_frame_needs_a_port_with_its_vlan(replay):
    frames = [frame(udp(), stack, vlans=tags) for tags in ([10], [11], [10, 10])
              for stack in ([], [SWAP])]
    assert replay(router(), frames).drops == {"unknown_vlan": 6}

    document = router()
    document["ports"]["in"]["vlan"], document["ports"]["out"]["vlan"] = 10, 20
    result = replay(document, frames)
    assert [(each.vlans, each.shape) for each in result.out] == [
        ([20], [16009, "ELI", "EL"]), ([20], [SWAP + 1])]
    assert result.drops == {"unknown_vlan": 4}


@pytest.mark.parametrize("stack", [[], [SWAP], [LOCAL]])
def test_a_priority_tag_is_no_tag(replay, stack):
    plain = frame(udp(), stack)
    tagged = plain[:12] + bytes.fromhex("8100a000") + plain[12:]
    result = replay(router(), [plain, tagged, tagged[:17]])
    first, second = result.out
    assert first == second
    assert result.drops == {"frame_too_short": 1}


def test_thirty_labels_fit_behind_a_vlan_tag(replay):
    document = config(router={"msd": 30}, policies={"p": policy(*range(100, 130))},
                      routes={"0.0.0.0/0": {"policy": "p"}})
    document["ports"]["out"]["vlan"] = 20
    sent, = replay(document, [frame()]).out
    assert (sent.vlans, sent.labels, sent.payload) == ([20], list(range(100, 130)), udp(ttl=63))


@pytest.mark.parametrize("settings", [{}, {"erld": 32, "hash_payload": True}], ids=str)
def test_deep_stack_is_forwarded_whole_or_counted(replay, settings):
    document = router(**settings)
    reference = Router(document)
    depths = [*range(28, 36), 63, 64, 65, 255, 256, 257, 600]
    frames = [frame(udp(sport=depth), stack) for depth in depths for stack in (
        [SWAP] + [500] * (depth - 1), [PHP] + [500] * (depth - 1), [LOCAL] * depth,
        [0] * (depth - 1) + [SWAP], pair(777) * (depth // 2))]
    result = replay(document, frames)
    assert set(result.drops) <= {"stack_too_deep"}
    assert [each.payload[20:22] for each in result.out].count((32).to_bytes(2, "big")) == 5
    entropy = {each.payload[20:22]: each.els[0] for each in result.out if each.els}
    allowed = {outcome for each in frames
               for outcome in reference.outcomes(each, entropy.get(each[-40:-38], 0))}
    assert [each for each in result.out if each not in allowed] == []


def test_stack_without_a_bottom_is_not_read_past_the_frame(replay):
    frames = [frame(b"", [*stack * count, 0])[:-4]
              for stack in ([LOCAL], [0], pair(777)) for count in (1, 2, 16, 600)]
    result = replay(router(), frames)
    assert result.out == []
    assert set(result.drops) <= {"stack_truncated", "stack_too_deep"}


@pytest.mark.parametrize("ttl", ["uniform", "pipe"])
def test_frames_with_random_damage_are_all_accounted_for(replay, ttl):
    rng = random.Random(3)
    sound = [each for packet in (udp(), udp(IPV6), bytes(IPv6(**V6) / IPv6ExtHdrDestOpt() / TCP()))
             for each in each_way(packet)]

    def damaged():
        data = bytearray(rng.choice(sound))
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(12, len(data))] = rng.choice([0, 1, 0x70, 0xFF, rng.randrange(256)])
        return bytes(data[:rng.choice([len(data), rng.randrange(len(data))])])

    result = replay(router(ttl=ttl, hash_payload=True), [damaged() for _ in range(20000)])
    assert len(result.out) > 5000 and len(result.drops) >= 10
