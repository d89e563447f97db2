"""The VPN lab: two customers with the same addresses, on routers that have only their own files."""

import json
import os
import subprocess

from harness.programs import BUILD, PATIENCE_S, ROOT

CONNECTIONS = 50


def test_each_customer_reaches_its_own_far_site_by_tcp_and_never_the_others():
    done = subprocess.run([ROOT / "tools/lab", "vpn", "--json", "--connections", str(CONNECTIONS)],
                          env={**os.environ, "ELSR_BUILD": str(BUILD)}, capture_output=True,
                          text=True, timeout=3 * PATIENCE_S)
    assert done.returncode == 0, done.stdout + done.stderr
    red, blue = map(json.loads(done.stdout).get, ["red", "blue"])
    assert red["reached"] == {"10.2.0.2": {"red2": CONNECTIONS}, "fd00:2::2": {"red2": CONNECTIONS},
                              "10.3.0.2": {"network is unreachable": 1}}
    assert blue["reached"] == {"10.2.0.2": {"blue2": CONNECTIONS},
                               "fd00:2::2": {"blue2": CONNECTIONS}, "10.3.0.2": {"blue2": 1}}
    assert red["stack"][3] != blue["stack"][3]
    for customer in red, blue:
        assert customer["stack"][:2] == [16002, 7] and len(customer["stack"]) == 4
        # A customer's packets differ only in their ELs, as far as p1 looks.
        assert set(customer["packets"]) == {"p2", "p3"}
        assert min(customer["packets"].values()) > 0.2 * sum(customer["packets"].values())


def test_no_file_names_another_routers_labels_or_routes():
    for file in (ROOT / "config/lab/vpn").glob("*.json"):
        document = json.loads(file.read_text())
        assert not {"nodes", "sids", "labels", "policies"} & set(document)
        assert list(document.get("routes", [])) == ["blue/10.3.0.0/24"] * (file.stem == "pe2")
