"""Public captures: every frame is accounted for, and leaves as the reference router says."""

import os
from contextlib import closing
from pathlib import Path

import pytest
from scapy.utils import RawPcapReader

from harness.configs import capable, config, policy, swap
from harness.frames import Frame, frame
from reference.compare import assert_same
from reference.router import Router

LOOPBACK, ETHERNET, PPP, RAW_IP, COOKED = 0, 1, 9, (12, 14, 101), 113
PPP_ETHERTYPES = {b"\x00\x21": 0x0800, b"\x00\x57": 0x86DD, b"\x02\x81": 0x8847}

# Without a corpus there is one test, which the `corpus` fixture skips.
CAPTURES = sorted(file.name for file in Path(os.environ["ELSR_CORPUS"], "data").iterdir()) \
    if os.environ.get("ELSR_CORPUS") else ["none"]


def as_ethernet(link_type, record):
    if link_type == PPP:
        record = record.removeprefix(b"\xff\x03")
        return frame(record[2:], ethertype=PPP_ETHERTYPES[record[:2]])
    if link_type == COOKED:
        return bytes(12) + record[14:]
    if link_type == LOOPBACK:
        return frame(record[4:])
    if link_type in RAW_IP:
        return frame(record)
    assert link_type == ETHERNET
    return record


def read_capture(file):
    """The link type, the whole frames, and how many others the capture cut short."""
    whole, cut = [], 0
    with closing(RawPcapReader(str(file))) as reader:
        for record, about in reader:
            link_type = about.linktype if hasattr(about, "linktype") else reader.linktype
            if len(record) < about.wirelen:
                cut += 1
            else:
                whole.append(as_ethernet(link_type, record))
    return link_type, whole, cut


def ingress_for(frames, vlan=None):
    """Pushes a pair on all IP, and swaps every label that `frames` have on top."""
    tops = {label for each in frames for label in Frame(each).labels[:1]}
    document = config(
        **capable(16009), labels={label: swap(label + 1, via=["n1", "n2"]) for label in tops},
        policies={"all": policy(16009, via=["n0", "n1", "n2", "n3"])},
        routes={"0.0.0.0/0": {"policy": "all"}, "::/0": {"policy": "all"}})
    if vlan:
        document["ports"]["in"]["vlan"] = vlan
    return document


@pytest.mark.parametrize("name", CAPTURES)
def test_every_frame_is_forwarded_or_counted(corpus, replay, name):
    file = corpus / "data" / name
    link_type, frames, cut = read_capture(file)
    single_tags = {Frame(each).vlans[0] for each in frames if len(Frame(each).vlans) == 1}
    for vlan in [None, *single_tags - {0}]:
        document = ingress_for(frames, vlan)
        result = replay(document, file)
        assert result.stats["rx"] == len(frames) + cut
        assert result.stats["drops"].pop("frame_truncated", 0) == cut
        assert_same(Router(document, allow_loopback=link_type == LOOPBACK), frames, result)


@pytest.mark.parametrize("name", ["pcpp-IPv4Frag.pcap", "pcpp-ipv6_opt_fragments.pcap"])
def test_fragments_of_a_datagram_share_an_el(corpus, replay, name):
    result = replay(ingress_for([]), corpus / "data" / name)
    assert len(result.out) == result.stats["rx"] > 2
    assert len({each.els[0] for each in result.out}) == 1
