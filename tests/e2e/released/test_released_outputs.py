"""The release's methods, events, metrics and outputs keep their fields, with the same types.

One router is given something in every table and some traffic, so that few fields are absent.
"""

import json
import re

import pytest
from scapy.layers.l2 import ARP, Ether

from harness.configs import IN_MAC, capable, config, path, policy, swap
from harness.daemon import RpcError
from harness.frames import SENDER_MAC, frame, pair, udp
from harness.programs import run, wait_for
from released.facts import RECORDING, SAVED, assert_kept, fields

TRAFFIC = {
    "steered": frame(udp("203.0.113.1")),
    "steered IPv6": frame(udp("2001:db8:9::1", flow_label=5)),
    "classified": frame(udp("203.0.113.1", dport=53)),
    "switched on an EL": frame(stack=[16, 16001, *pair(5000)]),
    "switched on labels": frame(stack=[16001]),
    "popped": frame(udp("203.0.113.1"), stack=[16, *pair(5000)]),
    "dropped": frame(stack=[999]),
    "expired": frame(udp("203.0.113.1", ttl=1)),
}
TABLES = "nexthops", "neighbors", "nodes", "sids", "labels", "policies", "routes", "slices"


def document():
    known = capable(16001, 16002, flc=True, frld=10, msd=10, srgb=[{"first": 16000, "size": 99}],
                    links=[{"to": "r16002"}])
    known["nodes"]["silent"] = {}
    known["sids"]["24001"] = {"type": "adjacency", "node": "r16001", "neighbors": ["r16002"]}
    known["sids"]["16001"] |= {"transit": ["r16002"], "elc": True, "flc": True, "balance": True}
    result = config(
        mtu=1500, router={"slicing": {"bits": 4, "spi_bit": 0}, "marking": {"period_ms": 1000}},
        labels={16: {"local": True}, 16001: {"paths": [path("n0", [16001]), path("n1", [16001]),
                                                       path("n2", [17001], backup=True)]}},
        policies={"gold": policy(16001, 24001, 16002, via=None, bsid=15000),
                  "broken": policy(999, via=None, color=2)},
        routes={"203.0.113.0/24": {"policy": "gold", "service_label": 30001, "slice": 1,
                                   "flow_id": 1000},
                "2001:db8:9::/48": {"color": 1, "endpoint": "192.0.2.9"},
                "198.51.100.0/24": swap(), "192.0.2.0/24": {"drop": True}},
        slices={1: {"ports": {"out": {"rate_bps": 10**9}}}}, flows={1000: {}},
        classifiers={"dns": {"match": {"protocol": 17, "dst_port": 53}, "policy": "gold"}},
        **known)
    result["nexthops"]["host"] = {"port": "in", "address": "10.0.0.2"}
    result["ports"]["in"] |= {"device": "net_af_packet0,iface=port", "addresses": ["10.0.0.1/24"]}
    return result


class Scene:
    """A router that has forwarded TRAFFIC, learnt a neighbour and closed a Flow-ID block."""

    def __init__(self, network, daemon):
        self.namespace = network.namespace()
        network.veth(self.namespace, "port", self.namespace, "wire")
        self.wire = self.namespace.raw("wire")
        self.router = daemon(document(), netns=self.namespace)
        self.call = self.router.call
        self.call("flows.set_clock", time_us=5_600_000)
        self.wire.send(*TRAFFIC.values())
        wait_for(lambda: self.router.stats()["rx"] == len(TRAFFIC), "the traffic")
        self.wire.send(Ether(dst=IN_MAC, src=SENDER_MAC) / ARP(
            op="is-at", hwsrc=SENDER_MAC, psrc="10.0.0.2", hwdst=IN_MAC, pdst="10.0.0.1"))
        wait_for(lambda: self.call("neighbors.list")["neighbors"], "the neighbour")
        self.call("flows.set_clock", time_us=9_000_000)
        wait_for(lambda: self.call("flows.report")["blocks"], "a closed block")


@pytest.fixture
def scene(network, daemon):
    return Scene(network, daemon)


def captured(scene):
    started = scene.call("capture.start", drops=True)
    scene.wire.send(TRAFFIC["dropped"])
    frames = wait_for(lambda: (read := scene.call("capture.read"))["frames"] and read, "a frame")
    return {"capture.start": started, "capture.read": frames,
            "capture.stop": scene.call("capture.stop")}


