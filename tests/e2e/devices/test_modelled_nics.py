"""The real workers on NICs that behave as their drivers' sources say: see modelled_nic/nic.h."""

import contextlib
import json
import os
import queue
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, IPv6
from scapy.layers.l2 import Ether

from harness.configs import config, nexthop_mac, path, swap, write_config
from harness.frames import ETHERTYPE_MPLS, SENDER_MAC, Frame, frame, udp
from harness.programs import PATIENCE_S, run, wait_for
from harness.wired import spread_over

PORTS = ["in", "out", "spare"]


class Wire:
    """The test's end of one NIC."""

    def __init__(self, directory, index):
        self.address, self.mac = f"0000:ee:00.{index}", f"02:ee:00:00:00:{index + 1:02x}"
        (directory / "sysfs" / self.address).mkdir(parents=True)
        (directory / "sysfs" / self.address / "driver").symlink_to("../drivers/vfio-pci")
        self.listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.listener.bind(str(directory / self.address))
        self.listener.listen()
        self._frames, self._answers = queue.Queue(), queue.Queue()

    def plug_in(self):
        self._socket = self.listener.accept()[0]
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with self._socket, contextlib.suppress(OSError):
            while message := self._socket.recv(2048):
                (self._frames if message[:1] == b"F" else self._answers).put(message[1:])

    def send(self, *frames):
        """Successive frames get successive RSS hashes."""
        for index, each in enumerate(frames):
            self._socket.send(b"F" + bytes([index % 256]) + bytes(each))

    def command(self, word="status"):
        self._socket.send(b"C" + word.encode())
        return json.loads(self._answers.get(timeout=PATIENCE_S))

    def receive(self, count=1, match=lambda each: each.ethertype == ETHERTYPE_MPLS):
        frames = []
        while len(frames) < count:
            try:
                frames += filter(match, [Frame(self._frames.get(timeout=PATIENCE_S / 8))])
            except queue.Empty:
                raise AssertionError(f"{len(frames)} of {count} frames arrived") from None
        return frames


class Server:
    """Three NICs. Label 100 leaves by `out`, or by `spare` if that is down."""

    def __init__(self, directory, library, daemon):
        self.wires = {name: Wire(directory, index) for index, name in enumerate(PORTS)}
        self.env = {**os.environ, "LD_PRELOAD": str(library), "MODELLED_NIC_DIR": str(directory),
                    "SYSFS_PCI_DEVICES": str(directory / "sysfs"),
                    "ASAN_OPTIONS": "verify_asan_link_order=0"}
        self._daemon = daemon

    def document(self, driver, **port_in):
        document = config(
            nexthops={name: {"port": name, "mac": nexthop_mac(0)} for name in ("out", "spare")},
            ports={name: {"device": f"{wire.address},driver_name={driver}", "mpls": True}
                   for name, wire in self.wires.items()},
            labels={100: {"paths": [path("out", [200]), path("spare", [200], backup=True)]}})
        document["ports"]["in"].update(port_in)
        return document

    def start(self, document, workers=1, args=()):
        self.router = self._daemon(document, eal=["--no-huge", *spread_over(workers)["eal"]],
                                   args=args, env=self.env)
        for wire in self.wires.values():
            wire.plug_in()
        self.wait_for_link("out", True)
        return self.wires.values()

    def port(self, name):
        return next(row for row in self.router.call("ports.list")["ports"] if row["name"] == name)

    def wait_for_link(self, name, up):
        wait_for(lambda: self.port(name)["up"] == up, f"the link of {name}")

    def forward(self, count=10, leaving="out", **frame_keys):
        """Send numbered packets, and return the numbers in the order in which they left."""
        frame_keys.setdefault("dst", self.wires["in"].mac)
        self.wires["in"].send(*(frame(udp(sport=n), [100], **frame_keys) for n in range(count)))
        return self.numbers(count, leaving)

    def numbers(self, count, leaving="out"):
        return [int.from_bytes(each.payload[20:22], "big")
                for each in self.wires[leaving].receive(count)]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    built = tmp_path_factory.mktemp("nic") / "modelled_nic.so"
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libdpdk"], text=True)
    subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", built,
                    *Path(__file__).with_name("modelled_nic").glob("*.c"), *flags.split()],
                   check=True)
    return built


