"""`elsrctl check` on what a newcomer mistypes, and on values as people write them."""

import json

import jsonschema
import pytest

from harness.configs import config, swap, write_config
from harness.frames import frame, udp
from harness.programs import ROOT, run

SCHEMA = json.loads((ROOT / "config/elsr.schema.json").read_text())


def check(document, *args, status=0):
    return run("elsrctl", "check", *args, "-", input=json.dumps(document), status=status)


def with_ports(port_in=(), port_out=(), **tables):
    document = config(mtu=1500, **tables)
    document["ports"]["in"].update(port_in)
    document["ports"]["out"].update(port_out)
    return document


WRONG_DEVICES = [
    ("eth0", 'write "net_af_packet0,iface=eth0"'),
    ("tap0", 'write "net_af_packet0,iface=tap0"'),
    ("af_packet0,iface=eth0", "did you mean net_af_packet0?"),
    ("net_afpacket0,iface=eth0", "did you mean net_af_packet0?"),
    ("net_af_packet0", "needs iface="),
    ("net_af_packet0 iface=eth0", "no spaces"),
    ("net_af_packet0,ifcae=eth0", 'did you mean "iface"?'),
    ("net_af_packet0,iface=", "the name of a Linux interface"),
    ("net_af_packet0,iface=a-name-of-16-bytes", "the name of a Linux interface"),
    ("net_af_packet0,iface=eth0,framesz=1024", "too small"),
    ("net_af_xdp0", "needs iface="),
    ("net_null5,norx=1", 'did you mean "no-rx"?'),
    ("net_pcap0,rx_file=in.pcap", 'has no argument "rx_file"'),
    ("net_memif0,role=sever", "server or client"),
    ("net_memif0,role=server,socket=/" + "x" * 120, "too long"),
    ("net_vhost0,queues=2", "needs iface="),
    ("net_bonding0,mode=4", "needs members"),
    ("net_bonding0,mode=lacp,slave=net_null7", "mode takes 0 or"),
    ("net_bonding0,mode=4,slave=eth0", 'the member "eth0"'),
    ("0000:3b:00", "not a PCI address"),
    ("0000:3b:00:0", "not a PCI address"),
]


@pytest.mark.parametrize("device, advice", WRONG_DEVICES, ids=lambda text: text[:40])
def test_a_device_that_cannot_open_is_refused_by_both(device, advice, tmp_path, network):
    document = with_ports(port_out={"device": device})
    said = check(document, status=1).stderr
    assert "/ports/out/device: " in said and advice in said
    check(document, "--replay")

    ns = network.namespace()
    ns.ip("link", "add", "eth0", "type", "veth", "peer", "name", "tap0")
    with ns.entered():
        run("elsrd", "--config", write_config(tmp_path / "c.json", document), "--socket", "s",
            cwd=tmp_path, status=1)


@pytest.mark.parametrize("device", [
    "0000:3b:00.0", "3B:00.1,queues=2,rxq_cqe_comp_en=0", "eth_af_packet0,iface=eth0.10,queues=2",
    "net_tap0", "net_tap0,iface=t0,persist", "net_memif0", "virtio_user0,path=/run/s,queues=2",
    "net_bonding0,mode=4,slave=3b:00.0,slave=net_af_packet1,xmit_policy=l34",
    "auxiliary:mlx5_core.sf.2", "net_pcap0,iface=eth0"])
def test_a_sound_device_passes(device):
    check(with_ports(port_out={"device": device}), "--strict")


@pytest.mark.parametrize("port_in, port_out, advice", [
    ({"device": "3b:00.0"}, {"device": "0000:3B:00.0"}, "spell both alike"),
    ({"device": "0000:3b:00.0"}, {"device": "net_bonding0,mode=1,slave=3b:00.0"}, "a member"),
    ({"device": "net_tap0,iface=t"}, {"device": "net_tap1,iface=t"}, "has the interface t too"),
    ({"device": "net_af_packet0,iface=eth1", "tap": "eth1"}, {}, 'is the "tap"'),
    ({"device": "net_memif0,role=server"}, {"device": "net_memif1,role=server"}, "its own id=")])
def test_devices_that_clash_are_refused(port_in, port_out, advice):
    assert advice in check(with_ports(port_in, port_out), status=1).stderr


def addresses(*prefixes):
    return {"addresses": list(prefixes)}


def nexthop(address):
    return {"nexthops": {"n0": {"port": "out", "address": address}}}


NUMBERED = addresses("10.0.0.1/24"), addresses("10.0.1.1/24")


