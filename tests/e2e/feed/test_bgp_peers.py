"""IP and VPN routes with real peers: BIRD, FRR and GoBGP, each across a link from the feed."""

import json

import pytest

from harness.configs import policy
from harness.programs import wait_for
from signalling.bgp_peers import Bird, GoBgpDaemon
from signalling.edge import PE2, PE3, Edge, document, edge_fixture  # noqa: F401
from signalling.feed import lab_fixture  # noqa: F401
from signalling.peers import Frr

NEAR, FAR, NEAR6, FAR6 = "10.0.0.1", "10.0.0.2", "fd00::1", "fd00::2"
NET, NET6 = "203.0.113.0/24", "2001:db8:9::/48"
RED = {"vrfs": {"red": {"rd": "192.0.2.1:1", "import": ["65000:1"], "export": ["65000:1"],
                        "label": 900}},
       "routes": {"red/10.9.0.0/24": {"drop": True}, "red/2001:db8:1::/64": {"drop": True}}}


@pytest.fixture
def wire_to(network):
    """wire_to(pe) -> the namespace at the far end of a new link."""
    def wire(pe):
        far = network.namespace("peer")
        network.veth(pe.namespace, "link", far, "link", ipv6=True)
        for namespace, ipv4, ipv6 in (pe.namespace, NEAR, NEAR6), (far, FAR, FAR6):
            namespace.ip("address", "add", f"{ipv4}/24", "dev", "link")
            namespace.ip("address", "add", f"{ipv6}/64", "dev", "link")
        return far
    return wire


@pytest.fixture
def key_file(tmp_path):
    (tmp_path / "key").write_text("sesame\n")
    return str(tmp_path / "key")


BIRD = """
router id 192.0.2.200;
protocol device {{}}
protocol static four {{ ipv4; {ipv4} }}
protocol static six {{ ipv6; route 2001:db8:9::/48 blackhole; }}
protocol bgp elsr {{
    local fd00::2 as 65001; neighbor fd00::1 as 65000; password "sesame"; ttl security on;
    graceful restart on; connect delay time 1; connect retry time 1;
    ipv4 {{ import all; export all; extended next hop on; next hop address fd00::2; }};
    ipv6 {{ import all; export all; }};
}}
"""


def test_bird_over_ipv6_with_a_key_gtsm_and_a_graceful_restart(edge, wire_to, key_file, tmp_path):
    pe = edge({FAR6: {"as": 65001, "passive": False, "families": ["ipv4", "ipv6"],
                      "key_file": key_file, "gtsm_hops": 1}})
    far = wire_to(pe)
    both = f"route {NET} blackhole; route 198.51.100.0/24 blackhole;"
    bird = Bird(pe.lab.cleanup, far, BIRD.format(ipv4=both))
    routes = pe.until(dict.fromkeys([NET, "198.51.100.0/24", NET6], {"endpoint": FAR6}))

    bird.process.kill()
    pe.feed.until_logged("session closed")
    assert pe.routes() == routes
    bird = Bird(pe.lab.cleanup, far, BIRD.format(ipv4=f"route {NET} blackhole;"))
    pe.until_prefixes(NET, NET6)
    assert "0 imported" in bird.show("protocols all elsr")
    bird.command("disable six")
    pe.until_prefixes(NET)


FRR = f"""
route-map near permit 10
 set ip next-hop {PE2}
 set local-preference 200
route-map far permit 10
 set ipv6 next-hop global 2001:db8::2
router bgp 65000
 bgp router-id 192.0.2.200
 no bgp network import-check
 neighbor {NEAR} remote-as 65000
 neighbor {NEAR} password sesame
 neighbor {NEAR} ttl-security hops 1
 neighbor {NEAR} timers connect 1
 address-family ipv4 unicast
  network {NET}
  neighbor {NEAR} route-map near out
 address-family ipv6 unicast
  network {NET6}
  neighbor {NEAR} activate
  neighbor {NEAR} route-map far out
 address-family ipv4 vpn
  neighbor {NEAR} activate
 address-family ipv6 vpn
  neighbor {NEAR} activate
"""


def test_frr_sends_unicast_routes_and_takes_those_of_a_vrf(edge, wire_to, key_file):
    pe = edge({FAR: {"passive": False, "key_file": key_file, "gtsm_hops": 1}}, **RED)
    frr = Frr(pe.lab.cleanup, wire_to(pe), "bgpd", FRR)
    pe.until({NET: {"endpoint": PE2}, NET6: {"endpoint": "2001:db8::2"}})
    assert pe.stack("203.0.113.1") == [16002, 7, "EL"]

    for family, prefix in ("ipv4", "10.9.0.0/24"), ("ipv6", "2001:db8:1::/64"):
        command = f"show bgp {family} vpn {prefix} json"
        shown = wait_for(lambda: json.loads(frr.show(command).stdout), prefix)
        path, = shown["192.0.2.1:1"]["paths"]
        assert (path["remoteLabel"], path["extendedCommunity"]["string"]) == (900, "RT:65000:1")

    frr.configure("router bgp", "address-family ipv4 unicast", f"no network {NET}")
    pe.until_prefixes(NET6)


