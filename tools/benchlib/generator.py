"""elsr-gen, connected to one router and waiting to be told to send."""

import json
from pathlib import Path
from typing import Any

from .process import Process, output_of
from .router import Cpus, Router
from .workload import FLOWS, ROUTER_MAC, TTL, Workload

Trial = dict[str, Any]
# How long a frame may take before it counts as lost.
DRAIN = "500ms"


def traffic_options(work: Workload, directory: Path) -> list[str]:
    options = ["--size", str(work.frame_size), "--dst-mac", ROUTER_MAC, "--ttl", str(TTL)]
    if work.incoming:
        options += ["--labels", ",".join(map(str, work.incoming))]
    if work.routes == 1:
        return [*options, "--dst", work.prefixes[0], "--flows", str(FLOWS)]
    destinations = directory / "destinations"
    destinations.write_text("\n".join(work.prefixes))
    return [*options, "--dst-file", str(destinations)]


def write_capture(program: Path, work: Workload, path: Path) -> None:
    output_of([program, "--write", path, *traffic_options(work, path.parent)])


def round_trip_ns(program: Path, cpus: Cpus) -> int:
    """How long a cache line takes from the generator's CPU to the router's and back, just now."""
    answer = output_of([program, "--cpu", str(cpus.generator), "--round-trip", str(cpus.router),
                        "--json"])
    return int(json.loads(answer)["round_trip_ns"])


class Generator:
    def __init__(self, program: Path, router: Router) -> None:
        self.process = Process(
            [program, "--memif", router.memif_socket, "--cpu", str(router.cpus.generator),
             "--queues", str(router.queues), "--return-queues", str(router.return_queues),
             "--ring", str(router.workload.ring), "--on-demand", "--json", "--quiet",
             "--drain", DRAIN,
             *traffic_options(router.workload, router.directory)],
            router.directory / "elsr-gen.log", piped=True)

    def send(self, seconds: float, rate_pps: float | None = None) -> Trial:
        """With no rate, as fast as the router takes frames."""
        child = self.process.child
        assert child.stdin is not None and child.stdout is not None
        try:
            child.stdin.write(f"{seconds:.6f}" + (f" {rate_pps:.0f}\n" if rate_pps else "\n"))
            child.stdin.flush()
            trial: Trial = json.loads(child.stdout.readline())
        except (OSError, ValueError) as error:
            raise self.process.failure("gave no result") from error
        return trial
