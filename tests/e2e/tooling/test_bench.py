"""tools/bench works, and notices a router that does the wrong thing. No time is asserted."""

import json
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from scapy.layers.inet import IP, UDP

from harness.programs import BUILD, PATIENCE_S, ROOT, program

sys.path.insert(0, str(ROOT / "tools"))

from benchlib.cases import IMPOSE, Comparison  # noqa: E402
from benchlib.check import check_trial  # noqa: E402
from benchlib.cli import DEBIAN_OVS  # noqa: E402
from benchlib.elsrd import Elsrd  # noqa: E402
from benchlib.entrant import Entry  # noqa: E402
from benchlib.results import compare  # noqa: E402

# The generator and the router each poll on a CPU of their own.
pytestmark = pytest.mark.alone
needs_two_cpus = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")


def bench(tmp_path, *args, status=0):
    done = subprocess.run(
        [ROOT / "tools/bench", "--build", BUILD, "--rounds", "2", "--turn-ms", "10",
         "--json", tmp_path / "results.json", "--chart", tmp_path / "chart.svg", *args],
        capture_output=True, text=True, timeout=5 * PATIENCE_S)
    assert done.returncode == status, done.stdout + done.stderr
    results = json.loads((tmp_path / "results.json").read_text())
    return done.stdout, {case["name"]: case for case in results["cases"]}


@needs_two_cpus
@pytest.mark.skipif(not shutil.which("dpdk-testpmd"), reason="dpdk-testpmd is not installed")
def test_a_case_with_testpmd_and_best_bursts(tmp_path):
    table, cases = bench(tmp_path, "--cases", "impose", "--routers", "elsrd,testpmd")
    entrants = cases["impose"]["entrants"]
    assert [entrant["name"] for entrant in entrants] == [
        "testpmd", "testpmd-control", "testpmd-best", "elsrd", "elsrd-dpdk-memif", "elsrd-best"]
    for entrant in entrants:
        assert ("best" in entrant["burst"]) == entrant["name"].endswith("-best")
        assert len(entrant["turns_mpps"]) == 2 and 0 <= entrant["generator_idle"] <= 1
        assert [len(trips) for trips in entrant["round_trips_ns"]] == [2, 2]
        assert entrant["no_drop_mpps"] is not None
        assert bool(entrant["forwarding_cycles"]) == entrant["name"].startswith("elsrd")
    assert "elsrd / testpmd" in table and "target 0.75" in table
    bars = ElementTree.parse(tmp_path / "chart.svg").findall("{*}rect[@x]")
    assert len(bars) == len(entrants)


@needs_two_cpus
@pytest.mark.parametrize("name", ["swap", "pop", "egress", "ipv6", "routes-100k", "segments",
                                  "depth", "depth-self-fed", "patches", "patches-self-fed",
                                  "workers", "imix", "vlan", "labels", "mix", "slices",
                                  "classifiers", "flow-ids", "vrfs", "workers-rules"])
def test_elsrd_does_the_work_of_each_case(tmp_path, name):
    _, cases = bench(tmp_path, "--cases", name, "--routers", "elsrd", "--default-bursts")
    for entrant in cases[name]["entrants"]:
        assert entrant["faults"] == [] and len(entrant["turns_mpps"]) == 2
        patched = name.startswith("patches") and entrant["name"] == "elsrd"
        assert bool(entrant["patches_per_second"]) == patched


def test_a_target_has_to_hold_wherever_the_cpus_were():
    near, far, moved = (100, 110), (400, 420), (100, 400)
    ours, theirs = (Entry(name, Elsrd, BUILD, IMPOSE) for name in ("ours", "theirs"))
    ours.rates = [30] * 5 + [18] * 3 + [90, 90]
    theirs.rates = [10] * 10
    ours.round_trips_ns = [far] * 5 + [near] * 3 + [moved, near]
    theirs.round_trips_ns = [far] * 5 + [near] * 3 + [near, far]
    result = compare(Comparison("ours", "theirs", 2.0), ours, theirs)
    assert {name: (found["rounds"], found["ratio"]["median"])
            for name, found in result["distances"].items()} == {"near": (3, 1.8), "far": (5, 3)}
    assert result["ratio"]["median"] == 3 and result["met"] is False
    assert compare(Comparison("ours", "theirs", 1.8), ours, theirs)["met"] is True


