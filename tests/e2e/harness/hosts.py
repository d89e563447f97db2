"""A live router with a Linux host on each of its ports."""

from harness.programs import wait_for


class Star:
    """Add hosts and change `document`, then start(). Each host's interface is eth0."""

    def __init__(self, network, daemon):
        self._network, self._daemon = network, daemon
        self.ns = network.namespace("router")
        self.document = {"version": 1, "router": {"name": "dut"}, "ports": {}}
        self.router = None

    def host(self, port, own, addresses, **keys):
        """`own` are the router's addresses on the port, and the host's default routes."""
        index = len(self.document["ports"])
        host = self._network.namespace(port)
        self._network.veth(self.ns, port, host, "eth0", ipv6=True,
                           b_mac=f"02:00:00:00:aa:{index:02x}")
        self.ns.sysctl(f"net.ipv6.conf.{port}.disable_ipv6", 1)
        for address in addresses:
            host.ip("address", "add", address, "dev", "eth0")
        for address in own if addresses else ():
            host.ip("route", "add", "default", "via", address.partition("/")[0])
        self.document["ports"][port] = {
            "device": f"net_af_packet{index},iface={port}", "mac": f"02:00:00:00:01:{index:02x}",
            "mpls": "vrf" not in keys, "addresses": own, **keys}
        return host

    def mac(self, port):
        return self.document["ports"][port]["mac"]

    def start(self, **tables):
        self.document.update(tables)
        self.router = self._daemon(self.document, netns=self.ns)
        return self.router

    def patch(self, **tables):
        return self.router.call("config.patch", patch=tables)

    def patch_port(self, port, **keys):
        self.document["ports"][port].update(keys)
        return self.patch(ports={port: self.document["ports"][port]})

    def await_nexthops(self, **states):
        def rows():
            return self.router.call("nexthops.list")["nexthops"]
        wait_for(lambda: states.items() <= {row["name"]: row["state"] for row in rows()}.items(),
                 f"next hops to be {states}")


def pings(host, address, *args):
    return host.run("ping", "-c1", "-w10", *args, address, check=False).returncode == 0
