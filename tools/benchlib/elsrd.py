"""elsrd, on a memif port or feeding itself from a capture."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from elsrlib import Json, ToolError
from elsrlib.control import Control
from elsrlib.pcap import read_pcap

from .process import Process, output_of
from .router import Router, eal_options
from .scenarios import labels_of, scenario_named
from .workload import ROUTER_MAC, SID, SWAPPED_SID, Action

POLICY = "bench"
# The driver keeps every frame of a looping capture in a buffer, once for each queue.
SCENARIO_BUFFERS = 65535


class Elsrd(Router):
    bursts = (16, 32, 64, 128, 256)
    strict = True
    # From the user: flags, with EAL options and "--" before them if there are any.
    arguments: Sequence[str] = ()
    # A program that is to run elsrd, with its options.
    wrapper: Sequence[str] = ()

    @property
    def control_socket(self) -> Path:
        return self.directory / "elsrd.sock"

    @property
    def capture(self) -> Path:
        """What a self-fed router receives over and over. It has to exist before start()."""
        return self.directory / "traffic.pcap"

    def start(self, cleanup: ExitStack) -> Process:
        work = self.workload
        self.queues = self.return_queues = 1 if work.spread else work.workers
        config = self.directory / "config.json"
        config.write_text(json.dumps(self.configuration()))
        split = self.arguments.index("--") + 1 if "--" in self.arguments else 0
        cpus = [self.cpus.router, self.cpus.generator][:work.workers]
        process = Process(
            [*self.wrapper, self.program, *eal_options(512), "-l", ",".join(map(str, sorted(cpus))),
             *(self.arguments[:split] or ["--"]),
             "--config", config, "--socket", self.control_socket, *self.arguments[split:],
             *(["--burst", str(self.burst)] if self.burst else []),
             *(["--buffers", str(SCENARIO_BUFFERS)] if work.scenario else []),
             *(["--spread"] if work.spread else [])],
            self.directory / "elsrd.log", env={"RUNTIME_DIRECTORY": str(self.directory)})
        cleanup.callback(process.close)
        process.wait_until(self.answers)
        return process

    def forwarding_cycles(self) -> tuple[float, int]:
        with closing(Control(self.control_socket)) as control:
            workers = control.statistics()["workers"]
        # A build that is being compared may be too old to tell.
        return (sum(worker.get("forwarding_cycles", 0) for worker in workers),
                sum(worker["packets"] for worker in workers))

    def replay_is_right(self, scenario: str) -> bool:
        """Whether the capture's frames leave with the stacks that they should."""
        config = self.directory / "replayed.json"
        config.write_text(json.dumps(self.configuration()))
        output_of([self.program, "--config", config, "--replay", f"in={self.capture}",
                   "--out", self.directory / "replayed"])
        sent = read_pcap(self.directory / "replayed" / "out.pcap")
        return Counter(map(labels_of, sent)) == \
            Counter(stack for _, stack in scenario_named(scenario).samples)

    def answers(self) -> bool:
        try:
            with closing(Control(self.control_socket)) as control:
                return bool(control.statistics())
        except ToolError:
            return False

    @classmethod
    def version(cls, program: Path) -> str:
        return output_of([program, "--version"]).strip().removeprefix("elsrd ")

    @classmethod
    def describe_default_burst(cls, program: Path) -> str:
        stated = re.search(r"--burst N.*\((\d+)\)", output_of([program, "--help"]))
        return f"{stated[1]} (default)" if stated else cls.default_burst

    def ports(self) -> Json:
        common: Json = {"mac": ROUTER_MAC, "mpls": True}
        if self.workload.frame_size == "imix":
            common["mtu"] = 1600
        if self.workload.scenario:
            common |= scenario_named(self.workload.scenario).port or {}
        if not self.workload.self_fed:
            driver = ",driver=dpdk" if self.workload.dpdk_driver else ""
            device = f"{self.memif_device()},queues={self.queues}{driver}"
            return {"out": {"device": device, **common}}
        files = f",rx_pcap={self.capture}" * self.queues
        return {"in": {"device": f"net_pcap0{files},infinite_rx=1", **common},
                "out": {"device": "net_null0,no-rx=1", **common}}

    def configuration(self) -> Json:
        work = self.workload
        hops = {f"hop{n}": {"port": "out", "mac": mac} for n, mac in enumerate(work.next_hop_macs)}
        document: Json = {"version": 1, "router": {"name": "bench"}, "ports": self.ports(),
                          "nexthops": hops}
        if work.scenario:
            document |= scenario_named(work.scenario).tables
        elif work.action is Action.IMPOSE:
            segments = ["ELP" if label == "ELI" else label
                        for label in work.outgoing if label != "EL"]
            document["policies"] = {POLICY: {
                "color": 1, "endpoint": "203.0.113.9",
                "candidates": [{"lists": [{"segments": segments, "via": list(hops)}]}]}}
            document["routes"] = dict.fromkeys(work.prefixes, {"policy": POLICY})
        elif work.action is Action.EGRESS:
            document["labels"] = {SID: {"local": True}}
            document["routes"] = dict.fromkeys(work.prefixes, {"paths": [{"via": "hop0"}]})
        else:
            out = [SWAPPED_SID] if work.action is Action.SWAP else []
            document["labels"] = {SID: {"paths": [{"via": hop, "out": out} for hop in hops]}}
        return document
