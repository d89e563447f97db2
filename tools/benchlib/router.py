"""What the benchmark needs from each router's driver."""

import abc
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from .process import Process
from .workload import Workload


@dataclass(frozen=True)
class Cpus:
    generator: int
    router: int


class Router(abc.ABC):
    """A router that is the server of one memif port, and sends back on it what it receives."""

    # The burst sizes to try; none if it has no such setting.
    bursts: tuple[int, ...] = ()
    default_burst = "default"
    forwards = True
    # Whether it is held to the RFCs, or only to the right labels and next hops.
    strict = False
    queues = 1
    return_queues = 1

    def __init__(self, program: Path, workload: Workload, burst: int | None, cpus: Cpus,
                 directory: Path) -> None:
        self.program = program
        self.workload = workload
        self.burst = burst
        self.cpus = cpus
        self.directory = directory
        self.memif_socket = directory / "memif.sock"

    @abc.abstractmethod
    def start(self, cleanup: ExitStack) -> Process:
        """Start and configure it. Returns the process that polls."""

    @classmethod
    @abc.abstractmethod
    def version(cls, program: Path) -> str:
        ...

    @classmethod
    def describe_default_burst(cls, program: Path) -> str:
        return cls.default_burst

    def forwarding_cycles(self) -> tuple[float, int]:
        """Since it started: the TSC cycles spent outside its port's code, and the packets."""
        return 0, 0

    def memif_device(self) -> str:
        return f"net_memif0,role=server,socket={self.memif_socket},socket-abstract=no"


def eal_options(megabytes: int) -> list[str]:
    """Needs no huge pages, touches no device, and shares nothing with other DPDK processes."""
    return ["--no-huge", "--no-shconf", "--no-pci", "--no-telemetry", "-m", str(megabytes)]
