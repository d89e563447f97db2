"""--listen on elsrd's TAP, across restarts of either program. Router 1 reaches 4 by 2 or by 3."""

import pytest

from harness.programs import wait_for
from signalling import isis, ospf
from signalling.feed import lab_fixture  # noqa: F401

LINKS = {1: {2: 10, 3: 20}, 2: {1: 10, 4: 10}, 3: {1: 20, 4: 10}, 4: {2: 10, 3: 10}}
DOCUMENT = {"version": 1, "ports": {"core": {
    "device": "net_null0,no-rx=1", "mpls": True, "tap": "host0",
    "addresses": ["10.0.12.1/24", "10.0.13.1/24"]}}}


def address(n, other):
    return f"10.0.{min(n, other)}{max(n, other)}.{n}"


def isis_frame(n, links, sequence):
    neighbors = (isis.neighbor(m, metric, isis.tlv(8, bytes(map(int, address(m, n).split(".")))))
                 for m, metric in links.items())
    return isis.lsp(n, isis.capability(f"10.255.0.{n}"), *neighbors,
                    isis.prefix(f"10.255.0.{n}/32"), sequence=sequence)


def ospf_frame(n, links, sequence):
    neighbors = ((ospf.POINT_TO_POINT, f"10.255.0.{m}", address(n, m), metric)
                 for m, metric in links.items())
    return ospf.update(2, ospf.v2_router(f"10.255.0.{n}", *neighbors,
                                         ospf.v2_stub(f"10.255.0.{n}/32"),
                                         sequence=0x80000000 + sequence))


def until_routed_by(router, neighbor):
    def gateways():
        config = router.call("config.get")["config"]
        paths = config.get("routes", {}).get("10.255.0.4/32", {}).get("paths", [])
        return [config["nexthops"][path["via"]]["address"] for path in paths]
    wait_for(lambda: gateways() == ([address(neighbor, 1)] if neighbor else []), "the route")


def listen(lab, namespace, socket, *args):
    return lab.start("--listen", "host0", "--self", "10.255.0.1", "--socket", socket, *args,
                     netns=namespace)


def test_a_new_tap_is_listened_on_after_elsrd_restarts(network, daemon, lab, tmp_path_factory):
    namespace, socket = network.namespace(), tmp_path_factory.mktemp("run") / "s"
    router = daemon(DOCUMENT, netns=namespace)
    socket.symlink_to(router.socket)
    feed = listen(lab, namespace, socket)
    namespace.raw("host0").send(*(isis_frame(n, links, 1) for n, links in LINKS.items()))
    until_routed_by(router, 2)

    router.kill()
    feed.until_logged("host0 has gone")
    router = daemon(DOCUMENT, netns=namespace)
    socket.unlink()
    socket.symlink_to(router.socket)
    feed.until_logged("host0 is back")
    until_routed_by(router, 2)
    namespace.raw("host0").send(isis_frame(1, {3: 20}, 2))
    until_routed_by(router, 3)


@pytest.mark.parametrize("frame", [isis_frame, ospf_frame], ids=["isis", "ospf"])
def test_a_restarted_feed_routes_around_a_lost_neighbor(network, daemon, lab, frame):
    namespace = network.namespace()
    router = daemon(DOCUMENT, netns=namespace)
    wire = namespace.raw("host0")
    feed = listen(lab, namespace, router.socket)
    wire.send(*(frame(n, links, 5) for n, links in LINKS.items()))
    until_routed_by(router, 2)
    wait_for(lambda: len(router.call("feed.recall", source="feed")["archive"].get("pdus", [])) == 4)
    feed.process.kill()
    feed.process.wait()

    # What is heard now wins, even with a lower sequence number.
    feed = listen(lab, namespace, router.socket)
    wire.send(frame(1, {3: 20}, 1))
    until_routed_by(router, 3)

    # What is not heard again lasts only for the takeover time.
    feed.stop()
    listen(lab, namespace, router.socket, "--takeover-time", 1)
    until_routed_by(router, None)
