"""A shell, or one command, beside a running network."""

import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

from .network import STATE
from .topology import Topology

TOPOLOGY = STATE / "topology"
ON = f"""#!/bin/sh
[ $# -ge 2 ] || {{ echo "usage: on NODE COMMAND..." >&2; exit 2; }}
[ -e "/run/netns/$1" ] || {{ echo "on: there is no node $1" >&2; exit 2; }}
node=$1
shift
ELSR_SOCKET={STATE}/$node.sock exec nsenter "--net=/run/netns/$node" "$@"
"""
WELCOME = """The lab is up, until you leave this shell. Try:
  on {source} ping {sink}
  on {source} traceroute -e {sink}
  on {ingress} elsrctl explain to-{sink}
  measure
Configurations, logs and sockets are in {state}."""


def install_commands() -> None:
    lab = shlex.quote(str(Path(__file__).resolve().parents[1] / "lab"))
    (STATE / "bin").mkdir()
    for name, script in {"on": ON, "measure": f'#!/bin/sh\nexec {lab} measure "$@"\n'}.items():
        (STATE / "bin" / name).write_text(script)
        (STATE / "bin" / name).chmod(0o755)
    os.environ["PATH"] = f"{STATE / 'bin'}:{os.environ['PATH']}"


def run_shell(topology: Topology, content: bytes, command: str | None) -> int:
    TOPOLOGY.write_bytes(content)
    traffic = topology.traffic[0]
    return run_beside(command, WELCOME.format(source=traffic.source, sink=traffic.sink, state=STATE,
                                              ingress=topology.uplink(traffic.source).peer))


def run_beside(command: str | None, welcome: str) -> int:
    install_commands()
    arguments = ["sh", "-c", command or ""]
    if command is None:
        print(welcome, file=sys.stderr)
        # A start-up file could set the PATH and the prompt anew.
        arguments = ["bash", "--norc"]
        signal.signal(signal.SIGINT, lambda *_: None)
    with subprocess.Popen(["setpriv", "--pdeathsig", "HUP", *arguments],
                          env={**os.environ, "PS1": "lab# "}) as shell:
        try:
            status = shell.wait()
        finally:
            shell.kill()
    return status if status >= 0 else 128 - status
