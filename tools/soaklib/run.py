"""One soak: rounds of traffic, each of which overlaps changes and must then come out whole."""

import json
import os
import random
import re
import select
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from benchlib.process import Process, output_of
from elsrlib import Json, ToolError
from elsrlib.control import Control

from . import scenario
from .bulk import SOURCE as BULK_SOURCE, Bulk
from .clients import Clients
from .wires import Wire

# The frames of a round must fit in a socket's buffer, which Linux limits to 208 KB by default.
ROUND_FRAMES = 100
ROUNDS_PER_FLAP = 40
ROUNDS_PER_MEMIF_PEER = 200
ROUNDS_PER_PROGRESS_LINE = 1000
MEMIF_FRAMES = 2000
# Restarts would hide a leak, so they come last, for this share of the time.
RESTARTING_SHARE = 0.1
PATIENCE_S = 30.0
POOL_IS_FULL = "every packet buffer is back in its pool"


@dataclass
class Record:
    seconds: float = 0.0
    frames: int = 0
    delivered: int = 0
    lost_on_a_dead_link: int = 0
    held_until_the_link_was_back: int = 0
    unexplained: int = 0
    changes: int = 0
    link_flaps: int = 0
    clients: int = 0
    memif_peers: int = 0
    large_loads: int = 0
    kills: int = 0
    documents_not_restored: int = 0
    expected_drops: Counter[str] = field(default_factory=Counter)
    memory_kb: list[int] = field(default_factory=list)
    leaked_files: int = 0
    statistics: Json = field(default_factory=dict)
    pool_full: bool = False