@pytest.mark.parametrize("document, warning", [
    (with_ports(addresses("10.0.0.1/24"), addresses("10.0.0.1/30")), "the address 10.0.0.1 too"),
    (with_ports(addresses("fd00::1/64"), addresses("fd00::2/64")), "only one port gets its route"),
    (with_ports(addresses("10.0.0.0/24")), "the network address"),
    (with_ports(addresses("10.0.0.3/30")), "the broadcast address"),
    (with_ports(addresses("127.0.0.1/8")), "a loopback address"),
    (with_ports({**addresses("fd00::1/64"), "mtu": 1279}), "at least 1280"),
    (with_ports(*NUMBERED, **nexthop("10.0.1.1")), "the router's own address"),
    (with_ports(*NUMBERED, **nexthop("10.0.1.255")), "the broadcast address"),
    (with_ports(*NUMBERED, **nexthop("10.0.0.2")), 'in the subnet of port "in"'),
    (with_ports(*NUMBERED, **nexthop("10.0.2.2")), "in no subnet"),
    (with_ports(classifiers={"c": {"match": {"protocol": "icmp", "dst_port": 80}}}), "no ports")])
def test_what_loads_but_cannot_work_is_warned_of_by_both(document, warning, replay):
    assert warning in check(document, "--strict", status=1).stderr
    assert warning in replay(document, [frame()]).stderr


@pytest.mark.parametrize("document", [
    with_ports(addresses("10.0.0.0/31"), addresses("10.0.0.2/31"), **nexthop("10.0.0.3")),
    with_ports(addresses("192.0.2.1/32"), addresses("192.0.2.1/32"), **nexthop("192.0.2.2")),
    with_ports(addresses("fe80::1/64"), addresses("fe80::1/64"), **nexthop("fe80::2")),
    with_ports({**addresses("10.0.0.1/24"), "vrf": "red"}, addresses("10.0.0.1/24"),
               vrfs={"red": {}})])
def test_unnumbered_link_local_and_vrf_addresses_may_repeat(document):
    check(document, "--strict")


def spelt(rate, protocol, dscp, port, null, explicit, address, prefix):
    return with_ports(
        {"rate_bps": rate, "addresses": [address]}, router={"slicing": {"bits": 4, "spi_bit": 0}},
        slices={1: {"ports": {"in": {"rate_bps": rate}}}}, labels={100: swap(null)},
        routes={prefix: {"segments": [explicit], "via": ["n0"]}},
        classifiers={"c": {"match": {"dst": prefix, "protocol": protocol, "dscp": dscp,
                                     "dst_port": port}}})


@pytest.mark.parametrize("typed, meant", [
    (spelt("10G", "udp", "EF", "https", "implicit-null", "explicit-null",
           "10.0.0.1/255.255.255.0", "10.1.0.0/255.255.0.0"),
     spelt(10**10, 17, 46, 443, 3, 0, "10.0.0.1/24", "10.1.0.0/16")),
    (spelt("2.5 Mbit/s", "TCP", ["cs4", "AF43"], [1, "ssh"], "pop", "ipv6-explicit-null",
           "10.0.0.1 255.255.255.252", "0.0.0.0 0.0.0.0"),
     spelt(2_500_000, 6, [32, 38], [1, 22], 3, 2, "10.0.0.1/30", "0.0.0.0/0"))])
def test_names_mean_their_numbers_and_are_stored_as_those(typed, meant, daemon):
    jsonschema.validate(typed, SCHEMA)
    stored = daemon(typed).call("config.get")["config"]
    assert {table: stored[table] for table in meant} == meant


@pytest.mark.parametrize("tables, complaint", [
    ({"port_in": {"rate_bps": "10GB"}}, "bits a second"),
    ({"port_in": {"rate_bps": "1.5bps"}}, "bits a second"),
    ({"port_in": {"rate_bps": "99999999999T"}}, "bits a second"),
    ({"port_in": {"rate_bps": "11T"}}, "out of range"),
    ({"port_in": addresses("10.0.0.1/255.0.255.0")}, "is not ADDRESS/LENGTH"),
    ({"port_in": addresses("10.0.0.1 0.0.0.255")}, "is not ADDRESS/LENGTH"),
    ({"classifiers": {"c": {"match": {"dscp": "AF44"}}}}, 'such as "EF"'),
    ({"labels": {100: swap("implicit-null", 200)}}, "can only stand alone")])
def test_a_value_that_is_nearly_right_is_not_guessed_at(tables, complaint):
    assert complaint in check(with_ports(**tables), status=1).stderr


def test_implicit_null_pops(replay):
    result = replay(config(labels={100: swap("implicit-null")}), [frame(udp(), [100, 200])])
    assert result.out[0].labels == [200]


def test_people_see_prefixes_and_programs_see_pointers():
    document = config(routes={"10.1.0.0/24": {"segments": [7]}})
    assert ": /routes/10.1.0.0/24/segments/0: " in check(document, status=1).stderr
    reply = json.loads(check(document, "--json", status=1).stdout)
    assert reply["error"]["path"] == "/routes/10.1.0.0~124/segments/0"
