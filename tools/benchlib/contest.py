"""Runs a case: chooses burst sizes, then gives everyone short turns in rotation."""

import statistics
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from elsrlib import ToolError

from .cases import Case
from .elsrd import Elsrd
from .entrant import Entrant, Entry, Rig
from .ovs import Ovs
from .router import Router
from .testpmd import Testpmd
from .vpp import Vpp

DRIVERS: dict[str, type[Router]] = {"elsrd": Elsrd, "testpmd": Testpmd, "vpp": Vpp, "ovs": Ovs}
TUNING_ROUNDS = 7


@dataclass(frozen=True)
class Variant:
    """Another build of elsrd, or the same one with other flags."""

    name: str
    program: Path
    arguments: Sequence[str]


@dataclass
class Contest:
    rig: Rig
    programs: dict[str, Path]
    variants: Sequence[Variant]
    rounds: int
    turn_seconds: float
    tunes_bursts: bool
    best_bursts: dict[tuple[str, object], int] = field(default_factory=dict)

    def run(self, case: Case) -> list[Entry]:
        """The first entry is the baseline."""
        entries = self.line_up(case)
        progress(f"{case.name}: {', '.join(entry.name for entry in entries)}")
        self.take_turns(entries, self.rounds, case)
        return entries

    def line_up(self, case: Case) -> list[Entry]:
        entries = []
        if "elsrd" in self.programs:
            entries += [Entry(name, Elsrd, self.programs["elsrd"], work)
                        for name, work in case.references.items()]
        for name in (*case.peers, "elsrd"):
            if name not in self.programs:
                continue
            entry = Entry(name, DRIVERS[name], self.programs[name], case.workload)
            entries.append(entry)
            if name == "testpmd":
                entries.append(entry.afresh("testpmd-control", None))
            if name == "elsrd" and case.peers and "testpmd" in self.programs:
                # testpmd has to use DPDK's memif driver; this shows what elsrd's own is worth.
                entries.append(Entry("elsrd-dpdk-memif", Elsrd, entry.program,
                                     replace(case.workload, dpdk_driver=True)))
            if self.tunes_bursts and case.tunes_bursts and entry.driver.bursts:
                if best := self.best_burst(case, entry):
                    entries.append(entry.afresh(f"{name}-best", best))
        return entries + [Entry(variant.name, Elsrd, variant.program, case.workload,
                                arguments=variant.arguments) for variant in self.variants]

    def best_burst(self, case: Case, entry: Entry) -> int | None:
        """Chosen in turns of its own, so that the winner's luck is no part of its figure."""
        work = entry.workload
        key = (entry.name, work if entry.driver.forwards else work.frame_size)
        if key not in self.best_bursts:
            progress(f"{case.name}: trying {entry.name} with bursts of {entry.driver.bursts}")
            tries = [Entry(entry.name, entry.driver, entry.program, work, burst)
                     for burst in entry.driver.bursts]
            self.take_turns(tries, min(self.rounds, TUNING_ROUNDS))
            rates = {tried.burst: statistics.median(tried.rates) for tried in tries
                     if tried.burst and tried.rates and not tried.faults}
            if not rates:
                return None
            self.best_bursts[key] = max(rates, key=lambda burst: rates[burst])
        return self.best_bursts[key]

    def take_turns(self, entries: list[Entry], rounds: int, case: Case | None = None) -> None:
        """One that fails keeps the reason as a fault, and the others carry on."""
        with ExitStack() as cleanup:
            running: dict[Entrant, ExitStack] = {}
            for entry in entries:
                own_cleanup = cleanup.enter_context(ExitStack())
                try:
                    running[Entrant(entry, self.rig, own_cleanup)] = own_cleanup
                except ToolError as error:
                    retire(entry, error, own_cleanup)
            for number in range(rounds):
                # Back and forth, so that a steady drift favours nobody.
                for entrant in list(running)[::-1 if number % 2 else 1]:
                    try:
                        entrant.take_turn(self.turn_seconds)
                    except ToolError as error:
                        retire(entrant.entry, error, running.pop(entrant))
            for entrant in list(running) if case else []:
                try:
                    entrant.finish(self.turn_seconds, case is not None and case.paces)
                except ToolError as error:
                    retire(entrant.entry, error, running.pop(entrant))


def retire(entry: Entry, error: ToolError, cleanup: ExitStack) -> None:
    progress(f"{entry.name}: {error}")
    entry.faults.add(str(error).splitlines()[0])
    entry.rates.clear()
    cleanup.close()


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
