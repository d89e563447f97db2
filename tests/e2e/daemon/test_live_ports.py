"""VLAN ports come and go on a running router, and a port can be turned off."""

import pytest
from scapy.layers.l2 import ARP, Ether

from harness.configs import IN_MAC, capable, config, nexthop_mac, policy, swap
from harness.daemon import RpcError
from harness.frames import SENDER_MAC, Lse, frame, udp
from harness.programs import wait_for
from harness.replay import drops_of, is_accounted
from harness.wired import WiredRouter


def port_names(router):
    names = [port["name"] for port in router.call("ports.list")["ports"]]
    assert list(router.stats()["ports"]) == names
    metrics = router.call("metrics.get")["text"]
    assert metrics.count("\nelsr_port_up{") == len(names)
    return sorted(names)


def vlan_port(router, beside, vlan, **keys):
    return {**router.call("config.get")["config"]["ports"][beside], "vlan": vlan, **keys}


def test_a_vlan_port_forwards_from_when_it_is_added_until_it_is_removed(network, daemon):
    wired = WiredRouter(network, daemon, config(labels={100: swap(200)}))
    router, tagged = wired.daemon, frame(udp(), [100], vlans=[10])
    wired.feed([tagged])

    wired.patch(ports={"in.10": vlan_port(router, "in", 10),
                       "out.2": vlan_port(router, "out", [2, 3])},
                nexthops={"tagged": {"port": "out.2", "mac": nexthop_mac(9)}},
                labels={"101": swap(201, via=["tagged"])})
    plain, stacked = wired.forward([tagged, frame(udp(), [101])])
    # Linux has taken the outer tag off.
    assert (plain.labels, plain.vlans, stacked.labels, stacked.vlans) == ([200], [], [201], [3])
    ports = router.stats()["ports"]
    assert (ports["in.10"]["rx_packets"], ports["out.2"]["tx_packets"]) == (1, 1)

    with pytest.raises(RpcError, match='source "static" still uses it'):
        wired.patch(ports={"out.2": None})
    wired.patch(ports={"in.10": None, "out.2": None}, nexthops={"tagged": None},
                labels={"101": None})
    wired.feed([tagged])
    assert wired.forward([frame(udp(), [100])])[0].labels == [200]
    assert drops_of(router.stats()) == {"unknown_vlan": 2} and is_accounted(router.stats())
    assert port_names(router) == ["in", "out"]


def test_its_addresses_neighbours_and_tap_come_and_go_with_it(network, daemon):
    wired = WiredRouter(network, daemon, config())
    router = wired.daemon
    port = vlan_port(router, "in", 10, addresses=["10.0.10.1/24"], tap="tap10")
    request = ARP(hwsrc=SENDER_MAC, psrc="10.0.10.2", pdst="10.0.10.1")

    def learnt():
        return [row["port"] for row in router.call("neighbors.list")["neighbors"]]

    for name in "first", "second", "first":
        wired.patch(ports={name: port})
        assert router.call("routes.list", address="10.0.10.9")["total"] == 1
        wired.wire_in.send(frame(request, vlans=[10], ethertype=0x806, dst="ff:ff:ff:ff:ff:ff"))
        wired.wire_in.receive(1, lambda sent: sent.ethertype == 0x806 and Ether(sent).op == 2)
        wait_for(lambda: learnt() == [name], "the neighbour")
        assert [row["tap"] for row in router.call("ports.list")["ports"]
                if row["name"] == name] == ["tap10"]

        wired.patch(ports={name: None})
        assert learnt() == [] and router.call("routes.list")["total"] == 0
    assert "error" not in router.log


def test_places_are_used_again_and_flows_stay_where_they_are(daemon):
    def paths():
        return [router.call("packet.trace", port="in", frame=frame(udp(sport=n)).hex())["via"]
                for n in range(40)]

    router = daemon(config(**capable(16001), policies={"p": policy(16001, via=["n0", "n1", "n2"])},
                           routes={"0.0.0.0/0": {"policy": "p"}}))
    before, model = paths(), vlan_port(router, "in", 1)
    for first in range(0, 200, 50):
        names = {f"v{vlan}": vlan for vlan in range(first + 1, first + 51)}
        ports = {name: {**model, "vlan": vlan} for name, vlan in names.items()}
        router.call("config.patch", patch={"ports": ports}, dry_run=True)
        router.call("config.patch", patch={"ports": ports})
        assert port_names(router) == sorted(["in", "out", *names]) and paths() == before
        trace = router.call("packet.trace", port=f"v{first + 50}",
                            frame=frame(udp(), vlans=[first + 50], dst=IN_MAC).hex())
        assert (trace["port_in"], trace["outcome"]) == (f"v{first + 50}", "sent")
        router.call("config.undo")
    assert port_names(router) == ["in", "out"] and paths() == before


def test_a_shaped_slice_keeps_its_queue_when_a_port_is_added(network, daemon):
    wired = WiredRouter(network, daemon, config(
        router={"slicing": {"bits": 8, "spi_bit": 0}}, labels={100: swap(200)},
        slices={3: {"ports": {"out": {"rate_bps": 1}}}}))
    wired.feed([frame(udp(), [100, 7, Lse(3 << 12, 0x80)])] * 10)
    row, = wired.daemon.call("slices.list")["slices"]
    assert row["queued_packets"] > 0
    wired.patch(ports={f"a{n}": vlan_port(wired.daemon, "out", n) for n in range(1, 9)})
    assert wired.daemon.call("slices.list")["slices"] == [row]
    wired.patch(slices={"3": {"ports": {"out": {"rate_bps": 10**9}}}})
    wait_for(lambda: wired.daemon.stats()["queued"] == 0, "the queue to drain")


@pytest.mark.parametrize("ports, cause", [
    ({"new": {"device": "net_null7"}}, "unless its device is open already"),
    ({"in": None}, "the last on its device")])
def test_a_device_cannot_come_or_go(daemon, ports, cause):
    with pytest.raises(RpcError, match=cause) as refusal:
        daemon(config()).call("config.patch", patch={"ports": ports})
    assert refusal.value.code == -32003


def test_a_port_that_is_not_enabled_neither_receives_nor_sends(network, daemon):
    wired = WiredRouter(network, daemon, config(labels={100: swap(200)}))
    for name in "in", "out":
        wired.daemon.call("config.merge", merge={"ports": {name: {"enabled": False}}})
        assert [row["name"] for row in wired.daemon.call("ports.list")["ports"]
                if not row["up"]] == [name]
        wired.feed([frame(udp(), [100])])
        wired.daemon.call("config.undo")
    assert drops_of(wired.daemon.stats()) == {"port_disabled": 1, "no_path": 1}
    assert wired.forward([frame(udp(), [100])])[0].labels == [200]
