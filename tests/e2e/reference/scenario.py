"""Random configurations, and traffic that mostly matches them."""

from ipaddress import ip_network

from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt

from harness import configs
from harness.frames import Lse, frame, pair

NEXTHOPS = [f"n{index}" for index in range(6)]
NODES = [f"r{index}" for index in range(8)]
SIDS = list(range(16001, 16013))
LOCAL_LABELS = [16, 1048575]
SWAPPED_LABELS = list(range(100, 106))
BSIDS = list(range(15000, 15008))
UNKNOWN_LABEL = 999
ENDPOINTS = ["192.0.2.1", "192.0.2.2", "192.0.2.3"]
STRATEGIES = ["optimal", "optimal", "optimal", "rfc8662", "bottom", "none"]
LONGEST_LIST = 6


def maybe(rng, chance, **keys):
    return keys if rng.random() < chance else {}


def some(rng, items, most):
    return rng.sample(items, rng.randint(1, most))


def random_paths(rng, random_out):
    return {"paths": [{"via": via, "out": random_out(), "weight": rng.randint(1, 3),
                       **maybe(rng, 0.2, backup=True)} for via in some(rng, NEXTHOPS, 3)]}


def random_out(rng):
    count = rng.choice([0, 0, 1, 1, 1, 2, 3])
    return [rng.choice([0, 2])] if rng.random() < 0.1 else rng.sample(range(16, 1 << 20), count)


def random_sid(rng):
    sid = {"type": rng.choice(["node", "node", "adjacency", "binding"]), "node": rng.choice(NODES),
           **maybe(rng, 0.3, balance=rng.random() < 0.7)}
    if sid["type"] == "adjacency":
        return {**sid, "neighbors": some(rng, NODES, 2)}
    return {**sid, **maybe(rng, 0.7, transit=some(rng, NODES, 3)),
            **maybe(rng, 0.8 if sid["type"] == "binding" else 0.15, elc=rng.random() < 0.7)}


