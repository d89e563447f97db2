"""Forwarding through DPDK's e1000 and virtio drivers."""

import select

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, IPv6
from scapy.layers.l2 import ARP, Ether

from harness.configs import capable, path, swap
from harness.frames import SENDER_MAC, frame, udp
from harness.programs import wait_for
from machine import NICS
from router import config

MODELS = ["e1000", "e1000e", "virtio"]
LABELS = {name: 100 + index for index, name in enumerate(MODELS)}
TO_EACH = {str(label): swap(200, via=[name]) for name, label in LABELS.items()}
ROUND = list(zip(MODELS, MODELS[1:] + MODELS[:1]))
BATCH = 100


def switch(machine, arrival, departure, packets, dst=None, vlans=()):
    """Send packets under the label of `departure`, and expect them there, whole and in order."""
    for start in range(0, len(packets), BATCH):
        batch = packets[start:start + BATCH]
        machine.cables[arrival].send(*(
            frame(packet, [LABELS[departure]], dst or NICS[arrival].mac, vlans=vlans)
            for packet in batch))
        out = machine.cables[departure].receive(len(batch))
        assert [each.payload for each in out] == batch
        assert {(each.src, *each.vlans, *each.labels) for each in out} == \
            {(dst or NICS[departure].mac, *vlans, 200)}


def of_size(mtu):
    """A packet that fills the MTU under one label."""
    return udp(data=bytes(index % 251 for index in range(mtu - 4 - 28)))


def test_rings_wrap_and_counters_agree(machine, router):
    running = router(config(*MODELS, labels=TO_EACH), args="--descriptors 256")
    packets = [udp(sport=1024 + flow) for flow in range(600)] + [of_size(1500)]
    for arrival, departure in ROUND:
        switch(machine, arrival, departure, packets)
    for name, port in running.ports().items():
        assert (port["mac"], port["rx_packets"], port["tx_packets"]) == (NICS[name].mac, 601, 601)
        assert not any(port[key] for key in port if key.startswith("device_"))


def test_more_workers_than_queues(machine, router):
    router(config(*MODELS, labels=TO_EACH), eal="--lcores 0@0,1@0,2@0", args="--spread")
    packets = [udp(sport=1024 + flow) for flow in range(BATCH)]
    for arrival, departure in ROUND:
        machine.cables[arrival].send(*(
            frame(packet, [LABELS[departure], 7, 1000 + flow], NICS[arrival].mac)
            for flow, packet in enumerate(packets)))
        out = machine.cables[departure].receive(BATCH)
        assert sorted(each.payload for each in out) == sorted(packets)


@pytest.mark.parametrize("mtu", [1600, 9000])
def test_large_frames(machine, router, mtu):
    router(config(*MODELS, port={"mtu": mtu}, labels=TO_EACH))
    for arrival, departure in ROUND:
        switch(machine, arrival, departure, [of_size(mtu), udp(), of_size(mtu - 1)] * 3)


def test_vlan_and_a_mac_of_our_own(machine, router):
    mac = "02:00:00:00:00:77"
    router(config(*MODELS, port={"vlan": 30, "mac": mac}, labels=TO_EACH))
    for arrival, departure in ROUND:
        switch(machine, arrival, departure, [udp(), of_size(1500)], dst=mac, vlans=[30])


