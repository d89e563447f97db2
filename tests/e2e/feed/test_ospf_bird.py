"""elsr speaks OSPF with BIRD: authentication, and elsr as the border router of an NSSA."""

import json

import pytest

from signalling import ospf_peers, speakers
from signalling.feed import lab_fixture  # noqa: F401
from signalling.ospf_peers import FAMILY, SECRET, elsr_document, keys
from signalling.speakers import Elsr, linux_route, loopback

EXTERNAL = {2: "198.51.100.0/24", 3: "2001:db8:ff::/48"}


def bird_key(algorithm):
    name = algorithm.replace("-", " ", 1).replace("-", "")
    return f'authentication cryptographic; password "{SECRET}" {{ id 7; algorithm {name}; }};'


@pytest.mark.parametrize("version, algorithms", [
    (2, ("keyed-md5", "hmac-sha-256")), (3, ("hmac-sha-1", "hmac-sha-512"))], ids=["v2", "v3"])
def test_elsr_is_the_border_router_between_two_birds(network, daemon, lab, version, algorithms):
    """r1 is in an NSSA and redistributes a route. r3 is the DR of a LAN in the backbone."""
    family = FAMILY[version]
    spaces = speakers.connect(network, [(1, 2), (2, 3)], linux=[1, 3])
    r2 = Elsr(daemon, lab, spaces[2], elsr_document(version, 2, {
        1: {"area": 1, "keys": keys(lab, algorithms[0])},
        3: {"network": "broadcast", "priority": 0, "keys": keys(lab, algorithms[1])},
    }, areas={"1": {"type": "nssa"}}))
    ospf_peers.bird(lab, spaces[1], version, 1,
                    {1: ("nssa;", {2: "type ptp; " + bird_key(algorithms[0])})},
                    f"protocol static {{ ipv{family}; route {EXTERNAL[version]} blackhole; }}")
    r3 = ospf_peers.bird(lab, spaces[3], version, 3,
                         {0: ("", {2: "type broadcast; " + bird_key(algorithms[1])})})

    for at, to in (1, 3), (3, 1), (1, 2), (3, 2):
        r2.until(lambda: linux_route(spaces[at], loopback(to, family)), f"r{at}'s route to r{to}")
    r2.until(lambda: linux_route(spaces[1], "0.0.0.0/0" if version == 2 else "::/0"),
             "the NSSA's default route")
    # The distance, 20, is that of the forwarding address. The advertiser is the translator.
    r2.until(lambda: f"E2 (150/20/10000) [{loopback(2)}]" in r3.show(f"route {EXTERNAL[version]}"),
             "the translation")
    assert EXTERNAL[version] in r2.table("routes")
    r2.until(lambda: spaces[1].run("ping", "-c1", "-W1", "-I", loopback(1, family),
                                   loopback(3, family), check=False).returncode == 0, "a reply")
    assert " full/dr " in r2.daemon.ctl("show", "adjacencies").stdout
    assert SECRET not in r2.feed.log + r2.daemon.ctl("dump").stdout

    # RFC 6987: BIRD's own cost to r2 is 10, and what lies behind r2 becomes a last resort.
    r2.daemon.ctl("patch", json.dumps({f"ospfv{version}": {"overload": True}}))
    r2.until(lambda: f"IA (150/{0xff0000 + 10})" in r3.show(f"route for {loopback(1, family)}"),
             "the overload")
    assert "I (150/10)" in r3.show(f"route for {loopback(2, family)}")