GOBGP = f"""
[global.config]
as = 65000
router-id = "192.0.2.200"
[[neighbors]]
config = {{ neighbor-address = "{NEAR}", peer-as = 65000 }}
afi-safis = [""" + ", ".join(f'{{ config = {{ afi-safi-name = "{name}-unicast" }} }}' for name in (
    "ipv4", "ipv6", "ipv4-labelled", "ipv6-labelled", "l3vpn-ipv4", "l3vpn-ipv6")) + "]\n"


def test_gobgp_sends_every_family_and_takes_the_routes_of_a_vrf(edge, wire_to):
    pe = edge({FAR: {"passive": False}}, **RED,
              policies={"gold": policy(16004, 16002, color=100, endpoint=PE2)})
    gobgp = GoBgpDaemon(pe.lab.cleanup, wire_to(pe), GOBGP)
    routes = [f"ipv4 {NET} nexthop {PE2} color 100", f"ipv6 {NET6} nexthop 2001:db8::2",
              f"ipv4-mpls 10.1.0.0/16 300 nexthop {PE3}",
              f"ipv6-mpls 2001:db8:6::/48 2 nexthop ::ffff:{PE3}",
              f"vpnv4 10.2.0.0/24 label 201 rd 1:1 rt 65000:1 nexthop {PE2} color 100",
              f"vpnv4 10.3.0.0/24 label 202 rd 1:2 rt 65000:2 nexthop {PE2}",
              f"vpnv6 2001:db8:2::/64 label 206 rd 1:1 rt 65000:1 nexthop ::ffff:{PE3}"]
    for route in routes:
        gobgp.command(f"global rib add -a {route}")
    pe.until({
        NET: {"endpoints": [{"endpoint": PE2, "color": 100}]}, NET6: {"endpoint": "2001:db8::2"},
        "10.1.0.0/16": {"endpoint": PE3, "service_label": 300},
        "2001:db8:6::/48": {"endpoint": PE3, "service_label": 2},
        "red/10.2.0.0/24": {"endpoints": [{"endpoint": PE2, "color": 100, "service_label": 201}]},
        "red/2001:db8:2::/64": {"endpoint": PE3, "service_label": 206}})
    assert pe.stack("203.0.113.1") == [16004, 16002, 7, "EL"]

    for family, prefix in ("vpnv4", "10.9.0.0/24"), ("vpnv6", "2001:db8:1::/64"):
        path, = wait_for(lambda: gobgp.rib(family).get(f"192.0.2.1:1:{prefix}"), prefix)
        assert path["nlri"]["labels"] == [900]
        assert [each["nexthop"] for each in path["attrs"] if "nexthop" in each] == ["192.0.2.1"]

    pe.patch(vrfs={"blue": {"import": ["65000:2"]}})
    pe.until(lambda routes: "blue/10.3.0.0/24" in routes)
    for route in routes:
        gobgp.command(f"global rib del -a {route}")
    pe.until({})


NEIGHBOR = f"""
router id 192.0.2.200;
protocol device {{}}
protocol static {{ ipv4; route {NET} blackhole; }}
protocol bgp {{
    local {FAR} as 65001; neighbor {NEAR} as 65000; password "sesame"; ttl security on; passive;
    ipv4 {{ import all; export all; }};
}}
"""


def test_a_neighbor_on_one_of_elsrds_ports_gets_a_session_and_then_the_traffic(
        network, daemon, lab, key_file):
    near, far = network.namespace("edge"), network.namespace("peer")
    network.veth(near, "transit", far, "link")
    far.ip("address", "add", f"{FAR}/24", "dev", "link")
    configuration = document({FAR: {"as": 65001, "passive": False, "families": ["ipv4"],
                                    "key_file": key_file, "gtsm_hops": 1}})
    configuration["ports"]["transit"] = {"device": "net_af_packet0,iface=transit",
                                         "addresses": [f"{NEAR}/24"]}
    Bird(lab.cleanup, far, NEIGHBOR)
    pe = Edge(near, daemon, lab, configuration)
    pe.until({NET: {"endpoint": FAR}})
    wait_for(lambda: pe.stack("203.0.113.1") == [], "the next hop's MAC address")
    wait_for(lambda: f'elsr_bgp_peer_routes{{peer="{FAR}"}} 1' in pe.router.ctl("metrics").stdout,
             "the metrics")
    assert pe.router.ctl("show", "peers").stdout.splitlines()[1].split()[:4] == \
        [FAR, "65001", "established", "1"]
