"""Open vSwitch with its DPDK datapath, in a network namespace and a database of its own."""

from contextlib import ExitStack
from pathlib import Path

from elsrlib import ToolError

from .process import Process, output_of
from .router import Router
from .workload import ROUTER_MAC, SID, SWAPPED_SID, Action, constant_labels

SCHEMA = "/usr/share/openvswitch/vswitch.ovsschema"
BRIDGE = "br0"
GROUP = "group_id=1,type=select,"


def send_to(mac: str) -> str:
    return f"set_field:{ROUTER_MAC}->eth_src,set_field:{mac}->eth_dst,in_port"


class Ovs(Router):
    default_burst = "32 (fixed)"
    # The polling thread sends on queue 1; queue 0 belongs to the main thread.
    return_queues = 2

    def start(self, cleanup: ExitStack) -> Process:
        database = self.directory / "conf.db"
        socket = self.directory / "db.sock"
        self.run("ovsdb-tool", "create", database, SCHEMA)
        server = Process(["ovsdb-server", database, f"--remote=punix:{socket}"],
                         self.directory / "ovsdb.log", env=self.environment())
        cleanup.callback(server.close)
        server.wait_until(socket.exists)
        self.configure_switch()
        switch = Process([self.program, f"unix:{socket}", "-vsyslog:off"],
                         self.directory / "ovs.log", own_network=True, env=self.environment())
        cleanup.callback(switch.close)
        switch.wait_until((self.directory / f"{BRIDGE}.mgmt").exists)
        self.add_rules()
        if not self.memif_socket.exists():
            raise switch.failure("did not open its port")
        return switch

    @classmethod
    def version(cls, program: Path) -> str:
        return output_of([program, "--version"]).splitlines()[0].split()[-1]

    def environment(self) -> dict[str, str]:
        names = ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR", "RUNTIME_DIRECTORY")
        return dict.fromkeys(names, str(self.directory))

    def run(self, *command: str | Path) -> None:
        output_of(command, self.environment())

    def configure_switch(self) -> None:
        settings = {
            "dpdk-init": "true",
            "dpdk-extra": "--no-huge --legacy-mem --no-shconf --no-pci --no-telemetry -m 1024",
            "dpdk-lcore-mask": f"{1 << self.cpus.generator:#x}",
            "pmd-cpu-mask": f"{1 << self.cpus.router:#x}",
            "per-port-memory": "true",
            # Cached flows have to survive the other routers' turns.
            "max-idle": "600000",
        }
        self.run("ovs-vsctl", "--no-wait", "init", "--", "set", "Open_vSwitch", ".",
                 *(f'other_config:{key}="{value}"' for key, value in settings.items()),
                 "--", "add-br", BRIDGE,
                 "--", "set", "Bridge", BRIDGE, "datapath_type=netdev", "fail_mode=secure",
                 "--", "add-port", BRIDGE, "memif",
                 "--", "set", "Interface", "memif", "type=dpdk", "ofport_request=1",
                 f'options:dpdk-devargs="{self.memif_device()}"')

    def rules(self) -> tuple[list[str], list[str]]:
        """The buckets of the one group, and the flows."""
        work = self.workload
        if work.action is Action.POP:
            return [], [f"mpls,mpls_label={SID},mpls_bos=1,"
                        f"actions=pop_mpls:0x0800,{send_to(work.next_hop_macs[0])}"]
        if work.action is Action.SWAP:
            return ([send_to(mac) for mac in work.next_hop_macs],
                    [f"mpls,mpls_label={SID},actions=dec_mpls_ttl,"
                     f"set_field:{SWAPPED_SID}->mpls_label,group:1"])
        if work.action is not Action.IMPOSE:
            raise ToolError(f"OVS cannot {work.action.value}")
        # A bucket can push only once, so each hands over to a flow that pushes the stack.
        push = "".join(f"push_mpls:0x8847,set_field:{label}->mpls_label,"
                       for label in reversed(constant_labels(work.outgoing)))
        match = "ipv6,ipv6_dst" if work.ipv6 else "ip,nw_dst"
        paths = list(enumerate(work.next_hop_macs))
        return ([f"set_field:{n}->reg0,resubmit(,1)" for n, _ in paths],
                [*(f"{match}={prefix},actions=dec_ttl,group:1" for prefix in work.prefixes),
                 *(f"table=1,reg0={n},actions={push}{send_to(mac)}" for n, mac in paths)])

    def add_rules(self) -> None:
        buckets, flows = self.rules()
        if buckets:
            self.run("ovs-ofctl", "-O", "OpenFlow15", "add-group", BRIDGE,
                     GROUP + ",".join(f"bucket=actions={bucket}" for bucket in buckets))
        (self.directory / "flows").write_text("\n".join(flows) + "\n")
        self.run("ovs-ofctl", "-O", "OpenFlow15", "add-flows", BRIDGE, self.directory / "flows")
