"""The shipped configurations and capture, as the README has a newcomer use them."""

import json
import re
import subprocess

import pytest

from harness.flows import assert_shares, chunks
from harness.frames import read_pcap
from harness.programs import ROOT, program, run, wait_for

CAPTURE = ROOT / "pcap" / "flows.pcap"


@pytest.mark.parametrize("role", ["ingress", "transit", "egress"])
def test_configuration_is_accepted_without_warnings(role):
    done = run("elsrctl", "--json", "check", ROOT / "config" / f"{role}.json")
    assert json.loads(done.stdout)["warnings"] == []


def test_capture_is_what_its_script_writes(tmp_path):
    subprocess.run([ROOT / "tools" / "demo-capture", tmp_path / "flows.pcap"], check=True)
    assert (tmp_path / "flows.pcap").read_bytes() == CAPTURE.read_bytes()


def test_demo_shows_the_stacks_and_the_shares_on_one_screen(tmp_path):
    shown = subprocess.check_output([ROOT / "tools" / "demo-replay", program("elsrd"), tmp_path],
                                    text=True)
    for text in ("16009 | ELI | EL | 24091 | IPv4", "16009 | ELI | EL | 30001 | IPv4",
                 "16009 | ELI | EL | 2 | IPv6", "3000 of 3000 packets arrived"):
        assert text in shown
    shares = [float(share) for share in re.findall(r"([\d.]+)%", shown)]
    assert shares == pytest.approx([25, 25, 50], abs=5)
    assert len(shown.splitlines()) <= 24


def test_the_three_routers_forward_on_live_ports(network, daemon):
    hosts, pe1, p1, pe2 = map(network.namespace, ["hosts", "pe1", "p1", "pe2"])
    network.veth(hosts, "client", pe1, "edge")
    network.veth(pe1, "core", p1, "core", mtu=1600)
    for link in "link1", "link2", "link3":
        network.veth(p1, link, pe2, link, mtu=1600)
    network.veth(pe2, "edge", hosts, "server")
    network.veth(pe2, "peer", hosts, "peering")
    routers = [daemon(json.loads((ROOT / "config" / f"{role}.json").read_text()), netns=namespace)
               for role, namespace in [("ingress", pe1), ("transit", p1), ("egress", pe2)]]
    client, server, peer = map(hosts.raw, ["client", "server", "peering"])
    links = [pe2.raw(f"link{number}") for number in (1, 2, 3)]

    # In batches, so that no ring overflows however slow the machine is.
    sent, arrived = read_pcap(CAPTURE)[:600], []
    for batch in chunks(sent, 100):
        client.send(*batch)
        to_peer = sum(each.payload[16:19] == bytes([198, 51, 100]) for each in batch)
        arrived += peer.receive(to_peer) + server.receive(len(batch) - to_peer)

    assert sorted(each[-26:] for each in arrived) == sorted(each[-26:] for each in sent)
    assert {each.ip_ttl for each in arrived} == {64 - 3}
    assert_shares([index for index, link in enumerate(links) for _ in link.collect(0.3)], [1, 1, 2])
    for router in routers:
        wait_for(lambda: router.stats()["tx"] == len(sent), "the counters")
