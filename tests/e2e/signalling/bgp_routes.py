"""BGP's IP routes: RFC 4271, 4364, 4456, 4659, 4724, 4760, 4798, 8277 and 9012."""

import ipaddress

from signalling import bgp, wire
from signalling.wire import address, number

FAMILIES = {"ipv4": b"\0\x01\x01", "ipv6": b"\0\x02\x01", "ipv4-labeled": b"\0\x01\x04",
            "ipv6-labeled": b"\0\x02\x04", "vpnv4": b"\0\x01\x80", "vpnv6": b"\0\x02\x80"}
ROUTE_REFRESH_CAPABILITY = b"\x02\0"


def graceful_restart(seconds, families, preserved=True):
    value = number(seconds, 2) + b"".join(FAMILIES[name] + bytes([0x80 * preserved])
                                          for name in families)
    return bytes([64, len(value)]) + value


def vpn_id(text):
    """The eight bytes of a route distinguisher."""
    administrator, assigned = text.split(":")
    if "." in administrator:
        return b"\0\x01" + address(administrator) + number(int(assigned), 2)
    if int(administrator) > 65535:
        return b"\0\x02" + number(int(administrator), 4) + number(int(assigned), 2)
    return b"\0\0" + number(int(administrator), 2) + number(int(assigned), 4)


def target(text):
    return vpn_id(text)[1:2] + b"\x02" + vpn_id(text)[2:]


def color(value, color_only=0):
    return b"\x03\x0b" + number(color_only << 14, 2) + number(value, 4)


def nlri(prefix, label=None, rd=None):
    length, packed = wire.prefix(prefix)
    before = b"" if label is None else number(label << 4 | 1, 3)
    before += vpn_id(rd) if rd else b""
    return bytes([8 * len(before) + length]) + before + packed


def family_of(prefix, label, rd):
    version = 6 if ":" in prefix else 4
    return f"vpnv{version}" if rd else f"ipv{version}" + "-labeled" * (label is not None)


def attributes(path=(), origin=0, preference=None, med=None, originator=None, clusters=(),
               communities=(), targets=()):
    communities = [*communities, *map(target, targets)]
    optional = [(0x40, 5, preference is not None and number(preference, 4)),
                (0x80, 4, med is not None and number(med, 4)),
                (0x80, 9, originator and address(originator)),
                (0x80, 10, b"".join(map(address, clusters))), (0xC0, 16, b"".join(communities))]
    return bgp.attribute(0x40, 1, bytes([origin])) + bgp.as_path(*path) + \
        b"".join(bgp.attribute(*each) for each in optional if each[2])


def ipv4_update(withdrawn=b"", path_attributes=b"", reached=b""):
    return bgp.message(bgp.UPDATE, number(len(withdrawn), 2) + withdrawn +
                       number(len(path_attributes), 2) + path_attributes + reached)


def reach(family, next_hop, routes):
    return bgp.attribute(0x80, 14,
                         FAMILIES[family] + bytes([len(next_hop)]) + next_hop + b"\0" + routes)


def announce(prefixes, next_hop, label=None, rd=None, **keys):
    """One UPDATE, in the family that the prefix, the label and the distinguisher call for."""
    prefixes = [prefixes] if isinstance(prefixes, str) else prefixes
    family = family_of(prefixes[0], label, rd)
    routes = b"".join(nlri(prefix, label, rd) for prefix in prefixes)
    if family == "ipv4" and ":" not in next_hop:
        return ipv4_update(b"", attributes(**keys) + bgp.attribute(0x40, 3, address(next_hop)),
                           routes)
    if ":" in prefixes[0] and ":" not in next_hop:
        next_hop = f"::ffff:{next_hop}"
    return bgp.update(reach(family, bytes(8) * bool(rd) + address(next_hop), routes),
                      attributes(**keys))


def withdraw(prefix, labeled=False, rd=None):
    label = 0x80000 if labeled or rd else None
    family = family_of(prefix, label, rd)
    if family == "ipv4":
        return ipv4_update(nlri(prefix))
    return bgp.withdraw(FAMILIES[family], nlri(prefix, label, rd))


def end_of_rib(family):
    return ipv4_update() if family == "ipv4" else bgp.withdraw(FAMILIES[family])


def path_attributes(update):
    """{type: value} of an UPDATE."""
    at = 21 + int.from_bytes(update[19:21], "big")
    end, at, found = at + 2 + int.from_bytes(update[at:at + 2], "big"), at + 2, {}
    while at < end:
        start = at + (4 if update[at] & 0x10 else 3)
        found[update[at + 1]] = update[start:start + int.from_bytes(update[at + 2:start], "big")]
        at = start + len(found[update[at + 1]])
    return found


def vpn_routes(update):
    """(distinguisher, prefix, label) for each route; the label of a withdrawn one is None."""
    found = path_attributes(update)
    value = found.get(14) or found[15]
    size, rest = 4 if value[1] == 1 else 16, value[5 + value[3]:] if 14 in found else value[3:]
    while rest:
        end = 1 + (rest[0] + 7) // 8
        prefix = ipaddress.ip_network((rest[12:end].ljust(size, b"\0"), rest[0] - 88))
        label = int.from_bytes(rest[1:4], "big") >> 4
        yield rest[4:12], str(prefix), label if 14 in found else None
        rest = rest[end:]