@needs_two_cpus
def test_instructions_are_counted_by_function(tmp_path):
    subprocess.run([ROOT / "tools/bench", "--build", BUILD, "--instructions", "--cases", "swap,pop",
                    "--json", tmp_path / "results.json"], check=True, timeout=5 * PATIENCE_S)
    swap, pop = json.loads((tmp_path / "results.json").read_text())["instructions"]
    assert 50 < swap["instructions"] < 1000 and swap["target"] == 120
    # With one path there is nothing to choose.
    assert "choose_places" in swap["functions"] and "choose_places" not in pop["functions"]


@needs_two_cpus
@pytest.mark.skipif(not os.path.exists(DEBIAN_OVS), reason="OVS-DPDK is not installed")
def test_ovs_is_configured_to_impose(tmp_path):
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("network namespaces are not allowed here")
    _, cases = bench(tmp_path, "--cases", "impose", "--routers", "ovs")
    assert cases["impose"]["entrants"][0]["faults"] == []


@needs_two_cpus
def test_a_wrong_or_dead_router_fails_the_run_and_the_rest_go_on(tmp_path):
    wrong = tmp_path / "wrong"
    wrong.write_text('#!/bin/sh\nfor word; do case $word in *.json) sed -i s/16003/16004/ "$word";'
                     f' esac; done\nexec "{program("elsrd")}" "$@"\n')
    wrong.chmod(0o755)
    table, cases = bench(tmp_path, "--cases", "impose", "--routers", "elsrd", "--default-bursts",
                         "--variant", f"wrong={wrong}", "--variant", "dead=false", status=1)
    right, wrong, dead = cases["impose"]["entrants"]
    assert right["faults"] == [] and "WRONG" in table
    assert wrong["faults"] == ["sent the labels [16004, 'ELI', 'EL']"]
    assert dead["faults"] == ["false did not start (exit status 1)"] and dead["ratio"] is None


def imposed(ttl=63, ip_checksum=None, udp_checksum=None, flows=(256,) * 4, **counts):
    packet = (IP(src="198.18.0.1", dst="198.19.0.1", ttl=ttl, chksum=ip_checksum)
              / UDP(chksum=udp_checksum) / b"payload")
    labels = f"03e830{ttl:02x}" f"000070{ttl:02x}" "12345100"
    paths = [{"mac": mac, "labels": [16003, "ELI", "EL"], "flows": count,
              "sample": mac.replace(":", "") + "020000000002" "8847" + labels + bytes(packet).hex()}
             for mac, count in zip(IMPOSE.next_hop_macs, flows)]
    return {"sent": 5000, "received": 5000, "lost": 0, "reordered": 0, "duplicated": 0,
            "flow_changes": 0, "flows": 1024, "entropy_labels": 1020, "paths": paths, **counts}


@pytest.mark.parametrize("change, findings", [
    ({}, set()),
    ({"ttl": 64}, {"TTL not decremented"}),
    ({"ip_checksum": 1}, {"wrong IPv4 checksum"}),
    ({"udp_checksum": 1}, {"damaged UDP datagram"}),
    ({"flows": (512, 512)}, {"uses 2 of 4 paths"}),
    ({"flows": (724, 100, 100, 100)}, {"uneven paths"}),
    ({"entropy_labels": 1}, {"constant EL"}),
    ({"reordered": 1, "lost": 1}, {"reordered a flow", "lost frames"}),
])
def test_the_output_check(change, findings):
    assert {found.text for found in check_trial(imposed(**change), IMPOSE, True)} == findings
