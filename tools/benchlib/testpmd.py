"""DPDK's testpmd in `io` mode: the cost of the port alone."""

from contextlib import ExitStack
from pathlib import Path

from elsrlib import ToolError

from .process import Process, output_of
from .router import Router, eal_options


class Testpmd(Router):
    bursts = (16, 32, 64, 128, 256, 512)
    default_burst = "32 (default)"
    forwards = False

    def start(self, cleanup: ExitStack) -> Process:
        tuning = [f"--burst={self.burst}", "--mbcache=512"] if self.burst else []
        # The main lcore only waits on standard input. Unlike EAL's own memory, `xmem` can be
        # moved to transparent huge pages.
        process = Process(
            ["stdbuf", "-oL", self.program, *eal_options(128),
             "--lcores", f"0@{self.cpus.generator},1@{self.cpus.router}",
             "--vdev", self.memif_device(), "--", "--forward-mode=io", "--port-topology=loop",
             "--total-num-mbufs=8192", "--mp-alloc=xmem", "--no-mlockall", "--disable-link-check",
             *tuning],
            self.directory / "testpmd.log", env={"RUNTIME_DIRECTORY": str(self.directory)})
        process.name = self.program.name
        cleanup.callback(process.close)
        process.wait_until(lambda: "Press enter" in process.log.read_text(errors="replace"))
        return process

    @classmethod
    def version(cls, program: Path) -> str:
        try:
            return "DPDK " + output_of(["pkg-config", "--modversion", "libdpdk"]).strip()
        except ToolError:
            return "unknown"
