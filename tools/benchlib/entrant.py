"""One router doing one workload: started once, then paused between its turns."""

import statistics
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from elsrlib import Json
from elsrlib.control import Control
from elsrlib.pcap import write_pcap

from .check import Finding, check_trial
from .elsrd import Elsrd
from .generator import Generator, round_trip_ns, write_capture
from .patcher import Patcher
from .router import Cpus, Router
from .scenarios import scenario_named
from .workload import Workload

FIRST_RUN_SECONDS = 0.2
# A turn starts with this share of its length unmeasured, to refill the caches.
WARM_UP = 0.3
# Counters read over a socket are timed less exactly than frames are, so these turns are longer.
SELF_FED_TURNS = 3
# The no-drop rate is found to within 2 ** -SEARCH_STEPS of the unpaced rate.
SEARCH_STEPS = 6
# As in `elsr-gen --search`, a trial that sent less than this of its frames has not passed.
SENT_ENOUGH = 0.995
LATENCY_TRIALS = 5


@dataclass(frozen=True)
class Rig:
    generator: Path
    cpus: Cpus
    directory: Path
    huge_pages: bool


@dataclass
class Entry:
    """Who takes part, and how it has done so far."""

    name: str
    driver: type[Router]
    program: Path
    workload: Workload
    burst: int | None = None
    arguments: Sequence[str] = ()

    rates: list[float] = field(default_factory=list)
    idle_shares: list[float] = field(default_factory=list)
    # Between the two CPUs, before and after each turn over memif.
    round_trips_ns: list[tuple[int, int]] = field(default_factory=list)
    lost: int = 0
    faults: set[str] = field(default_factory=set)
    remarks: set[str] = field(default_factory=set)
    patches_per_second: float | None = None
    huge_page_bytes: int | None = None
    forwarding_cycles: float | None = None
    no_drop_pps: float | None = None
    latency_ns: Json | None = None

    def note(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            excused = finding.shortcut and not self.driver.strict
            (self.remarks if excused else self.faults).add(finding.text)

    def afresh(self, name: str, burst: int | None) -> "Entry":
        return Entry(name, self.driver, self.program, self.workload, burst, self.arguments)


def write_traffic(rig: Rig, router: Elsrd) -> None:
    """The capture that a self-fed router loops."""
    if router.workload.scenario:
        write_pcap(router.capture,
                   (frame for frame, _ in scenario_named(router.workload.scenario).samples))
    else:
        write_capture(rig.generator, router.workload, router.capture)


class Entrant:
    def __init__(self, entry: Entry, rig: Rig, cleanup: ExitStack) -> None:
        self.entry = entry
        self.rig = rig
        self.generator: Generator | None = None
        self.patcher: Patcher | None = None
        work = entry.workload
        directory = cleanup.enter_context(tempfile.TemporaryDirectory(dir=rig.directory))
        router = entry.driver(entry.program, work, entry.burst, rig.cpus, Path(directory))
        if isinstance(router, Elsrd):
            router.arguments = entry.arguments
            if work.self_fed:
                write_traffic(rig, router)
                self.check_self_fed(rig, router)
        self.router = router
        self.process = router.start(cleanup)
        if isinstance(router, Elsrd):
            self.connect(router, cleanup)
        if not work.self_fed:
            self.generator = Generator(rig.generator, router)
            cleanup.callback(self.generator.process.close)
            # A router can crash when its client leaves, so it has to go first.
            cleanup.callback(self.process.child.kill)
            self.generator.send(FIRST_RUN_SECONDS)
        self.process.pause()
        if rig.huge_pages:
            entry.huge_page_bytes = self.process.use_huge_pages()

    def connect(self, router: Elsrd, cleanup: ExitStack) -> None:
        self.control = Control(router.control_socket)
        cleanup.callback(self.control.close)
        if router.workload.patches_per_second:
            control = Control(router.control_socket)
            cleanup.callback(control.close)
            self.patcher = Patcher(control, router.workload.patches_per_second,
                                   router.cpus.generator)

    def check_self_fed(self, rig: Rig, router: Elsrd) -> None:
        """A self-fed router's output goes nowhere, so check a replay or a twin on memif."""
        if router.workload.scenario:
            if not router.replay_is_right(router.workload.scenario):
                self.entry.faults.add("sent the wrong labels")
            return
        twin = self.entry.afresh(self.entry.name, self.entry.burst)
        twin.workload = replace(twin.workload, self_fed=False)
        with ExitStack() as cleanup:
            Entrant(twin, replace(rig, huge_pages=False), cleanup).take_turn(FIRST_RUN_SECONDS)
        self.entry.faults |= twin.faults

    def take_turn(self, seconds: float) -> None:
        before = round_trip_ns(self.rig.generator, self.rig.cpus) if self.generator else None
        self.process.resume()
        patching: AbstractContextManager[None] = (
            self.patcher.running() if self.patcher else nullcontext())
        with patching:
            if self.generator:
                self.measure_by_generator(self.generator, seconds)
            else:
                self.measure_by_counters(seconds * SELF_FED_TURNS)
        self.process.pause()
        if before is not None:
            after = round_trip_ns(self.rig.generator, self.rig.cpus)
            self.entry.round_trips_ns.append((before, after))
        if self.patcher:
            self.entry.patches_per_second = self.patcher.patches / self.patcher.seconds

    def finish(self, seconds: float, paces: bool) -> None:
        """What is measured once, after the turns."""
        if not self.generator:
            return
        self.process.resume()
        self.generator.send(seconds * WARM_UP)
        cycles_before, packets_before = self.router.forwarding_cycles()
        self.generator.send(seconds * 4)
        cycles, packets = self.router.forwarding_cycles()
        if cycles > cycles_before and packets > packets_before:
            self.entry.forwarding_cycles = (cycles - cycles_before) / (packets - packets_before)
        if paces:
            self.find_no_drop_rate(self.generator, seconds * 2)
            self.measure_latency(self.generator, seconds)
        self.process.pause()

    def find_no_drop_rate(self, generator: Generator, seconds: float) -> None:
        """The binary search of RFC 2544 section 26.1, in short trials."""
        passed, failed = 0.0, max(self.entry.rates)
        for _ in range(SEARCH_STEPS):
            rate = (passed + failed) / 2
            trial = generator.send(seconds, rate)
            if not trial["lost"] and trial["sent"] >= SENT_ENOUGH * rate * seconds:
                passed = rate
            else:
                failed = rate
        self.entry.no_drop_pps = passed

    def measure_latency(self, generator: Generator, seconds: float) -> None:
        if not self.entry.no_drop_pps:
            return
        trials = [generator.send(seconds, self.entry.no_drop_pps / 2)["latency_ns"]
                  for _ in range(LATENCY_TRIALS)]
        if all(trials):
            self.entry.latency_ns = {key: statistics.median(trial[key] for trial in trials)
                                     for key in ("p50", "p99")}

    def measure_by_generator(self, generator: Generator, seconds: float) -> None:
        entry = self.entry
        warm_up = generator.send(seconds * WARM_UP)
        trial = generator.send(seconds)
        for checked in (warm_up, trial):
            entry.note(check_trial(checked, entry.workload, entry.driver.forwards))
            entry.lost += checked["lost"]
        if trial["sent"] and not trial["received"]:
            raise self.process.failure("sent nothing back")
        entry.rates.append(trial["rx_pps"])
        entry.idle_shares.append(trial["idle_share"])

    def measure_by_counters(self, seconds: float) -> None:
        time.sleep(seconds * WARM_UP / SELF_FED_TURNS)
        before = self.control.statistics()
        start = time.monotonic()
        time.sleep(seconds)
        after = self.control.statistics()
        self.entry.rates.append((after["tx"] - before["tx"]) / (time.monotonic() - start))
        self.entry.lost = sum(after["drops"].values())
        # Nothing holds a self-fed router back, so spreading may take in more than it can send.
        found = self.entry.remarks if self.entry.workload.spread else self.entry.faults
        found.update(f"dropped: {reason}" for reason, count in after["drops"].items() if count)