@pytest.fixture
def server(library, daemon):
    with tempfile.TemporaryDirectory(prefix="elsr-") as directory:
        made = Server(Path(directory), library, daemon)
        yield made
        for wire in made.wires.values():
            wire.listener.close()
            if hasattr(made, "router"):
                assert wire.command()["misuses"] == 0


def test_a_full_ring_is_drained_in_order_and_refilled(server):
    wire, _, _ = server.start(server.document("net_i40e"))
    missed = 0
    for _ in range(3):
        wire.command("hold")
        wire.send(*(frame(udp(sport=n), [100], dst=wire.mac) for n in range(1100)))
        earlier, missed = missed, wire.command("release")["missed"]
        taken = server.numbers(1100 - (missed - earlier))
        assert taken == list(range(len(taken))) and len(taken) >= 1024 - 64
    assert server.port("in")["device_rx_missed"] == missed


@pytest.mark.parametrize("backlog", [64, 700])
def test_a_worker_that_keeps_up_with_the_line_misses_nothing(server, backlog):
    wire, _, _ = server.start(server.document("net_i40e"))
    wire.command("hold")
    wire.send(*[frame(stack=[100], dst=wire.mac)] * backlog)
    wire.command("line-rate")
    wire.command("release")
    wait_for(lambda: server.port("out")["tx_packets"] + wire.command()["missed"] >= backlog + 4000)
    assert (wire.command()["missed"], server.port("out")["tx_packets"]) == (0, backlog + 4000)


@pytest.mark.parametrize("burst", [1, 7, 36])
def test_any_burst_size_receives(server, burst):
    server.start(server.document("net_i40e"), args=["--burst", burst])
    assert server.forward(100) == list(range(100))


@pytest.mark.parametrize("driver, rx_queues", [("net_virtio", 3), ("net_vmxnet3", 2),
                                               ("net_ice", 3), ("net_mlx4", 3)])
def test_three_workers_poll_every_queue_that_gets_frames(server, driver, rx_queues):
    wire, _, _ = server.start(server.document(driver), workers=3)
    assert sorted(server.forward(90)) == list(range(90))
    assert wire.command()["rx_queues"] == rx_queues


def solicit(wire, target, group, mac):
    wire.send(Ether(src=SENDER_MAC, dst="33:33:ff:" + mac) / IPv6(src="fd00::2", dst=group)
              / ICMPv6ND_NS(tgt=target))

    def is_answer(each):
        packet = Ether(bytes(each))
        return ICMPv6ND_NA in packet and packet[ICMPv6ND_NA].S and packet.tgt == target
    wire.receive(1, is_answer)


def test_an_untrusted_function_gets_its_multicast_and_another_mac(server):
    document = server.document("net_iavf,untrusted=1", mac="02:00:00:00:00:77",
                               addresses=["fd00::1/64"])
    wire, _, _ = server.start(document)
    assert len(server.forward(dst="02:00:00:00:00:77")) == 10
    solicit(wire, "fd00::1", "ff02::1:ff00:1", "00:00:01")
    solicit(wire, "fe80::ff:fe00:77", "ff02::1:ff00:77", "00:00:77")

    before = server.port("in")["rx_packets"]
    igp_groups = ["01:00:5e:00:00:05", "01:00:5e:00:00:06", "33:33:00:00:00:05",
                  "33:33:00:00:00:06", "01:80:c2:00:00:14", "01:80:c2:00:00:15",
                  "09:00:2b:00:00:05"]
    wire.send(*(frame(dst=group) for group in igp_groups))
    wait_for(lambda: server.port("in")["rx_packets"] == before + len(igp_groups), "the multicast")

    port = {**document["ports"]["in"], "mac": "02:00:00:00:00:78", "addresses": ["fd00::9/64"]}
    server.router.call("config.patch", patch={"ports": {"in": port}})
    assert len(server.forward(dst="02:00:00:00:00:78")) == 10
    solicit(wire, "fd00::9", "ff02::1:ff00:9", "00:00:09")
    assert "warning" not in server.router.log


