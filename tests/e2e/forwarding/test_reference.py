"""The wire output, byte for byte, against the reference router and against tshark."""

import itertools
import random
import subprocess

import pytest

from reference.compare import assert_same
from reference.router import Router
from reference.scenario import random_config, random_frame

MODELS = list(itertools.product(["uniform", "pipe", "short-pipe"], ["pipe", "uniform"]))
FRAMES = 200


def scenario(seed):
    rng = random.Random(seed)
    document = random_config(rng, *MODELS[seed % len(MODELS)])
    return document, [random_frame(rng, document) for _ in range(FRAMES)]


@pytest.mark.parametrize("seed", range(4 * len(MODELS)))
def test_random_router_agrees_with_the_reference(replay, seed):
    document, frames = scenario(seed)
    result = replay(document, frames)
    assert_same(Router(document), frames, result)
    assert len(result.out) > FRAMES / 4


def test_tshark_decodes_the_same_stacks_and_finds_the_checksums_good(replay):
    result = replay(*scenario(0))
    fields = ["mpls.label", "mpls.ttl", "mpls.exp", "mpls.bottom", "ip.checksum.status",
              "udp.checksum.status", "tcp.checksum.status", "ipv6.version"]
    listing = subprocess.run(
        ["tshark", "-n", "-r", result.directory / "out.pcap", "-T", "fields",
         *(word for field in fields for word in ("-e", field)),
         *(f"-o{protocol}.check_checksum:TRUE" for protocol in ("ip", "udp", "tcp"))],
        capture_output=True, text=True, check=True).stdout.splitlines()

    assert len(listing) == len(result.out)
    assert any(len(frame.els) > 1 for frame in result.out)
    for line, frame in zip(listing, result.out):
        labels, ttls, tcs, bottoms, ip, udp, tcp, ipv6 = (
            [int(value) for value in column.split(",") if value] for column in line.split("\t"))
        assert list(zip(labels, ttls, tcs)) == frame.stack
        assert bottoms == [int(depth == len(labels)) for depth in range(1, len(labels) + 1)]
        assert ip == [1] or ipv6 == [6], frame
        assert udp + tcp in ([], [1]), frame