def test_discovery_and_the_tap(machine, router):
    document = config(*MODELS)
    for index, name in enumerate(MODELS):
        document["ports"][name].update(addresses=[f"10.0.{index}.1/24", f"fd00:{index}::1/64"],
                                       tap=f"host{index}")
    router(document)
    for index, name in enumerate(MODELS):
        cable, mac = machine.cables[name], NICS[name].mac
        ours, theirs = f"10.0.{index}.1", f"10.0.{index}.2"

        def next_with(layer):
            return Ether(bytes(cable.receive(1, lambda each: layer in Ether(bytes(each)))[0]))

        cable.send(Ether(src=SENDER_MAC, dst="33:33:ff:00:00:01")
                   / IPv6(src=f"fd00:{index}::2", dst="ff02::1:ff00:1")
                   / ICMPv6ND_NS(tgt=f"fd00:{index}::1"))
        assert next_with(ICMPv6ND_NA).src == mac
        cable.send(Ether(src=SENDER_MAC, dst="ff:ff:ff:ff:ff:ff")
                   / ARP(hwsrc=SENDER_MAC, psrc=theirs, pdst=ours))
        assert next_with(ARP).hwsrc == mac

        machine.run(f"/usr/bin/ip neighbour replace {theirs} lladdr {SENDER_MAC} dev host{index}")
        cable.send(Ether(src=SENDER_MAC, dst=mac) / IP(src=theirs, dst=ours) / TCP(dport=179))
        assert next_with(TCP)[TCP].flags == "RA", "Linux refuses a port that nobody listens on"


@pytest.mark.parametrize("primary, backup", ROUND)
def test_link_down_and_up(machine, router, primary, backup):
    [arrival] = set(MODELS) - {primary, backup}
    paths = [path(primary, [16009]), path(backup, [16009], backup=True)]
    running = router(config(*MODELS, **capable(16009), labels={"16009": {"paths": paths}},
                            routes={"203.0.113.0/24": {"segments": [16009]}}))
    for down, departure in ([], primary), ([primary], backup), ([], primary):
        machine.set_link(primary, not down)
        running.wait_for_links(down)
        machine.cables[arrival].send(*[frame(dst=NICS[arrival].mac)] * 10)
        out = machine.cables[departure].receive(10)
        assert [each.shape for each in out] == [[16009, "ELI", "EL"]] * 10


def shown(running, port, column):
    """A figure of the second table of `show ports`."""
    head, *rows = (line.split() for line in running.ctl("show", "ports").split("\n\n")[1]
                   .splitlines())
    return next(int(row[head.index(column)]) for row in rows if row[0] == port)


def test_frames_that_the_nic_missed_are_shown(machine, router):
    running = router(config("e1000", port={"mtu": 9000}), args="--descriptors 64")
    # QEMU holds frames back from a full ring, but drops one that does not fit in what is left.
    running.signal("STOP")
    machine.cables["e1000"].send(*[frame(of_size(9000), [100], NICS["e1000"].mac)] * 60)
    running.signal("CONT")
    running.wait_for_counter("e1000", "device_rx_missed")
    running.wait_for_counter("e1000", "rx_packets")
    lost = 60 - shown(running, "e1000", "RX-PACKETS")
    missed = shown(running, "e1000", "NIC-MISSED")
    # The driver expects reading to clear this register, and so adds QEMU's up at every read.
    assert 0 < lost <= missed and missed % lost == 0


def test_receive_errors_are_shown(machine, router):
    running = router(config(*MODELS, labels=TO_EACH))
    machine.cables["virtio"].send(*[frame(dst=NICS["virtio"].mac)[:13]] * 7)
    switch(machine, "virtio", "e1000", [udp()])
    assert shown(running, "virtio", "NIC-RX-ERRORS") == 7


def test_a_bond_of_two_nics_balances_on_the_entropy_label(machine, router):
    members = ["e1000", "e1000e"]
    document = config("virtio", "e1000", labels={"100": swap(200, via=["e1000"])})
    document["ports"]["e1000"]["device"] = "net_bonding0,mode=2" + "".join(
        f",slave={NICS[name].address}" for name in members)
    running = router(document)

    def members_used():
        machine.cables["virtio"].send(*(frame(udp(), [100, 7, 1000 + flow], NICS["virtio"].mac)
                                        for flow in range(40)))
        ready = select.select([machine.cables[name].socket for name in members], [], [], 1)[0]
        return len(ready)

    wait_for(lambda: members_used() == 2, "frames on both members")
    for name in members:
        assert machine.cables[name].receive()[0].src == running.ports()["e1000"]["mac"]
