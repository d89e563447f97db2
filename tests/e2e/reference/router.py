"""What a router does with one frame. Scapy reads and writes every header."""

from ipaddress import ip_address

from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1Q, Ether
from scapy.utils import checksum

from reference.steering import PAIR, Dropped, Steering

ROUTER_ALERT, ELI, EXTENSION = 1, 7, 15
NULL_VERSION = {0: 4, 2: 6}
IP_ETHERTYPE = {4: 0x0800, 6: 0x86DD}
MPLS_ETHERTYPE = 0x8847


class Datagram:
    """An IP packet whose TTL and traffic class can be changed."""

    def __init__(self, data, version=None):
        self.version = data[0] >> 4 if data else 0
        if self.version not in ([version] if version else [4, 6]):
            raise Dropped("unknown_payload", "ip_bad_header", "ip_truncated")
        self.is_v4 = self.version == 4
        size = 20 if self.is_v4 else 40
        if size > len(data):
            raise Dropped("ip_truncated", "unknown_payload")
        self.header, self.rest = (IP if self.is_v4 else IPv6)(data[:size]), data[size:]
        self.arrived = data
        self.ttl = self.header.ttl if self.is_v4 else self.header.hlim
        self.cos, self.low_class_bits = divmod(self.header.tos if self.is_v4 else self.header.tc,
                                               32)

    def check_and_trim(self, allow_loopback):
        """RFC 1812 sections 5.2.2 and 5.3.7, RFC 4291 section 2.5."""
        size = 4 * self.header.ihl if self.is_v4 else 40
        length = self.header.len if self.is_v4 else 40 + self.header.plen
        if not 20 <= size <= length <= len(self.arrived):
            raise Dropped("ip_truncated", "ip_bad_header", "ip_bad_checksum")
        if self.is_v4 and checksum(self.arrived[:size]):
            raise Dropped("ip_bad_checksum")
        for address in map(ip_address, (self.header.src, self.header.dst)):
            if (address.is_multicast or address.is_link_local or address.is_unspecified
                    or str(address) == "255.255.255.255"
                    or (address.is_loopback and not allow_loopback)):
                raise Dropped("ip_not_routable")
        self.rest = self.arrived[len(self.header):length]

    def __bytes__(self):
        traffic_class = 32 * self.cos + self.low_class_bits
        if self.is_v4:
            self.header.ttl, self.header.tos, self.header.chksum = self.ttl, traffic_class, 0
            # What the options added to the sum, or what was wrong with it, stays as it was.
            remainder = checksum(self.arrived[:20]).to_bytes(2, "big")
            self.header.chksum = checksum(bytes(self.header) + remainder)
        else:
            self.header.hlim, self.header.tc = self.ttl, traffic_class
        return bytes(self.header) + self.rest


