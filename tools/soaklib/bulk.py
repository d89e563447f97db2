"""A large table of routes, which a client of its own replaces while other things go on."""

import json
from pathlib import Path

from elsrlib import Json
from elsrlib.control import Control

SOURCE = "bulk"


class Bulk:
    """Two documents that share half of their prefixes, and no entry, take turns."""

    def __init__(self, routes: int) -> None:
        self.documents: list[Json] = [
            {"version": 1, "routes": {
                f"{32 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24":
                {"policy": "used", "service_label": 1000 + side}
                for n in range(side * routes // 2, side * routes // 2 + routes)}}
            for side in (0, 1)]
        self.requests = [Control.encode("config.replace", source=SOURCE, config=document)
                         for document in self.documents]
        self.acknowledged: Json = {"version": 1}
        self.loads = 0
        self.client: Control | None = None

    @property
    def under_way(self) -> Json:
        return self.documents[self.loads % 2]

    def begin(self, socket: Path) -> None:
        self.client = Control(socket)
        self.client.socket.sendall(self.requests[self.loads % 2])

    def end(self) -> bool:
        """Whether the daemon acknowledged the load before the connection ended."""
        assert self.client is not None
        try:
            reply = self.client.replies.readline()
        except ConnectionResetError:
            reply = b""
        self.client.close()
        done = reply.endswith(b"\n") and "result" in json.loads(reply)
        if done:
            self.count_as_loaded()
        return done

    def count_as_loaded(self) -> None:
        self.acknowledged = self.under_way
        self.loads += 1
