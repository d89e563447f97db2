"""A client of elsrd's control socket (docs/socket.md)."""

import json
import socket
from pathlib import Path
from typing import Any

from . import Json, ToolError

REPLY_TIMEOUT = 60.0


class Control:
    """A connection to the control socket."""

    def __init__(self, path: Path) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(REPLY_TIMEOUT)
        self.replies = self.socket.makefile("rb")
        try:
            self.socket.connect(str(path))
        except OSError as error:
            self.close()
            raise ToolError(f"elsrd's socket: {error}") from error

    def close(self) -> None:
        self.replies.close()
        self.socket.close()

    @staticmethod
    def encode(method: str, **params: Any) -> bytes:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        return json.dumps(request).encode() + b"\n"

    def exchange(self, request: bytes) -> Json:
        try:
            self.socket.sendall(request)
            reply = json.loads(self.replies.readline())
        except (OSError, ValueError) as error:
            raise ToolError(f"elsrd did not answer: {error}") from error
        if "result" not in reply:
            raise ToolError(f"elsrd refused a request: {reply.get('error')}")
        result: Json = reply["result"]
        return result

    def call(self, method: str, **params: Any) -> Json:
        return self.exchange(self.encode(method, **params))

    def statistics(self) -> Json:
        return self.call("stats.get")
