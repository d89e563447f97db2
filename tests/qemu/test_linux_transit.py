"""The guest kernel's MPLS routing as a transit router between an `elsrd` ingress and egress.

Linux hashes at most four labels and stops at an EL, so its ERLD is 4. Without an EL it may hash
addresses but never ports, and the flows here differ only in those.
"""

import json
from collections import Counter

from harness.configs import nexthop_mac, policy, swap
from harness.frames import frame, udp
from machine import NICS
from router import config

FLOWS = 200
SEGMENTS = [16002, 16003, 16004]
NEIGHBOURS = {"10.9.0.2": nexthop_mac(2), "10.9.0.3": nexthop_mac(3)}


def start_linux_router(machine):
    """Label 16002 has two equal-cost next hops."""
    def interface(nic):
        return machine.run(f"find /sys/bus/pci/devices/{NICS[nic].address}/ -name 'eth[0-9]*'"
                           ).strip().rsplit("/", 1)[1]

    arrival, departure = interface("linux_in"), interface("linux_out")
    machine.run(f"""echo 20000 >/proc/sys/net/mpls/platform_labels
        echo 1 >/proc/sys/net/mpls/conf/{arrival}/input
        /usr/bin/ip link set {arrival} up
        /usr/bin/ip link set {departure} up
        /usr/bin/ip address add 10.9.0.1/24 dev {departure}
        until /usr/bin/ip link show {departure} | grep -q 'state UP'; do sleep 0.2; done""")
    for address, mac in NEIGHBOURS.items():
        machine.run(f"/usr/bin/ip neighbour add {address} lladdr {mac} dev {departure}")
    machine.run("/usr/bin/ip -family mpls route add 16002 " + " ".join(
        f"nexthop as 16002 via inet {address} dev {departure}" for address in NEIGHBOURS))


def test_linux_balances_on_an_el_within_its_reach(machine, router):
    start_linux_router(machine)
    document = config(
        "e1000", "virtio", "core",
        nodes={"linux": {"elc": True, "erld": 4}, "deep": {"elc": True, "erld": 10}},
        sids={str(label): {"type": "node", "node": "deep",
                           "transit": ["linux" if label == 16002 else "deep"]}
              for label in SEGMENTS},
        policies={"across": policy(*SEGMENTS, via=["core"])},
        labels={str(label): {"local": True} for label in SEGMENTS},
        routes={"203.0.113.0/24": {"policy": "across"}})
    document["nexthops"]["core"]["mac"] = NICS["linux_in"].mac
    running = router(document)
    edge, transit = machine.cables["e1000"], machine.cables["linux_out"]
    packets = [udp(sport=1024 + flow) for flow in range(FLOWS)]

    def cross():
        out = []
        for start in range(0, FLOWS, 50):
            edge.send(*(frame(each, dst=NICS["e1000"].mac) for each in packets[start:start + 50]))
            out += transit.receive(50, lambda each: each.stack)
        return out

    for placement, shape, links in [
        ("none", [16002, 16003, 16004], 1),
        ("bottom", [16002, 16003, 16004, "ELI", "EL"], 1),
        ("optimal", [16002, 16003, "ELI", "EL", 16004, "ELI", "EL"], 2),
    ]:
        running.ctl("patch", json.dumps({"router": {"placement": placement}}))
        out = cross()
        loads = Counter(each.dst for each in out)
        print(placement, dict(loads))
        assert [each.shape for each in out] == [shape] * FLOWS
        # Four standard deviations of a fair split.
        assert len(loads) == links and min(loads.values()) > FLOWS / links * 0.7

    assert [each.dst for each in cross()] == [each.dst for each in out], "a flow changed its link"

    # What Linux sent comes back in by another NIC, and the router is now the egress.
    running.ctl("patch", json.dumps({"routes": {"203.0.113.0/24": swap(via=["e1000"])}}))
    machine.cables["virtio"].send(*(frame(each.payload, each.stack, NICS["virtio"].mac)
                                    for each in out))
    delivered = edge.receive(FLOWS)
    assert [(each.labels, each.payload[12:]) for each in delivered] == \
        [([], each[12:]) for each in packets]