def test_methods_keep_their_parameters_and_results(scene):
    call = scene.call
    results = {method: call(method) for method in (
        "config.get", "stats.get", "status.get", "metrics.get", "ports.list", "workers.list",
        "drops.list", "flows.report", "methods.list", *(f"{table}.list" for table in TABLES))}
    results |= {f"packet.trace, {name}": call("packet.trace", frame=data.hex(), port="in")
                for name, data in TRAFFIC.items()}
    results |= {f"policy.explain, {name}": call("policy.explain", policy=name)
                for name in ("gold", "broken")}
    results |= captured(scene)
    results["routes.list, a page"] = call("routes.list", limit=1)
    results["config.preview"] = call("config.preview", config={"nodes": {"a": {}}}, source="te")
    results["config.replace"] = call("config.replace", config={}, source="te")
    results["config.patch"] = call("config.patch", patch={"routes": {"::/0": {"policy": "none"}}})
    results["events.subscribe"] = call("events.subscribe", events=[])
    assert_kept("results", {name: fields(result) for name, result in results.items()})
    assert_kept("parameters", {method["name"]: {"(exists)", *method["params"]}
                               for method in results["methods.list"]["methods"]})
    assert_kept("drops", {"reasons": {row["reason"] for row in results["drops.list"]["drops"]}})


def test_errors_keep_their_codes_and_paths(daemon):
    router = daemon(config())

    def refusal(method, **params):
        with pytest.raises(RpcError) as caught:
            router.call(method, **params)
        return {f"code {caught.value.code}", f"path {caught.value.data['path']}"}

    assert_kept("errors", {
        "no such method": refusal("nothing"),
        "unknown parameter": refusal("stats.get", nothing=1),
        "invalid document": refusal("config.patch", patch={"router": {"erld": -1}}),
        "other generation": refusal("config.patch", patch={}, if_generation=99),
        "other instance": refusal("config.patch", patch={}, if_instance="another"),
        "no such policy": refusal("policy.explain", policy="nothing"),
    })


def test_events_keep_their_members(scene):
    events = {}
    with scene.router.connect() as listener:
        listener.call("events.subscribe", events=["generation", "policy", "link"])
        scene.call("config.patch", patch={"labels": {"16001": None}})
        scene.namespace.ip("link", "set", "wire", "down")
        while len(events) < 3:
            message = listener.receive()
            events[message["params"]["event"]] = fields(message)
    assert_kept("events", dict(sorted(events.items())))


def test_metrics_keep_their_labels_and_types(scene):
    text = scene.call("metrics.get", format="prometheus", policies=True, labels=True)["text"]
    metrics = {name: {f"is a {kind}"} for name, kind in re.findall(r"# TYPE (\w+) (\w+)", text)}
    for name, labels in re.findall(r"^(\w+)(?:\{(.*)\})? ", text, re.M):
        # A further label would split a series that a query takes to be one.
        names = sorted(re.findall(r'(\w+)="', labels))
        metrics.setdefault(name, set()).add(f"has the labels ({', '.join(names)})")
    assert_kept("metrics", metrics)


def test_elsrctl_keeps_its_json_and_its_columns(scene, tmp_path):
    report = SAVED / "flows-report.json"
    if RECORDING:
        report.write_text(scene.router.ctl("--json", "show", "flows").stdout)
    file = scene.router.config_file
    shows = "status", "ports", "flows", "drops", "workers", *TABLES
    commands = {f"show {what}": ["show", what] for what in shows} | {
        "show rates": ["show", "rates", "--count", 1, "--interval", 0.05, "--policy", "gold"],
        "stats": ["stats"],
        "explain": ["explain", "gold"],
        "explain --config": ["explain", "--config", file, "gold"],
        "check": ["check", file],
        "trace": ["trace", "--port", "in", "--dst", "203.0.113.1"],
        "measure": ["measure", report, scene.router.socket],
        "diff": ["diff", "--source", "te", json.dumps({"nodes": {"new": {}}})],
        "apply": ["apply", "--dry-run", file],
        "patch": ["patch", "--dry-run", "{}"],
        "save": ["save", tmp_path / "saved.json"],
        "call": ["call", "status.get"],
    }
    outputs = {}
    for name, words in commands.items():
        outputs[name] = fields(json.loads(scene.router.ctl("--json", *words).stdout))
        if name.startswith(("show", "measure")) and name != "show status":
            heading = scene.router.ctl(*words).stdout.partition("\n")[0]
            outputs[name] |= {f"column {word}" for word in heading.split() if word.isupper()}
    for name, words in {"bad JSON": ["check", "-"], "refused": ["explain", "nothing"]}.items():
        failed = scene.router.ctl("--json", *words, input="{]", status=1)
        outputs[name] = fields(json.loads(failed.stdout))
    assert_kept("elsrctl", outputs)


def test_a_replay_and_the_generator_keep_their_reports(replay):
    def generator(*args):
        return json.loads(run("elsr-gen", "--port", "net_ring0", "--json", "--drain", 30,
                              "--wait", 60, *args).stdout)

    assert_kept("reports", {
        "elsrd --replay": fields(replay(document(), list(TRAFFIC.values())).stats),
        "elsr-gen": fields(generator("--count", 2000, "--labels", "16003,ELP", "--window", 64)),
    })
