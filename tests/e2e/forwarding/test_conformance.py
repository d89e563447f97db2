"""Clauses of docs/conformance.md that no test on a wider subject shows, and the page itself."""

import subprocess

import pytest

from harness.configs import capable, config, policy, swap, write_config
from harness.frames import Lse, frame, udp
from harness.programs import ROOT, run
from harness.wired import WiredRouter
from signalling import bgp
from signalling.feed import read

XL, FLI, FLOW_ID = 15, 18, 1000
MARKING = {"marking": {"period_ms": 1000}}


def check_page(*args):
    return subprocess.run([ROOT / "tools/conformance", *args], capture_output=True, text=True)


def refusal(tmp_path, document):
    return run("elsrctl", "check", write_config(tmp_path / "c.json", document), status=1).stderr


def test_every_test_that_the_page_names_exists():
    done = check_page()
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("evidence, complaint", [
    ("Met: `e2e/conformance:no_such_test`", "there is no test"),
    ("Met: `unit/plan/segments:no_such_test`", "there is no test"),
    ("Met: `e2e/no_such_file:a_test`", "there is no test"),
    ("Met, trust us", "names no test"),
    ("Not met", "gives no reason"),
    ("Perhaps", "has no verdict")])
def test_a_claim_without_evidence_is_found(tmp_path, evidence, complaint):
    (tmp_path / "page.md").write_text(f"| 4.2 | MUST | A rule | {evidence} |\n")
    done = check_page(tmp_path / "page.md")
    assert done.returncode == 1 and f"page.md:1: {complaint}" in done.stderr


def test_an_unknown_path_has_its_advertisers_erld_rfc8662_7_2_1(replay):
    for erld, shape in (3, [100, "ELI", "EL", 101, "ELI", "EL"]), (4, [100, 101, "ELI", "EL"]):
        tables = capable(100, 101)
        tables["nodes"]["r100"]["erld"] = erld
        for kind in {"type": "binding", "elc": True}, {"type": "node"}:
            tables["sids"]["100"].update(kind)
            document = config(routes={"0.0.0.0/0": {"segments": [100, 101], "via": ["n0"]}},
                              **tables)
            assert replay(document, [frame()]).out[0].shape == shape


def test_names_of_candidates_do_not_identify_them_rfc9256_2_6():
    def named(name, label, distinguisher):
        return bgp.policy(bgp.sub_tlv(129, b"\0" + name), bgp.segment_list(label),
                          distinguisher=distinguisher)

    entry, = read(bgp.frames(named(b"a", 101, 1), named(b"a", 102, 2))).policies.values()
    assert len(entry["candidates"]) == 2
    assert read(bgp.frames(named(b"a", 101, 1), named(b"b", 102, 1))).lists() == [[102]]


def test_selection_runs_again_after_each_change_rfc9256_2_9(network, daemon):
    def rival(label, preference, via):
        entry = policy(label, via=[via])
        entry["candidates"][0].update(preference=preference, discriminator=1)
        return entry

    router = WiredRouter(network, daemon, config(policies={"p": policy(101)},
                                                 routes={"0.0.0.0/0": {"policy": "p"}}))
    hop = {"port": "out", "mac": "02:00:00:01:00:01"}
    for change, label in [({"policies": {"q": rival(102, 200, "n1")}}, 102),
                          ({"nexthops": {"n1": {**hop, "up": False}}}, 101),
                          ({"nexthops": {"n1": hop}}, 102),
                          ({"policies": {"q": rival(102, 50, "n1")}}, 101),
                          ({"policies": {"q": rival(103, 200, "n1")}}, 103),
                          ({"policies": {"q": None}}, 101)]:
        router.patch(**change)
        assert router.forward([frame()])[0].labels == [label]


def test_a_binding_sid_that_is_taken_raises_an_alert_rfc9256_6_2(daemon):
    router = daemon(config(labels={900: swap(901)}, policies={"p": policy(101, bsid=900)}))
    assert 'policy "p" does not get BSID 900' in router.log
    reply = router.call("config.patch", patch={"policies": {"q": policy(102, color=2, bsid=900)}})
    assert any('policy "q" does not get BSID 900' in warning for warning in reply["warnings"])


def test_the_indicators_copy_the_label_above_them_rfc9714_3(replay):
    document = config(router=MARKING, flows={FLOW_ID: {}}, **capable(100, elc=False, flc=True),
                      routes={"0.0.0.0/0": {"segments": [100], "via": ["n0"], "flow_id": FLOW_ID}})
    *above, flow = replay(document, [frame(udp(ttl=33, tos=0xA0))]).out[0].stack
    assert above == [Lse(label, ttl=32, tc=5) for label in (100, XL, FLI)]
    assert (flow.label, flow.ttl) == (FLOW_ID, 0)


def test_a_reserved_label_is_no_flow_id_rfc9714_5(tmp_path):
    assert "/flows/15" in refusal(tmp_path, config(router=MARKING, flows={15: {}}))
    route = {"segments": [100], "flow_id": 15}
    assert "flow_id" in refusal(tmp_path, config(router=MARKING, routes={"0.0.0.0/0": route}))


def test_the_reserved_bytes_of_a_marker_are_ignored_elp_draft_4():
    marker = bgp.sub_tlv(17, b"\xff\xff")
    assert read(bgp.frames(bgp.policy(bgp.segment_list(101, marker, 102, marker)))).lists() == \
        [[101, "ELP", 102, "ELP"]]
