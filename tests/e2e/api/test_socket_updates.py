"""Updates are hitless: thousands of them, under traffic on two workers.

Every change deletes the policy, label and next hop in use and makes others, and each of those
writes the generation's number into the frame. A packet that saw parts of two generations would be
dropped, or leave with numbers that disagree.
"""

import os
import threading

import pytest

from harness.configs import config, nexthop_mac, path
from harness.frames import Frame, frame, udp, write_pcap
from harness.programs import PATIENCE_S, wait_for
from harness.replay import drops_of, is_accounted

CHANGES = 2000
BSID, TRANSIT = 900, 901
OUT, SEGMENT, SERVICE = 100_000, 200_000, 300_000
# Both lcores may run on any CPU, so that one CPU is enough.
TWO_WORKERS = ["--lcores", f"(0,1)@({','.join(map(str, os.sched_getaffinity(0)))})"]


def tables(generation):
    side = generation % 2
    nexthop, first_segment, name = f"n{side}", 16000 + side, f"p{side}"
    segments = [first_segment, SEGMENT + generation]
    route = {"policy": name, "service_label": SERVICE + generation}
    return {
        "nexthops": {nexthop: {"port": "out", "mac": nexthop_mac(generation)}},
        "labels": {first_segment: {"paths": [path(nexthop, [OUT + generation])]},
                   TRANSIT: {"paths": [path(nexthop, [OUT + generation, SEGMENT + generation])]}},
        "policies": {name: {"bsid": BSID, "candidates": [{"lists": [{"segments": segments}]}]}},
        "routes": {("203.0.0.0/16", "203.0.113.0/25")[side]: route,
                   ("2001:db8::/32", "2001:db8:9::/112")[side]: route},
    }


def change_to(generation, ports):
    """The method and parameters that lead to `generation` from the one before."""
    if generation % 3 == 0:
        return "config.replace", {"config": config(ports=ports, **tables(generation))}
    old, new = tables(generation - 1), tables(generation)
    return "config.patch", {"patch": {name: {**dict.fromkeys(old[name]), **new[name]}
                                      for name in new}}


def traffic(flow, data=bytes(8)):
    dst = "2001:db8:9::1" if flow % 4 == 1 else "203.0.113.1"
    stack = ([], [], [BSID], [TRANSIT])[flow % 4]
    return frame(udp(dst, sport=1024 + flow, data=data), stack)


def generation_of(sent):
    generation = sent.labels[0] - OUT
    whole = [OUT + generation, SEGMENT + generation, SERVICE + generation]
    assert sent.dst == nexthop_mac(generation) and sent.labels in (whole, whole[:2]), sent
    return generation


def assert_both_workers_forwarded(router):
    assert [worker["packets"] > 0 for worker in router.stats()["workers"]] == [True, True]


@pytest.mark.alone  # each change waits for both workers, which never sleep
def test_at_full_speed(daemon, tmp_path):
    source = write_pcap(tmp_path / "in.pcap", [traffic(flow) for flow in range(32)])
    ports = config()["ports"]
    ports["in"]["device"] = f"net_pcap0,rx_pcap={source},rx_pcap={source},infinite_rx=1"
    router = daemon(config(ports=ports, **tables(1)), eal=TWO_WORKERS)

    def start_capture(client, count):
        client.call("capture.start", port="out", direction="tx", count=count, snap_length=26)

    def captured_generations(client):
        heads, state = set(), "running"
        while state == "running":
            result = client.call("capture.read")
            heads |= {item["data"] for item in result["frames"]}
            state = result["state"]
        return {generation_of(Frame(bytes.fromhex(head))) for head in heads}

    with router.connect() as during, router.connect() as after:
        for generation in range(2, 2 + CHANGES):
            method, params = change_to(generation, ports)
            watched = generation % 20 == 0
            if watched:
                start_capture(during, 4096)
            reply = router.call(method, **params)
            assert reply["generation"] == generation and "stalled" not in str(reply["warnings"])
            if watched:
                start_capture(after, 256)
                assert captured_generations(after) == {generation}
                assert captured_generations(during) <= {generation - 1, generation}
    assert_both_workers_forwarded(router)
    stats = router.stats()
    assert drops_of(stats) == {} and stats["consumed"] == 0 and stats["tx"] > CHANGES


class Wire:
    """Keeps numbered packets in flight, few enough that the kernel has no reason to lose one."""

    WINDOW = 64

    def __init__(self, sender, receiver):
        self.sender, self.receiver = sender, receiver
        self.in_force = self.requested = 1
        self.sent = 0
        self.generations = set()
        self.stopping, self.failure = False, None
        self.thread = threading.Thread(target=self._run)
        self.thread.start()

    def _run(self):
        try:
            earliest = {}
            while earliest or not self.stopping:
                while len(earliest) < self.WINDOW and not self.stopping:
                    number = self.sent.to_bytes(8, "big")
                    earliest[number] = self.in_force
                    self.sender.send(traffic(self.sent % 1000, number))
                    self.sent += 1
                for sent in self.receiver.receive(min(len(earliest), 1)):
                    generation = generation_of(sent)
                    assert earliest.pop(sent[-8:]) <= generation <= self.requested
                    self.generations.add(generation)
        except BaseException as failure:
            self.failure = failure

    def finish(self):
        self.stopping = True
        self.thread.join(PATIENCE_S)
        if self.failure:
            raise self.failure


@pytest.mark.parametrize("spread", [[], ["--spread"]], ids=["queues", "spread"])
def test_on_the_wire(daemon, network, spread):
    home, outside = network.namespace("dut"), network.namespace("hosts")
    ports = config(mtu=1500)["ports"]
    for index, name in enumerate(ports):
        network.veth(home, name, outside, name)
        ports[name]["device"] = f"net_af_packet{index},iface={name},qpairs={1 if spread else 2}"
    router = daemon(config(ports=ports, **tables(1)), eal=TWO_WORKERS, netns=home, args=spread)

    wire = Wire(outside.raw("in"), outside.raw("out"))
    try:
        for generation in range(2, 2 + CHANGES):
            method, params = change_to(generation, ports)
            wire.requested = generation
            wire.in_force = router.call(method, **params)["generation"]
    finally:
        wire.finish()
    wait_for(lambda: router.stats()["tx"] == wire.sent, "the counters to settle")
    stats = router.stats()
    assert is_accounted(stats) and stats["rx"] == wire.sent
    assert len(wire.generations) > CHANGES / 20
    assert_both_workers_forwarded(router)