class Soak:
    def __init__(self, programs: Path, directory: Path, seed: int, flags: list[str],
                 routes: int) -> None:
        self.programs = programs
        self.rng = random.Random(seed)
        self.record = Record()
        self.memif = directory / "memif.sock"
        self.wire_in, self.steady, self.flapping = map(Wire, scenario.PORTS)
        self.frames = [scenario.unstamped_frame(self.rng.choice(scenario.FORWARDED), self.rng)
                       for _ in range(scenario.FLOWS)]
        self.link_up = True
        self.under_way: set[int] = set()
        self.stranded: set[int] = set()

        self.bulk = Bulk(routes)
        self.load_s = 0.0

        self.directory, self.socket = directory, directory / "elsrd.sock"
        config = directory / "config.json"
        config.write_text(json.dumps(scenario.configuration(self.memif, self.rng)))
        self.command: list[Path | str] = [
            programs / "elsrd", *flags, "--config", config, "--socket", self.socket,
            "--state", directory / "state", "--idle-sleep"]
        self.clients = Clients(self.socket, self.rng)
        self.start_router()

    def start_router(self) -> None:
        self.router = Process(self.command, self.directory / "elsrd.log",
                              env={"RUNTIME_DIRECTORY": str(self.directory)})
        self.router.wait_until(lambda: "forwarding" in self.router.log.read_text())
        self.control = Control(self.socket)

    def call(self, method: str, **params: object) -> Json:
        return self.control.exchange(Control.encode(method, **params))

    def send(self, count: int) -> None:
        for frame in self.rng.choices(self.frames, k=count):
            self.under_way.add(self.record.frames)
            self.wire_in.socket.send(frame + scenario.STAMP.pack(scenario.MARK, self.record.frames))
            self.record.frames += 1

    def send_doomed(self) -> None:
        reason, kind = self.rng.choice(list(scenario.DROPPED.items()))
        frame = scenario.unstamped_frame(kind, self.rng) + bytes(scenario.STAMP.size)
        self.wire_in.socket.send(frame)
        self.record.expected_drops[reason] += 1

    def receive(self, timeout: float) -> None:
        wires = [self.wire_in, self.steady, self.flapping]
        for wire in select.select(wires, [], [], timeout)[0]:
            for frame in wire.arrivals():
                mark, number = scenario.STAMP.unpack(frame[-scenario.STAMP.size:])
                if mark == scenario.MARK and number in self.under_way:
                    self.under_way.remove(number)
                    self.record.delivered += 1
                elif mark == scenario.MARK and number in self.stranded:  # in af_packet's ring
                    self.stranded.remove(number)
                    self.record.lost_on_a_dead_link -= 1
                    self.record.held_until_the_link_was_back += 1
                elif mark == scenario.MARK:  # a duplicate
                    self.record.unexplained += 1

    def await_all(self) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while self.under_way and (left := deadline - time.monotonic()) > 0:
            self.receive(left)
        self.record.unexplained += len(self.under_way)
        self.under_way.clear()

    def change_under_traffic(self, n: int) -> None:
        for source, patch in (("static", scenario.change_in_use(self.rng)),
                              ("passing", scenario.change_in_passing(n, self.rng))):
            self.send(ROUND_FRAMES // 2)
            self.call("config.patch", source=source, patch=patch)
            self.record.changes += 1
        self.await_all()

    def await_link(self) -> None:
        def is_seen() -> bool:
            ports = {port["name"]: port["up"] for port in self.call("ports.list")["ports"]}
            return bool(ports["flapping"] == self.link_up)

        self.router.wait_until(is_seen)

    def steered_to_the_flapping_port(self) -> int:
        """Also waits until the router has dealt with every frame so far."""
        stats: Json = {}
        sent = self.record.frames + sum(self.record.expected_drops.values())

        def is_at_rest() -> bool:
            before = dict(stats)
            stats.update(self.call("stats.get"))
            return (stats["ports"]["in"]["rx_packets"] >= sent and stats["queued"] == 0
                    and all(before.get(key) == stats[key] for key in ("tx", "drops"))
                    and unaccounted(stats) == 0)

        self.router.wait_until(is_at_rest)
        return int(stats["ports"]["flapping"]["tx_packets"] + stats["drops"]["tx_full"])

    def cut_link_under_traffic(self) -> None:
        """Only frames that the router gave to this port while it was being cut may be lost."""
        before = self.steered_to_the_flapping_port()
        self.link_up = False
        # So that the frames and the news of the link reach the router together.
        self.router.pause()
        self.send(ROUND_FRAMES)
        self.flapping.set_link(False)
        self.router.resume()
        self.await_link()
        doomed = self.steered_to_the_flapping_port() - before
        self.receive(0)
        self.record.lost_on_a_dead_link += doomed
        self.record.unexplained += abs(len(self.under_way) - doomed)
        self.stranded |= self.under_way
        self.under_way.clear()
        self.record.link_flaps += 1

    def mend_link_under_traffic(self) -> None:
        self.link_up = True
        self.flapping.set_link(True)
        self.send(ROUND_FRAMES)
        self.await_link()
        self.await_all()

    def during_a_large_load(self, action: Callable[[], None]) -> None:
        start = time.monotonic()
        self.bulk.begin(self.socket)
        action()
        if not self.bulk.end():
            raise ToolError("a large table was refused")
        self.load_s = time.monotonic() - start
        self.record.large_loads += 1

    def document_of(self, source: str) -> Json:
        document: Json = self.call("config.get", source=source)["config"]
        return document

    def kill_and_restart(self, n: int) -> None:
        """The kill falls at any moment of a large load, which must then be whole or absent."""
        self.change_under_traffic(n)
        expected = {source: self.document_of(source) for source in ("static", "passing")}
        self.bulk.begin(self.socket)
        time.sleep(self.rng.uniform(0, 1.5 * self.load_s))
        self.router.child.kill()
        self.router.close()
        self.control.close()
        self.record.kills += 1
        acknowledged = self.bulk.end()

        self.start_router()
        if not acknowledged and self.document_of(BULK_SOURCE) == self.bulk.under_way:
            self.bulk.count_as_loaded()
        expected[BULK_SOURCE] = self.bulk.acknowledged
        self.record.documents_not_restored += sum(
            self.document_of(source) != document for source, document in expected.items())
        self.await_link()

    def host_a_memif_peer(self) -> None:
        trial = json.loads(output_of(
            [self.programs / "elsr-gen", "--memif", self.memif, "--dst-mac", scenario.ROUTER_MAC,
             "--dst", "198.19.3.0/24", "--count", str(MEMIF_FRAMES), "--window", "256",
             "--drain", str(PATIENCE_S), "--json", "--quiet"]))
        self.record.memif_peers += 1
        self.record.unexplained += trial["lost"] + trial["duplicated"]

    def memory_kb(self) -> int:
        status = Path(f"/proc/{self.router.child.pid}/status").read_text()
        return sum(map(int, re.findall(r"^(?:RssAnon|RssShmem|VmSwap|HugetlbPages):\s+(\d+)",
                                       status, re.M)))

    def open_files(self) -> int:
        """Once the router has noticed that all other clients have gone, and synced its journal."""
        files: list[str] = []

        def is_at_rest() -> bool:
            ports = {port["name"]: port["up"] for port in self.call("ports.list")["ports"]}
            if self.call("status.get")["clients"] > 1 or ports["memif"]:
                return False
            files[:] = [os.path.realpath(fd)
                        for fd in Path(f"/proc/{self.router.child.pid}/fd").iterdir()]
            return sum("/journal" in file for file in files) == 1

        self.clients.close()
        self.router.wait_until(is_at_rest)
        return len(files)

    def round(self, n: int) -> None:
        self.send_doomed()
        self.clients.visit()
        self.change_under_traffic(n)
        if n % ROUNDS_PER_FLAP == 0:
            self.during_a_large_load(self.cut_link_under_traffic)
        elif n % ROUNDS_PER_FLAP == ROUNDS_PER_FLAP // 4:
            self.during_a_large_load(self.mend_link_under_traffic)
        if n % ROUNDS_PER_MEMIF_PEER == 0:
            self.host_a_memif_peer()
        self.record.memory_kb.append(self.memory_kb())
        if n % ROUNDS_PER_PROGRESS_LINE == 0:
            print(f"{time.strftime('%T')} {self.record.frames} frames, {self.record.changes} "
                  f"changes, {self.record.memory_kb[-1]} KB", file=sys.stderr)

    def run_rounds(self, seconds: float, rate_pps: float) -> int:
        self.await_link()
        files = self.open_files()
        end, n = time.monotonic() + seconds, 0
        # However slow the machine, the link flaps once; a loss ends the run.
        while not self.record.unexplained and (n < ROUNDS_PER_FLAP or time.monotonic() < end):
            due = time.monotonic() + ROUND_FRAMES / rate_pps
            self.round(n)
            n += 1
            time.sleep(max(0.0, due - time.monotonic()))
        self.record.leaked_files = self.open_files() - files
        self.finish()
        return n

    def run_restarts(self, seconds: float, n: int) -> None:
        self.control.close()
        self.start_router()
        self.await_link()
        end = time.monotonic() + seconds
        while not self.record.unexplained and (self.record.kills < 2 or time.monotonic() < end):
            self.kill_and_restart(n + self.record.kills)

    def run(self, seconds: float, rate_pps: float) -> Record:
        start = time.monotonic()
        try:
            rounds = self.run_rounds(seconds * (1 - RESTARTING_SHARE), rate_pps)
            self.run_restarts(seconds * RESTARTING_SHARE, rounds)
        except (ToolError, OSError) as error:
            raise self.router.failure(f"failed the soak: {error}") from error
        finally:
            self.control.close()
            self.router.close()
        self.record.seconds = time.monotonic() - start
        return self.record

    def finish(self) -> None:
        self.steered_to_the_flapping_port()
        self.record.clients = self.clients.count
        self.record.statistics = self.call("stats.get")
        self.router.child.terminate()
        self.record.pool_full = (self.router.child.wait(PATIENCE_S) == 0
                                 and POOL_IS_FULL in self.router.log.read_text())


def unaccounted(stats: Json) -> int:
    return int(stats["rx"] + stats["generated"] - stats["tx"] - stats["consumed"] - stats["queued"]
               - sum(stats["drops"].values()))
