"""A live router between two raw sockets, in a namespace of its own."""

import copy
import os

from harness.programs import wait_for


def spread_over(workers):
    """Options of a daemon or replay that shares packets among so many workers."""
    cpus = ",".join(map(str, sorted(os.sched_getaffinity(0))[:workers]))
    return {"eal": ["--lcores", f"(0-{workers - 1})@({cpus})"], "args": ["--spread"]}


class WiredRouter:
    """Runs a document of configs.config(), with `in` and `out` on veth pairs."""

    def __init__(self, network, daemon, document, **options):
        document = copy.deepcopy(document)
        namespace = network.namespace("wired")
        for index, (name, port) in enumerate(document["ports"].items()):
            network.veth(namespace, f"port-{name}", namespace, f"wire-{name}", mtu=1600)
            port.update(device=f"net_af_packet{index},iface=port-{name},framecnt=4096", mtu=1600)
        self.wire_in, self.wire_out = namespace.raw("wire-in"), namespace.raw("wire-out")
        self.daemon = daemon(document, netns=namespace, **options)

    def feed(self, frames):
        """Return once the router has sent, queued or dropped them all."""
        def settled():
            stats = self.daemon.stats()
            return stats["tx"] + stats["queued"] + sum(stats["drops"].values())

        goal = settled() + len(frames)
        self.wire_in.send(*frames)
        wait_for(lambda: settled() == goal, "the router to take the frames")

    def forward(self, frames):
        self.feed(frames)
        return self.wire_out.receive(len(frames))

    def patch(self, **tables):
        return self.daemon.call("config.patch", patch=tables)
