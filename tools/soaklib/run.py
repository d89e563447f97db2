"""One soak: rounds of traffic, each of which overlaps changes and must then come out whole."""

import json
import random
import re
import select
import sys
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from benchlib.process import Process, output_of
from elsrlib import Json, ToolError
from elsrlib.control import Control

from . import scenario
from .clients import Clients
from .wires import Wire

# The frames of a round must fit in a socket's buffer, which Linux limits to 208 KB by default.
ROUND_FRAMES = 100
ROUNDS_PER_FLAP = 40
ROUNDS_PER_MEMIF_PEER = 200
ROUNDS_PER_PROGRESS_LINE = 1000
MEMIF_FRAMES = 2000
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
    expected_drops: Counter[str] = field(default_factory=Counter)
    memory_kb: list[int] = field(default_factory=list)
    leaked_files: int = 0
    statistics: Json = field(default_factory=dict)
    pool_full: bool = False


class Soak:
    def __init__(self, programs: Path, directory: Path, seed: int, flags: list[str]) -> None:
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

        config, socket = directory / "config.json", directory / "elsrd.sock"
        config.write_text(json.dumps(scenario.configuration(self.memif, self.rng)))
        self.router = Process(
            [programs / "elsrd", *flags, "--config", config, "--socket", socket, "--idle-sleep"],
            directory / "elsrd.log", env={"RUNTIME_DIRECTORY": str(directory)})
        self.router.wait_until(lambda: "forwarding" in self.router.log.read_text())
        self.control = Control(socket)
        self.clients = Clients(socket, self.rng)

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
        self.send_doomed()
        self.clients.visit()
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
        """Once the router has noticed that all other clients have gone."""
        def is_alone() -> bool:
            ports = {port["name"]: port["up"] for port in self.call("ports.list")["ports"]}
            return self.call("status.get")["clients"] == 1 and not ports["memif"]

        self.clients.close()
        self.router.wait_until(is_alone)
        return len(list(Path(f"/proc/{self.router.child.pid}/fd").iterdir()))

    def round(self, n: int) -> None:
        self.change_under_traffic(n)
        if n % ROUNDS_PER_FLAP == 0:
            self.cut_link_under_traffic()
        elif n % ROUNDS_PER_FLAP == ROUNDS_PER_FLAP // 4:
            self.mend_link_under_traffic()
        if n % ROUNDS_PER_MEMIF_PEER == 0:
            self.host_a_memif_peer()
        self.record.memory_kb.append(self.memory_kb())
        if n % ROUNDS_PER_PROGRESS_LINE == 0:
            print(f"{time.strftime('%T')} {self.record.frames} frames, {self.record.changes} "
                  f"changes, {self.record.memory_kb[-1]} KB", file=sys.stderr)

    def run(self, seconds: float, rate_pps: float) -> Record:
        with closing(self.router), closing(self.control):
            try:
                self.await_link()
                files = self.open_files()
                start, n = time.monotonic(), 0
                # However slow the machine, the link flaps once; a loss ends the run.
                while not self.record.unexplained and (n < ROUNDS_PER_FLAP
                                                       or time.monotonic() < start + seconds):
                    due = time.monotonic() + ROUND_FRAMES / rate_pps
                    self.round(n)
                    n += 1
                    time.sleep(max(0.0, due - time.monotonic()))
                self.record.seconds = time.monotonic() - start
                self.record.leaked_files = self.open_files() - files
                self.finish()
            except (ToolError, OSError) as error:
                raise self.router.failure(f"failed the soak: {error}") from error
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
