"""Clients of the control socket that come and go, not all of them politely."""

import random
from collections import deque
from pathlib import Path

from elsrlib.control import Control

LINGERING_MAX = 8
REQUESTS = [
    Control.encode("config.get"),
    Control.encode("metrics.get"),
    Control.encode("routes.list"),
    Control.encode("flows.report"),
    Control.encode("policy.explain", policy="used"),
    Control.encode("events.subscribe"),
    Control.encode("capture.start", port="in", buffer_mb=1, count=100),
    Control.encode("capture.start", drops=True, buffer_mb=1, count=100),
]


class Clients:
    def __init__(self, path: Path, rng: random.Random) -> None:
        self.path = path
        self.rng = rng
        self.lingering: deque[Control] = deque()
        self.count = 0

    def visit(self) -> None:
        """One client asks, garbles or breaks off a request, and leaves at once or later."""
        client, request = Control(self.path), self.rng.choice(REQUESTS)
        self.count += 1
        client.socket.sendall(self.rng.choice([request, request, request[:20], request[5:]]))
        if self.rng.random() < 0.5:
            client.close()
            return
        self.lingering.append(client)
        if len(self.lingering) > LINGERING_MAX:
            self.lingering.popleft().close()

    def close(self) -> None:
        while self.lingering:
            self.lingering.pop().close()