class Router:
    def __init__(self, document, allow_loopback=False):
        self.document, self.allow_loopback = document, allow_loopback
        self.steering = Steering(document)
        self.uniform_ttl = document["router"].get("ttl", "uniform") == "uniform"
        self.uniform_tc = document["router"].get("tc") == "uniform"

    def outcomes(self, frame, entropy=0):
        """The frames that may leave, new ELs having the value `entropy`; or raises Dropped."""
        if len(frame) < 14:
            raise Dropped("frame_too_short")
        ethertype, data = int.from_bytes(frame[12:14], "big"), frame[14:]
        if ethertype in (0x8100, 0x88A8) and len(data) >= 4 and Dot1Q(data[:4]).vlan == 0:
            ethertype, data = Dot1Q(data[:4]).type, data[4:]  # only a priority
        if ethertype in (0x8100, 0x88A8):
            tag = Dot1Q(data[:4].ljust(4))
            if tag.vlan != self.document["ports"]["in"].get("vlan") or tag.type in (0x8100, 0x88A8):
                raise Dropped("unknown_vlan", "frame_too_short")
            ethertype, data = tag.type, data[4:]
        elif "vlan" in self.document["ports"]["in"]:
            raise Dropped("unknown_vlan")

        if ethertype == MPLS_ETHERTYPE:
            results = self.switch(*self.parse_stack(data))
        elif ethertype in IP_ETHERTYPE.values():
            results = self.route(Datagram(data, 4 if ethertype == 0x0800 else 6))
        else:
            raise Dropped("unknown_ethertype")
        return [self.encode(via, stack, payload, entropy) for via, stack, payload in results]

    @staticmethod
    def parse_stack(data):
        stack = []
        while not (stack and stack[-1].s):
            if len(data) < 4:
                raise Dropped("stack_truncated")
            stack.append(MPLS(data[:4]))
            data = data[4:]
        return stack, data

    def copy_inward(self, popped, exposed):
        """The uniform models, on a pop (RFC 3443 section 3.4, RFC 3270 section 2.6.3)."""
        if self.uniform_ttl:
            exposed.ttl = popped.ttl
        if self.uniform_tc:
            exposed.cos = popped.cos

    def offers_entropy(self, stack, data, popped_el):
        """Whether a binding SID on top of `stack` has anything to put in a pair."""
        labels = [entry.label for entry in stack]
        if popped_el or (ELI in labels[:-1] and labels[labels.index(ELI) + 1] >= 16):
            return True
        is_ip = (len(data) >= 20 and 0x45 <= data[0] <= 0x4F) or \
            (len(data) >= 40 and data[0] >> 4 == 6)
        return is_ip and (self.document["router"].get("hash_payload")
                          or sum(label >= 16 for label in labels) == 1)

    def switch(self, stack, data, popped_el=False):
        top, rest = stack[0], stack[1:]
        if top.label == ELI:  # RFC 6790 sections 4.1 and 4.3
            if not self.document["router"].get("elc", True):
                raise Dropped("eli_not_supported", "eli_at_bottom")
            if not rest:
                raise Dropped("eli_at_bottom")
            popped_el, rest = popped_el or rest[0].label >= 16, rest[1:]
        elif top.label == EXTENSION:
            raise Dropped("bad_extension_label")
        elif top.label < 16 and top.label not in NULL_VERSION:
            assert top.label != ROUTER_ALERT or not rest, "router alerts are not modelled"
            raise Dropped("reserved_label")
        elif top.label >= 16 and not self.steering.labels.get(top.label, {}).get("local"):
            ways = self.checking_ttl(top, lambda: self.steering.label_ways(top.label))
            if not self.offers_entropy(stack, data, popped_el):
                ways = [(via, [each for each in labels if each != PAIR]) for via, labels in ways]
            return [(via, *self.replace_top(top, labels, rest, data)) for via, labels in ways]

        if rest:
            self.copy_inward(top, rest[0])
            return self.switch(rest, data, popped_el)
        datagram = Datagram(data, NULL_VERSION.get(top.label))
        self.copy_inward(top, datagram)
        return self.route(datagram)

    @staticmethod
    def checking_ttl(header, look_up):
        """Decrement once (RFC 3032 section 2.4). No RFC says whether the lookup comes first."""
        header.ttl = max(header.ttl - 1, 0)
        try:
            ways = look_up()
        except Dropped as drop:
            raise drop if header.ttl else Dropped("ttl_expired", *drop.args)
        if not header.ttl:
            raise Dropped("ttl_expired")
        return ways

    def replace_top(self, top, labels, rest, data):
        if labels:
            ttls = [top.ttl if self.uniform_ttl else 255] * len(labels)
            ttls[-2 if labels[-1] == PAIR else -1] = top.ttl
            return self.entries(labels, ttls, top.cos) + rest, data
        exposed = rest[0].copy() if rest else Datagram(data)
        self.copy_inward(top, exposed)
        return ([exposed, *rest[1:]], data) if rest else ([], bytes(exposed))

    def route(self, datagram):
        def look_up():
            datagram.check_and_trim(self.allow_loopback)
            route = self.steering.longest_match(datagram.header.dst)
            if route is None:
                raise Dropped("no_route")
            return self.steering.route_ways(route, datagram.version)

        ways = self.checking_ttl(datagram, look_up)
        ttl = datagram.ttl if self.uniform_ttl else 255
        data = bytes(datagram)
        return [(via, self.entries(labels, [ttl] * len(labels), datagram.cos), data)
                for via, labels in ways]

    @staticmethod
    def entries(labels, ttls, cos):
        """An ELI takes TTL and TC from its tunnel label (RFC 6790 section 4.2)."""
        stack = []
        for label, ttl in zip(labels, ttls):
            if label == PAIR:
                stack += [MPLS(label=ELI, ttl=stack[-1].ttl, cos=cos), PAIR]
            else:
                stack.append(MPLS(label=label, ttl=ttl, cos=cos))
        return stack

    def encode(self, via, stack, payload, entropy):
        nexthop = self.document["nexthops"][via]
        ethertype = MPLS_ETHERTYPE if stack else IP_ETHERTYPE[payload[0] >> 4]
        frame = bytes(Ether(dst=nexthop["mac"], src=self.document["ports"][nexthop["port"]]["mac"],
                            type=ethertype))
        for depth, entry in enumerate(stack, 1):
            entry = MPLS(label=entropy, ttl=0, cos=0) if entry is PAIR else entry
            entry.s = int(depth == len(stack))
            frame += bytes(entry)
        return frame + payload