def random_list(rng, msd, with_markers):
    segments = some(rng, [*SIDS, UNKNOWN_LABEL], LONGEST_LIST)
    if with_markers:
        room = min((msd - len(segments) - 1) // 2, len(segments))
        for index in sorted(rng.sample(range(len(segments)), min(room, 2)), reverse=True):
            segments.insert(index + 1, "ELP")
    elif rng.random() < 0.1 and msd < 28:
        segments = rng.choices(SIDS, k=msd + 2)
    return {"segments": segments, "weight": rng.choice([0, 1, 1, 1, 1, 2, 5]),
            **maybe(rng, 0.4, via=some(rng, NEXTHOPS, 2))}


def random_policy(rng, index, msd):
    def random_enlp():
        return maybe(rng, 0.3, enlp=rng.choice(["ipv4", "ipv6", "both", "none"]))

    candidates = []
    for discriminator in some(rng, range(10), 3):
        with_markers = rng.random() < 0.2
        candidates.append({
            "discriminator": discriminator, "preference": rng.choice([50, 100, 100, 200]),
            "origin": rng.choice([10, 20, 30]), **random_enlp(),
            "lists": [random_list(rng, msd, with_markers) for _ in range(rng.randint(1, 2))]})
    return {"color": index + 1, "endpoint": rng.choice(ENDPOINTS), "bsid": BSIDS[index],
            "candidates": candidates, **random_enlp(), **maybe(rng, 0.3, drop_upon_invalid=True),
            **maybe(rng, 0.3, placement=rng.choice(STRATEGIES))}


def random_route(rng, policies):
    name = rng.choice(list(policies))
    route = rng.choice([
        {"policy": name}, {"policy": name}, {"segments": some(rng, SIDS, LONGEST_LIST)},
        {"color": policies[name]["color"], "endpoint": policies[name]["endpoint"]},
        {"color": 99, "endpoint": rng.choice(ENDPOINTS)},
        random_paths(rng, lambda: random_out(rng))])
    if rng.random() < 0.05:
        return {"drop": True}
    return {**route, **maybe(rng, 0.3, service_label=rng.randrange(30000, 40000))}


def nested_prefixes(rng, root, lengths):
    """Prefixes that lie inside each other, on both sides of the byte boundaries."""
    prefixes = [ip_network(root)]
    for length in sorted(lengths * 2):
        parent = rng.choice([prefix for prefix in prefixes if prefix.prefixlen < length])
        prefixes.append(ip_network((parent[rng.randrange(parent.num_addresses)], length), False))
    return prefixes[1:]


def random_config(rng, ttl, tc):
    msd = rng.choice([LONGEST_LIST + 1, 8, 9, 10, 11, 12, 16, 30])
    policies = {f"p{index}": random_policy(rng, index, msd) for index in range(len(BSIDS))}
    prefixes = nested_prefixes(rng, "10.0.0.0/8", [9, 16, 17, 23, 24, 25, 31, 32])
    prefixes += nested_prefixes(rng, "2001:db8::/32", [33, 48, 63, 64, 65, 96, 127, 128])
    routes = {str(prefix): random_route(rng, policies) for prefix in prefixes}
    routes[ENDPOINTS[0] + "/32"] = random_paths(rng, lambda: random_out(rng))
    routes[ENDPOINTS[1] + "/32"] = {"segments": [rng.choice(SIDS)]}

    labels = {label: {"local": True} for label in LOCAL_LABELS}
    labels |= {label: random_paths(rng, lambda: random_out(rng)) for label in SWAPPED_LABELS}
    labels |= {sid: random_paths(rng, lambda: rng.choice([[sid], [sid], [sid + 1000], []]))
               for sid in rng.sample(SIDS, len(SIDS) - 2)}
    document = configs.config(
        nexthops=len(NEXTHOPS), labels=labels, policies=policies, routes=routes,
        router={"ttl": ttl, "tc": tc, "msd": msd, "placement": rng.choice(STRATEGIES),
                "elc": rng.random() < 0.9, "erld": rng.choice([0, 3, 5, 16, 32])},
        nodes={name: {"erld": rng.choice([0, 2, 3, 3, 4, 4, 5, 6, 10]),
                      **maybe(rng, 0.95, elc=rng.random() < 0.9)} for name in NODES},
        sids={sid: random_sid(rng) for sid in SIDS})
    document["nexthops"][rng.choice(NEXTHOPS)]["up"] = False
    return document


def random_ttl(rng):
    return rng.choice([1, 2, 255]) if rng.random() < 0.15 else rng.randint(3, 254)


def random_datagram(rng, document):
    prefix = ip_network(rng.choice(list(document["routes"])))
    # The ends of a prefix, and the addresses just outside them.
    dst = str(rng.choice([prefix[0], prefix[-1], prefix[0], prefix[0] - 1, prefix[-1] + 1]))
    ports = {"sport": rng.randrange(1 << 16), "dport": rng.randrange(1 << 16)}
    if prefix.version == 4:
        header = IP(src="198.18.0.1", dst=dst, ttl=random_ttl(rng), tos=rng.randrange(256),
                    id=rng.randrange(1 << 16), options=[IPOption_NOP()] * rng.choice([0, 0, 4, 40]))
    else:
        header = IPv6(src="2001:2::1", dst=dst, hlim=random_ttl(rng), tc=rng.randrange(256),
                      fl=rng.randrange(1 << 20))
        header = header / IPv6ExtHdrDestOpt() if rng.random() < 0.2 else header
    transport = rng.choice([UDP, TCP])(**ports) if rng.random() < 0.9 else ICMP()
    return bytes(header / transport / rng.randbytes(rng.choice([20, 21, 200, 1400])))


def random_stack(rng, ip_version):
    def entry(labels):
        return Lse(rng.choice(labels), random_ttl(rng), rng.randrange(8))

    def pairs(chance):
        new_pair = pair(rng.randrange(16, 1 << 20), random_ttl(rng), rng.randrange(8))
        return new_pair + pairs(0.1) if rng.random() < chance else []

    stack = pairs(0.1)
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        stack += [entry([*LOCAL_LABELS, 0 if ip_version == 4 else 2]), *pairs(0.4)]
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3])):
        stack += [entry([*SWAPPED_LABELS, *SWAPPED_LABELS, *BSIDS, *SIDS[:3], UNKNOWN_LABEL, 5]),
                  *pairs(0.4)]
    return stack


def random_frame(rng, document):
    datagram = random_datagram(rng, document)
    return frame(datagram, random_stack(rng, datagram[0] >> 4) if rng.random() < 0.6 else ())
