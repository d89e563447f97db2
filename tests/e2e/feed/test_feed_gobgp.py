"""GoBGP as the controller: from its routes, through elsr-feed and elsrd, to stacks on the wire."""

import threading

from harness import frames
from harness.configs import IN_MAC, config, swap
from harness.programs import wait_for
from signalling import bgp
from signalling.bgp import ELP
from signalling.feed import lab_fixture  # noqa: F401
from signalling.peers import GoBgp, gobgp_api_fixture  # noqa: F401

ROUTER_ID, ENDPOINT = "192.0.2.1", "192.0.2.9"
MARKED, COMPUTED = "203.0.113.1", "198.51.100.1"
PAIR = ["ELI", "EL"]
S1, S2, S3, S4, S5, S6 = range(16001, 16007)


def start_feed(lab, namespace, *args, peer="127.0.0.2,local=127.0.0.1"):
    return lab.start("--as", GoBgp.ASN, "--router-id", ROUTER_ID, "--retry-time", 1,
                     "--peer", peer, *args, netns=namespace)


def add_router(gobgp, n, erld):
    return gobgp.add_link_state(bgp.node_nlri(n), bgp.msd({2: erld}), bgp.name(f"r{n}"),
                                bgp.srgb((16000, 1000)))


class Traffic:
    """Keeps a frame in flight to each destination in turn, and fails if one does not come out."""

    def __init__(self, sender, receiver):
        self.latest, self.sent, self.failure = {}, 0, None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[sender, receiver])
        self._thread.start()

    def _run(self, sender, receiver):
        while not self._stop.wait(0.001) and not self.failure:
            for destination in MARKED, COMPUTED:
                tag = self.sent.to_bytes(8, "big")
                sender.send(frames.frame(frames.udp(destination, data=tag * 4)))
                self.sent += 1
                out = receiver.collect(20, 1, lambda frame: frame.endswith(tag * 4))
                if not out:
                    self.failure = f"frame {self.sent} was lost"
                else:
                    self.latest[destination] = out[0].shape

    def until(self, destination, shape):
        try:
            wait_for(lambda: self.failure or self.latest.get(destination) == shape, str(shape))
        finally:
            assert not self.failure and self.latest.get(destination) == shape

    def stop(self):
        self._stop.set()
        self._thread.join()


def test_policies_and_erlds_change_the_stacks_with_no_loss(network, daemon, lab, gobgp_api):
    dut, outside = network.namespace("dut"), network.namespace("outside")
    document = config(nexthops=1, mtu=1500, router={"msd": 10},
                      labels={S1: swap(S1)}, routes={
                          f"{MARKED}/32": {"color": 1, "endpoint": ENDPOINT},
                          f"{COMPUTED}/32": {"color": 2, "endpoint": ENDPOINT},
                          f"{ENDPOINT}/32": swap(999)})
    for number, name in enumerate(("in", "out")):
        network.veth(dut, f"{name}0", outside, f"{name}1", a_mac=IN_MAC if name == "in" else None)
        document["ports"][name]["device"] = f"net_af_packet{number},iface={name}0"
    router = daemon(document, netns=dut)
    gobgp = GoBgp(lab.cleanup, dut, gobgp_api)
    start_feed(lab, dut, "--socket", router.socket)
    traffic = Traffic(outside.raw("in1"), outside.raw("out1"))
    lab.cleanup.callback(traffic.stop)
    traffic.until(MARKED, [999])

    marked = gobgp.add_policy(1, ENDPOINT, ROUTER_ID,
                              bgp.segment_list(S1, S2, S3, ELP, S4, S5, S6, ELP))
    traffic.until(MARKED, [S1, S2, S3, *PAIR, S4, S5, S6, *PAIR])

    # r3 balances on nothing. One pair serves r1 and r2, as deep as r1 can read it.
    for n, erld in (1, 10), (2, 10), (3, 0):
        add_router(gobgp, n, erld)
        gobgp.add_link_state(bgp.prefix_nlri(n, f"10.0.0.{n}/32"),
                             bgp.prefix_sid(n), bgp.prefix_flags(0x30))
    computed = gobgp.add_policy(2, ENDPOINT, ROUTER_ID, bgp.segment_list(S1, S2, S3))
    traffic.until(COMPUTED, [S1, S2, S3, *PAIR])
    add_router(gobgp, 1, 4)
    traffic.until(COMPUTED, [S1, S2, *PAIR, S3])

    gobgp.withdraw(marked)
    gobgp.withdraw(computed)
    traffic.until(MARKED, [999])
    traffic.until(COMPUTED, [999])
    traffic.stop()
    assert not traffic.failure and not any(router.stats()["drops"].values())


def test_gobgp_calls_a_passive_feed_and_takes_its_advertisement(network, lab, gobgp_api):
    namespace = network.namespace()
    own = lab.directory / "own.json"
    own.write_text('{"router": {"name": "pe1"}}')
    feed = start_feed(lab, namespace, "--print", "--config", own, "--bgp-address", "127.0.0.1",
                      peer="127.0.0.2,passive")
    gobgp = GoBgp(lab.cleanup, namespace, gobgp_api, passive=False)
    add_router(gobgp, 1, 7)
    assert feed.until(lambda tables: tables.nodes).nodes["r1"]["erld"] == 7
    paths = wait_for(lambda: len(found := gobgp.received_link_state()) == 2 and found,
                     "our two routes")
    assert "pe1" in "".join(paths) and f"{ROUTER_ID}/32" in "".join(paths)
    assert "warning" not in feed.log
