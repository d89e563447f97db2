"""Patches elsrd at a steady rate, and polls its statistics, while a turn lasts."""

import itertools
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from elsrlib import Json
from elsrlib.control import Control

from .elsrd import POLICY

STATISTICS_PER_SECOND = 20


def patch_cycle() -> list[bytes]:
    """Add 128 routes and as many labels, one a patch, then delete them. Each is a real change."""
    patches: list[Json] = []
    for adding in (True, False):
        for n in range(128):
            route = {"policy": POLICY}
            label = {"paths": [{"via": "hop0", "out": [31000 + n]}]}
            patches.append({"routes": {f"10.0.{n}.0/24": route if adding else None}})
            patches.append({"labels": {str(30000 + n): label if adding else None}})
    return [Control.encode("config.patch", patch=patch) for patch in patches]


class Patcher:
    def __init__(self, control: Control, per_second: int, cpu: int) -> None:
        self.control = control
        self.per_second = per_second
        self.cpu = cpu
        self.requests = itertools.cycle(patch_cycle())
        self.patches = 0
        self.seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            work = thread.submit(self.run, stop)
            try:
                yield
            finally:
                stop.set()
            work.result()

    def run(self, stop: threading.Event) -> None:
        os.sched_setaffinity(0, {self.cpu})
        start = time.monotonic()
        for sent in itertools.count(1):
            if self.patches % (self.per_second // STATISTICS_PER_SECOND) == 0:
                self.control.statistics()
            self.control.exchange(next(self.requests))
            self.patches += 1
            if stop.wait(max(0.0, start + sent / self.per_second - time.monotonic())):
                break
        self.seconds += max(time.monotonic() - start, sent / self.per_second)
