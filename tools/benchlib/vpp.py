"""VPP with one worker and only its memif plugin."""

import re
import socket
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from elsrlib import ToolError

from .process import START_TIMEOUT, Process, output_of
from .router import Router
from .workload import ROUTER_MAC, SID, SWAPPED_SID, Action, constant_labels

PORT = "memif1/0"
# The telnet terminal type (RFC 1091) for which VPP shows no prompt, and ends an answer with NUL.
PLAIN_TERMINAL = b"\xff\xfa\x18\x00vppctl\xff\xf0"
# A row of `show runtime`: name, state, calls, vectors (packets), suspends, clocks for each vector.
NODE_ROW = re.compile(r"^(\S+) +(?:active|polling) +\d+ +(\d+) +\d+ +(\S+)", re.M)
PORT_NODE = re.compile(r"memif-input|memif.*-tx")


class Vpp(Router):
    default_burst = "up to 256 (fixed)"

    def start(self, cleanup: ExitStack) -> Process:
        (self.directory / "startup.conf").write_text(self.startup())
        for segment in ("global_vm", "vpe-api"):
            cleanup.callback(Path(f"/dev/shm/{self.segment_prefix()}-{segment}").unlink, True)
        process = Process([self.program, "-c", self.directory / "startup.conf"],
                          self.directory / "vpp.log", own_network=True)
        cleanup.callback(process.close)
        process.wait_until((self.directory / "cli.sock").exists)
        script = self.directory / "setup"
        script.write_text("\n".join([*self.commands(), ""]))
        try:
            answer = self.command(f"exec {script}")
        except OSError as error:
            raise process.failure(f"did not answer: {error}") from error
        if "error" in answer or not self.memif_socket.exists():
            raise process.failure(f"refused its configuration: {answer}")
        return process

    def command(self, line: str) -> str:
        with socket.socket(socket.AF_UNIX) as cli:
            cli.settimeout(START_TIMEOUT)
            cli.connect(str(self.directory / "cli.sock"))
            cli.sendall(PLAIN_TERMINAL + line.encode() + b"\n")
            answer = b""
            while not answer.endswith(b"\0") and (more := cli.recv(4096)):
                answer += more
            return re.sub(r"[^\n -~]", "", answer.decode("ascii", "ignore"))

    def forwarding_cycles(self) -> tuple[float, int]:
        nodes = NODE_ROW.findall(self.command("show runtime"))
        return (sum(int(vectors) * float(clocks) for name, vectors, clocks in nodes
                    if not PORT_NODE.fullmatch(name)),
                sum(int(vectors) for name, vectors, _ in nodes if name == "memif-input"))

    @classmethod
    def version(cls, program: Path) -> str:
        return " ".join(output_of([program, "--version"]).split()[1:2])

    def segment_prefix(self) -> str:
        return f"{self.directory.parent.name}-{self.directory.name}"

    def startup(self) -> str:
        here = self.directory
        heap_mb = 512 + self.workload.routes // 400
        statistics_mb = 32 + self.workload.routes // 2000
        return f"""
            unix {{ nodaemon nosyslog runtime-dir {here} cli-listen {here}/cli.sock }}
            api-segment {{ prefix {self.segment_prefix()} }}
            socksvr {{ socket-name {here}/api.sock }}
            statseg {{ socket-name {here}/stats.sock size {statistics_mb}M page-size 4k }}
            memory {{ main-heap-size {heap_mb}M main-heap-page-size 4k }}
            buffers {{ page-size 4k }}
            cpu {{ main-core {self.cpus.generator} corelist-workers {self.cpus.router} }}
            plugins {{ plugin default {{ disable }} plugin memif_plugin.so {{ enable }} }}
        """

    def commands(self) -> Iterator[str]:
        work = self.workload
        network, length = ("2001:db8::", 64) if work.ipv6 else ("192.0.2.", 24)
        hops = [f"{network}{n + 1}" for n in range(len(work.next_hop_macs))]
        yield f"create memif socket id 1 filename {self.memif_socket}"
        yield f"create interface memif socket-id 1 id 0 master hw-addr {ROUTER_MAC}"
        yield f"set interface state {PORT} up"
        yield f"set interface ip address {PORT} {network}100/{length}"
        if work.ipv6:
            yield f"ip6 nd {PORT} ra-suppress"
        yield "mpls table add 0"
        yield f"set interface mpls {PORT} enable"
        for hop, mac in zip(hops, work.next_hop_macs):
            yield f"set ip neighbor {PORT} {hop} {mac} static"
        if work.action is Action.IMPOSE:
            yield from self.routes(hops)
        elif work.action is Action.SWAP:
            for hop in hops:
                yield (f"mpls local-label add {SID} non-eos via {hop} {PORT} "
                       f"out-labels {SWAPPED_SID}")
        elif work.action is Action.POP:
            yield f"mpls local-label add {SID} eos via {hops[0]} {PORT}"
        else:
            raise ToolError(f"VPP cannot {work.action.value}")

    def routes(self, hops: list[str]) -> Iterator[str]:
        """Many routes resolve through one endpoint, so that they share its paths and labels."""
        work = self.workload
        labels = " ".join(map(str, constant_labels(work.outgoing)))
        endpoint, length = ("2001:db8:9::9", 128) if work.ipv6 else ("203.0.113.9", 32)
        labelled = work.prefixes[0] if work.routes == 1 else f"{endpoint}/{length}"
        for hop in hops:
            yield f"ip route add {labelled} via {hop} {PORT} out-labels {labels}"
        if work.routes > 1:
            yield from (f"ip route add {prefix} via {endpoint}" for prefix in work.prefixes)
