"""A bond of two veths, with Open vSwitch as its LACP partner."""

import contextlib
import os
import subprocess
import tempfile

import pytest

from harness.configs import config, swap
from harness.frames import frame, udp
from harness.programs import PATIENCE_S, wait_for

SCHEMA = "/usr/share/openvswitch/vswitch.ovsschema"
MEMBERS = ["m0", "m1"]
FLOWS = 200


class Switch:
    """Open vSwitch's userspace datapath, which switches between a bond and the port `access`."""

    def __init__(self, cleanup, ns):
        if not os.path.exists(SCHEMA):
            pytest.skip("Open vSwitch is not installed")
        home = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="elsr-"))
        self.ns = ns
        self.env = ["env", *(f"OVS_{name}DIR={home}" for name in ("RUN", "LOG", "DB", "SYSCONF"))]
        self.run("ovsdb-tool", "create", f"{home}/db", SCHEMA)
        for command in (["ovsdb-server", f"{home}/db", f"--remote=punix:{home}/db.sock"],
                        ["ovs-vswitchd", "--pidfile", "--disable-system"]):
            process = subprocess.Popen([*ns.prefix, *self.env, *command], stdin=subprocess.DEVNULL,
                                       stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            cleanup.callback(process.wait, PATIENCE_S)
            cleanup.callback(process.kill)
            wait_for(lambda: os.path.exists(f"{home}/db.sock"), "the database")
        self.run("ovs-vsctl", "add-br", "br", "--", "set", "bridge", "br", "datapath_type=netdev",
                 "--", "add-port", "br", "access", "--", "add-bond", "br", "bond", *MEMBERS,
                 "lacp=off", "bond_mode=balance-tcp", "other_config:lacp-time=fast")

    def run(self, *command):
        return self.ns.run(*self.env, *command).stdout

    def attached_members(self):
        return self.run("ovs-appctl", "lacp/show").count("current attached")


def members_by_entropy_label(source, taps, arrivals):
    source.send(*(frame(udp(), [100, 7, 1000 + flow]) for flow in range(FLOWS)))
    out = arrivals.receive(FLOWS, lambda each: each.labels[:1] == [200])
    chosen = {each.labels[2]: name for name, tap in taps.items()
              for each in tap.collect(0.1, match=lambda each: each.labels[:1] == [200])}
    assert chosen.keys() == {each.labels[2] for each in out}
    return chosen, out[0].src


def test_lacp_with_open_vswitch(daemon, network):
    home, away = network.namespace("router"), network.namespace("switch")
    network.veth(home, "in", home, "in-peer")
    network.veth(away, "access", away, "host")
    for name in MEMBERS:
        network.veth(home, name, away, name)
    document = config(mtu=1500, labels={100: swap(200)})
    document["ports"]["in"]["device"] = "net_af_packet0,iface=in"
    document["ports"]["out"] = {
        "device": "net_bonding0,mode=4,slave=net_af_packet1,slave=net_af_packet2", "mpls": True}
    router = daemon(document, netns=home, eal=[
        f"--vdev=net_af_packet{index},iface={name}" for index, name in enumerate(MEMBERS, 1)])

    def bond():
        return next(port for port in router.call("ports.list")["ports"] if port["name"] == "out")

    with contextlib.ExitStack() as cleanup:
        switch = Switch(cleanup, away)
        assert not bond()["up"], "with carriers but no partner, it cannot carry traffic"
        switch.run("ovs-vsctl", "set", "port", "bond", "lacp=active")
        # The router has nothing to send meanwhile.
        wait_for(lambda: switch.attached_members() == 2 and bond()["up"], "LACP")
        wait_for(lambda: switch.run("ovs-appctl", "lacp/show").count(
            "synchronized collecting distributing") == 4, "both ends of both members")
        wait_for(lambda: switch.run("ovs-appctl", "bond/show").count(": enabled") == 2, "the bond")

        source, host = home.raw("in-peer"), away.raw("host")
        taps = {name: away.raw(name) for name in MEMBERS}
        chosen, source_mac = members_by_entropy_label(source, taps, host)
        assert source_mac == bond()["mac"] != "00:00:00:00:00:00"
        assert 0.3 * FLOWS < list(chosen.values()).count("m0") < 0.7 * FLOWS

        received = bond()["rx_packets"]
        host.send(*(frame(udp(sport=flow), dst=source_mac) for flow in range(50)))
        wait_for(lambda: bond()["rx_packets"] >= received + 50, "frames from the switch")

        away.ip("link", "set", "m0", "down")
        wait_for(lambda: switch.attached_members() == 1 and bond()["up"], "the switch to notice")
        del taps["m0"]
        assert set(members_by_entropy_label(source, taps, host)[0].values()) == {"m1"}
        away.ip("link", "set", "m1", "down")
        wait_for(lambda: not bond()["up"], "the bond to go down")
