"""`elsrd` in the guest."""

import json
import shlex

from harness.configs import nexthop_mac
from harness.programs import wait_for
from machine import NICS, PATIENCE_S

# The user and the capabilities that elsrd.service gives.
SERVICE_UID = 999
CAPABILITIES = "+net_raw,+net_admin,+ipc_lock"
AS_USER = f"/usr/bin/setpriv --reuid {SERVICE_UID} --regid {SERVICE_UID} --clear-groups"
AS_SERVICE = f"{AS_USER} --inh-caps {CAPABILITIES} --ambient-caps {CAPABILITIES}"
SOCKET = "/tmp/elsrd.sock"


def config(*nics, port=None, **tables):
    """A port and a next hop named after each NIC. `port` has further keys for every port."""
    return {
        "version": 1,
        "ports": {name: {"device": NICS[name].address, "mpls": True, **(port or {})}
                  for name in nics},
        "nexthops": {name: {"port": name, "mac": nexthop_mac(NICS[name].slot)} for name in nics},
        **tables,
    }


def command(machine, document, prefix="", eal="", args=""):
    machine.run(f"echo {shlex.quote(json.dumps(document))} >/tmp/config.json")
    return f"{prefix} elsrd {eal} -- --config /tmp/config.json --socket {SOCKET} {args}"


class Router:
    """Forwards on every port by the time that it is constructed."""

    def __init__(self, machine, document, args="", **options):
        self.machine = machine
        line = command(machine, document, args=f"--idle-sleep {args}", **options)
        machine.run(f"""cd /tmp; rm -f pid status log
            (set +e; {line} & echo $! >pid; wait $!; echo $? >status) >log 2>&1 &
            until grep -qs forwarding: log || [ -s status ]; do sleep 0.2; done
            [ ! -s status ] || {{ cat log; false; }}""")

    def wait_for_links(self, down=()):
        wait_for(lambda: all(port["up"] == (name not in down)
                             for name, port in self.ports().items()), "the links", PATIENCE_S / 5)

    def ctl(self, *args):
        return self.machine.run(shlex.join(["elsrctl", "--socket", SOCKET, *args]))

    def ports(self):
        listing = json.loads(self.ctl("--json", "show", "ports"))
        return {port["name"]: port for port in listing["ports"]}

    def wait_for_counter(self, port, counter):
        return wait_for(lambda: self.ports()[port][counter], counter, PATIENCE_S / 5)

    def signal(self, name):
        self.machine.run(f"kill -{name} $(cat /tmp/pid)")

    def stop(self):
        """Status 0 also means that the drivers gave back every packet buffer."""
        self.signal("CONT")
        self.signal("TERM")
        print(self.machine.run("""cd /tmp; until [ -s status ]; do sleep 0.2; done
                                  cat log; exit $(cat status)"""))
