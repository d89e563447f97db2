"""The routes that a feed which runs an IGP gives to Linux, and its backup paths. r1 is watched."""

import json

from signalling import speakers
from signalling.feed import lab_fixture  # noqa: F401
from signalling.speakers import Elsr, linux_route, loopback

LINKS = [(1, 2), (1, 3), (2, 4), (3, 4)]


def start(daemon, lab, spaces, n):
    neighbors = [a + b - n for a, b in LINKS if n in (a, b)]
    isis = {"net": f"49.0001.0000.0000.000{n}.00", "level": "2",
            "ports": {f"to{m}": {"network": "point-to-point", "hello_s": 1, "dead_s": 20}
                      for m in neighbors}}
    return Elsr(daemon, lab, spaces[n], speakers.document(n, neighbors, isis=isis))


def devices(router, address):
    route = linux_route(router.namespace, address) or {"nexthops": []}
    return sorted(hop["dev"] for hop in route.get("nexthops", [route]))


def test_linux_follows_the_igp(daemon, lab, network):
    spaces = speakers.connect(network, LINKS, linux=[])
    spaces[1].ip("route", "add", "blackhole", "198.51.100.0/24", "proto", "isis", "metric", 20)
    spaces[1].ip("route", "add", "blackhole", "203.0.113.0/24", "proto", "isis", "metric", 32768)
    r1, *_ = (start(daemon, lab, spaces, n) for n in spaces)

    for family in 4, 6:
        far = loopback(4, family)
        r1.until(lambda: devices(r1, far) == ["elsr-to2", "elsr-to3"], "both ways to r4")
        r1.until(lambda: linux_route(spaces[1], far).get("prefsrc") == loopback(1, family),
                 "the loopback as the source")
        r1.until(lambda: spaces[1].run("ping", "-c1", "-W1", far, check=False).returncode == 0,
                 "a reply from r4")

    # What an earlier run left goes, and the routes of others stay.
    r1.until(lambda: not linux_route(spaces[1], "203.0.113.0/24"), "the leftover to go")
    assert linux_route(spaces[1], "198.51.100.0/24")

    r1.until(lambda: r1.table("labels")["16002"]["paths"] == [
        {"via": "r2", "out": []},
        {"via": "r3", "out": [16004, 16002], "backup": True, "neighbor": "r3"}], "the repair")

    spaces[1].ip("link", "set", "to2", "down")
    r1.until(lambda: devices(r1, loopback(4)) == devices(r1, loopback(2, 6)) == ["elsr-to3"],
             "the way around")

    r1.merge(isis={"linux_routes": False, "ti_lfa": False})
    r1.until(lambda: not devices(r1, loopback(4)) and not devices(r1, loopback(4, 6)), "no routes")
    spaces[1].ip("link", "set", "to2", "up")
    r1.until(lambda: r1.table("labels")["16002"]["paths"] == [{"via": "r2", "out": []}], "r2")
    assert "backup" not in json.dumps(r1.table("labels"))
