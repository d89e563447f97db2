"""elsr speaks OSPF with FRR: r1 - r2 - r3 in a row, with FRR in the middle."""

import subprocess

import pytest

from harness.programs import wait_for
from signalling import ospf_peers, speakers, wire
from signalling.feed import lab_fixture  # noqa: F401
from signalling.ospf_peers import FAMILY, SECRET, elsr_document, keys
from signalling.speakers import Elsr, linux_route, loopback

# OSPFv3 runs without a key: before 9.1, FRR's digests are not those of RFC 7166.
FRR_KEY = {2: ["authentication message-digest", f"message-digest-key 7 md5 {SECRET}"], 3: []}
FRR_SEGMENT_ROUTING = """ router-info area
 segment-routing on
 segment-routing global-block 16000 23999
 segment-routing prefix 10.255.0.2/32 index 2
"""


def sid(version, n):
    return 16000 + n + 100 * (version == 3)


def start_row(network, daemon, lab, version):
    """The link to r1 is point-to-point, and that to r3 a LAN on which r3 is the DR."""
    spaces = speakers.connect(network, [(1, 2), (2, 3)], linux=[2])
    tap = spaces[2].raw("to3")
    port = {"keys": keys(lab, "keyed-md5")} if version == 2 else {}
    first = elsr_document(version, 1, {2: port})
    first["policies"] = {"there-and-back": {"candidates": [
        {"lists": [{"segments": [sid(version, n) for n in (3, 1, 3)]}]}]}}
    if version == 3:
        # ospf6d has no segment routing, so the first label needs a path of its own.
        first["nexthops"] = {"frr": {"port": "to2", "address": "2001:db8:12::2"}}
        first["labels"] = {str(sid(3, 3)): {"paths": [{"via": "frr", "out": [sid(3, 3)]}]}}
    last = elsr_document(version, 3, {2: {"network": "broadcast"}})
    last["router"] |= {"erld": 7, "msd": 9, "marking": {"period_ms": 1000, "frld": 6}}
    r1 = Elsr(daemon, lab, spaces[1], first, "--flc")
    r3 = Elsr(daemon, lab, spaces[3], last, "--flc")
    r2 = ospf_peers.frr(lab, spaces[2], version, 2,
                        {1: ["area 0", "network point-to-point", *FRR_KEY[version]],
                         3: ["area 0", "priority 0"]},
                        FRR_SEGMENT_ROUTING if version == 2 else "")
    return r1, r2, r3, tap


def tshark(capture, *args):
    return subprocess.run(["tshark", "-r", capture, *args], check=True, capture_output=True,
                          text=True).stdout


def check_with_tshark(capture, version):
    """tshark knows no name for the ERLD or the E flag, so the numbers are compared."""
    ours = "ospf.srcrouter == 10.255.0.3"
    text = tshark(capture, "-V", "-Y", ours)
    assert "Malformed" not in text and "incorrect" not in text
    kinds = tshark(capture, "-Y", ours, "-T", "fields", "-e", "ospf.msg").split()
    assert set(kinds) == set("12345")
    for line in "Dynamic Hostname: r3", "Range Size: 8000", "SID/Label: 16000", "SID/Label: 15000":
        assert line in text
    depths = tshark(capture, "-Y", ours, "-T", "fields", "-e", "ospf.tlv.igp_msd_type",
                    "-e", "ospf.tlv.igp_msd_value")
    assert "1,2,3\t9,7,6" in depths
    field, flags = (("ospf.tlv.extpfx.flags", "0x70") if version == 2 else
                    ("ospf.v3.prefix.options", "0xe2"))
    assert flags in tshark(capture, "-Y", ours, "-T", "fields", "-e", field)


def stack_of(router):
    paths = router.daemon.call("policies.list")["policies"][0]["paths"]
    return paths[0]["stack"] if paths else []


@pytest.mark.parametrize("version", [2, 3])
def test_capabilities_arrive_through_frr_rfc9089(network, daemon, lab, version):
    r1, r2, r3, tap = start_row(network, daemon, lab, version)
    family = FAMILY[version]
    far = r1.until(lambda: (node := r1.table("nodes").get("r3", {})).get("elc") and "erld" in node
                   and node, "r3")
    assert (far["erld"], far["msd"], far["flc"], far["frld"]) == (7, 9, True, 6)
    for n in 1, 3:
        r1.until(lambda: linux_route(r2.namespace, loopback(n, family)), f"FRR's route to r{n}")
    r1.until(lambda: linux_route(r1.namespace, loopback(2, family)), "Linux's route to FRR")
    wait_for(lambda: r2.namespace.run("ping", "-c1", "-W1", "-I", loopback(2, family),
                                      loopback(3, family), check=False).returncode == 0, "a reply")
    assert [(row["neighbor"], row["state"]) for row in r3.rows("adjacencies")] == \
        [("10.255.0.2", "full")]
    if version == 2:
        r1.until(lambda: "idx 3" in r2.show("show ip ospf database segment-routing").stdout,
                 "FRR to take r3's SID")
    check_with_tshark(wire.write_capture(lab.directory / "to3.pcap", tap.collect(1)), version)

    # r3 reads the stack from the second label down. With an ERLD of 3, the last EL is too deep.
    there, back = sid(version, 3), sid(version, 1)
    r1.until(lambda: stack_of(r1) == [there, back, there, "ELI", "EL"], "one pair")
    r3.merge(router={"erld": 3})
    r1.until(lambda: stack_of(r1)[:4] == [there, back, "ELI", "EL"], "a pair that r3 can read")

    # The new feed has the whole database again, and FRR goes on with its LSAs.
    r1.merge(router={"erld": 5})
    r3.kill_and_restart_feed()
    r3.until(lambda: r3.table("nodes").get("r1", {}).get("erld") == 5, "r1 after the restart")
    r3.merge(router={"erld": 4})
    r1.until(lambda: r1.table("nodes").get("r3", {}).get("erld") == 4, "r3 after its restart")

    r3.feed.stop()
    r1.until(lambda: not linux_route(r2.namespace, loopback(3, family)), "r3 to leave")
    assert "skipped" not in r1.feed.log + r3.feed.log