def test_a_mac_that_the_host_refuses_is_reported(server):
    server.start(server.document("net_iavf,untrusted=1,fixed_mac=1", mac="02:00:00:00:00:77"))
    assert "refuses to pass a port's `mac`" in server.router.log
    assert "trust on" in server.router.log


@pytest.mark.parametrize("strips", [0, 1])
def test_a_function_gets_its_vlan_even_if_the_host_strips_the_tag(server, strips):
    server.start(server.document(f"net_iavf,strips_vlans={strips}", vlan=30))
    assert server.forward(vlans=[30]) == list(range(10))


def test_a_vlan_can_be_added_live_where_the_driver_has_room_for_tags(server):
    document = server.document("net_iavf")
    server.start(document)
    server.router.call("config.merge", merge={"ports": {"in": {"vlan": 30}}})
    assert server.forward(vlans=[30]) == list(range(10))


def test_an_mtu_over_the_physical_functions_says_what_to_do(server, tmp_path):
    file = write_config(tmp_path / "c.json", server.document("net_ixgbe_vf,pf_mtu=1500", vlan=30))
    said = run("elsrd", "--no-huge", "--", "--config", file, "--socket", "s", cwd=tmp_path,
               env=server.env, status=1).stderr
    assert "ip link set PF mtu 1504" in said


def test_a_frame_too_short_for_the_nic_is_padded(server):
    document = server.document("net_bnxt")
    document["labels"]["101"] = swap(201, via=["out"])
    wire, out, _ = server.start(document)
    wire.send(frame(b"\x00" * 4 + b"tiny", [101], dst=wire.mac))
    assert out.receive()[0].payload == b"\x00" * 4 + b"tiny" + bytes(52 - 26)


def test_a_link_is_seen_to_fail_without_its_event(server):
    _, out, _ = server.start(server.document("net_ixgbe"))
    for command, leaving in ("link-down", "spare"), ("link-up", "out"):
        out.command(command)
        server.wait_for_link("out", leaving == "out")
        assert len(server.forward(leaving=leaving)) == 10


def test_the_backup_takes_over_while_the_physical_function_is_down(server):
    _, out, _ = server.start(server.document("net_iavf"), workers=2)
    out.command("pf-down")
    server.wait_for_link("out", False)
    assert len(server.forward(leaving="spare")) == 10
    wait_for(lambda: "trying again" in server.router.log, "a reset to fail")
    out.command("pf-up")
    server.wait_for_link("out", True)
    assert len(server.forward()) == 10 and out.command()["resets"] == 1


def test_a_reset_keeps_the_mac_the_filters_and_the_counters(server):
    wire, _, _ = server.start(server.document("net_iavf,untrusted=1", vlan=30))
    wire.command("hold")
    wire.send(*[frame(dst=wire.mac, vlans=[30])] * 1030)
    assert wire.command("release")["missed"] == server.port("in")["device_rx_missed"] == 6
    wire.command("pf-down")
    server.wait_for_link("in", False)
    wire.command("pf-up")
    server.wait_for_link("in", True)
    assert server.forward(vlans=[30]) == list(range(10))
    assert server.port("in")["device_rx_missed"] == 6


def test_a_nic_is_down_while_its_driver_recovers_and_after_its_removal(server):
    _, out, _ = server.start(server.document("net_bnxt"))
    for command, leaving in ("firmware-error", "spare"), ("firmware-back", "out"), \
            ("remove", "spare"):
        out.command(command)
        server.wait_for_link("out", leaving == "out")
        assert len(server.forward(leaving=leaving)) == 10
    assert "was removed" in server.router.log and out.command()["resets"] == 0


@pytest.mark.parametrize("arguments, mtu, fast", [("", 1500, True), ("", 9000, False),
                                                  (",numa_node=1", 1500, False)])
def test_buffers_are_freed_in_bulk_only_with_one_pool_and_no_chains(server, arguments, mtu, fast):
    document = server.document("net_i40e")
    document["ports"]["in"]["device"] += arguments
    document["ports"]["out"]["mtu"] = mtu
    _, out, _ = server.start(document)
    assert len(server.forward()) == 10 and out.command()["fast_free"] == fast
