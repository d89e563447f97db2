"""Three elsr routers in a row, with OSPF alone or beside IS-IS."""

import pytest

from signalling import speakers
from signalling.feed import lab_fixture  # noqa: F401
from signalling.ospf_peers import FAMILY, elsr_document
from signalling.speakers import Elsr, loopback


def pings(router, source, target):
    return router.namespace.run("ping", "-c1", "-W1", "-I", source, target,
                                check=False).returncode == 0


def pair_follows(router, sid):
    router.merge(policies={"far": {"candidates": [{"lists": [{"segments": [sid]}]}]}})
    paths = router.daemon.call("policies.list")["policies"][0]["paths"]
    return [path["stack"] for path in paths] == [[sid, "ELI", "EL"]]


def test_both_versions_cross_areas_on_unnumbered_links(network, daemon, lab):
    """r1 is in a stub area, and learns from the border router that r3 takes entropy labels."""
    spaces = speakers.connect(network, [(1, 2), (2, 3)], linux=[])
    routers = {}
    for n, ports in (1, {2: {"area": 1}}), (2, {1: {"area": 1}, 3: {"bfd": {}}}), \
            (3, {2: {"bfd": {}}}):
        keys = {"areas": {"1": {"type": "stub"}}}
        config = elsr_document(2, n, ports, **keys) | elsr_document(3, n, ports, **keys)
        for port in config["ports"].values():
            del port["addresses"]
        routers[n] = Elsr(daemon, lab, spaces[n], config)
    r1 = routers[1]
    for family, sid in (4, 16003), (6, 16103):
        r1.until(lambda: pair_follows(r1, sid), f"a pair after {sid}")
        r1.until(lambda: pings(r1, loopback(1, family), loopback(3, family)), "a reply")
    assert r1.table("nodes")["r2"]["elc"] is True
    assert {"0.0.0.0/0", "::/0"} <= r1.table("routes").keys()
    assert "10.255.0.3" not in {row["origin"] for row in r1.rows("database")}


@pytest.mark.parametrize("version", [2, 3])
def test_redistribution_with_isis_keeps_the_sid_and_elc_rfc9089_3(network, daemon, lab, version):
    spaces = speakers.connect(network, [(1, 2), (2, 3)], linux=[])

    def isis(n, neighbor, **keys):
        return {"net": f"49.0001.0000.0000.000{n}.00", "level": "2", **keys,
                "ports": {f"to{neighbor}": {"network": "point-to-point", "hello_s": 1}}}

    border = speakers.document(2, [1, 3], isis=isis(2, 3, redistribute={f"ospfv{version}": {}}))
    border[f"ospfv{version}"] = \
        elsr_document(version, 2, {1: {}}, redistribute={"isis": {}})[f"ospfv{version}"]
    r1 = Elsr(daemon, lab, spaces[1], elsr_document(version, 1, {2: {}}))
    Elsr(daemon, lab, spaces[2], border)
    r3 = Elsr(daemon, lab, spaces[3], speakers.document(3, [2], isis=isis(3, 2)))
    family, first_sid = FAMILY[version], 16000 + 100 * (version == 3)
    r1.until(lambda: pair_follows(r1, first_sid + 3), "a pair toward IS-IS")
    r3.until(lambda: pair_follows(r3, first_sid + 1), "a pair toward OSPF")
    r1.until(lambda: pings(r1, loopback(1, family), loopback(3, family)), "a reply")
