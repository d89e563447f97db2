"""Routes and SR Policies (RFC 9256). A way out is (next hop, labels), PAIR standing for a pair."""

from ipaddress import ip_address, ip_network

from reference import placement

PAIR = "pair"
EXPLICIT_NULL = {4: 0, 6: 2}


class Dropped(Exception):
    """`args` are the reasons that apply, any of which the packet may be counted under."""


class Steering:
    def __init__(self, document):
        self.document = document
        self.settings = {"msd": 16, "placement": "optimal", **document["router"]}
        self.labels = {int(key): entry for key, entry in document.get("labels", {}).items()}
        self.policies = document.get("policies", {})
        self.routes = {ip_network(key): entry for key, entry in document.get("routes", {}).items()}

    def longest_match(self, address):
        matches = [prefix for prefix in self.routes if ip_address(address) in prefix]
        return self.routes[max(matches, key=lambda prefix: prefix.prefixlen)] if matches else None

    def usable(self, paths):
        up = [path for path in paths if self.document["nexthops"][path["via"]].get("up", True)]
        chosen = [path for path in up if not path.get("backup")] or up
        return [(path["via"], path.get("out", [])) for path in chosen]

    def list_ways(self, segment_list, tail=(), strategy=None, by_markers=False):
        """Empty for an invalid list (RFC 9256 section 5.1). `tail` goes under the segments."""
        written = segment_list["segments"]
        labels = [label for label in written if label != "ELP"]
        if not labels or segment_list.get("weight") == 0:
            return []
        if "via" in segment_list:
            starts = self.usable([{"via": via, "out": labels[:1]} for via in segment_list["via"]])
        else:
            starts = self.usable(self.labels.get(labels[0], {}).get("paths", []))
        marked = [below == "ELP" for label, below in zip(written, [*written[1:], None])
                  if label != "ELP"]

        ways = []
        for via, out in starts:
            sent, unsent = out + labels[1:], 1 - len(out)
            budget = (self.settings["msd"] - len(sent) - len(tail)) // 2
            if budget < 0:
                continue
            segments = [placement.describe(self.document, label) for label in labels[unsent:]]
            if by_markers:
                positions = [index for index, segment in enumerate(segments)
                             if marked[index + unsent] and not segment.refuses_pair]
                assert len(positions) <= budget, "giving up markers is not modelled"
            else:
                positions = placement.place(strategy or self.settings["placement"], segments,
                                            budget)
            stack = [item for index, label in enumerate(sent)
                     for item in ([label, PAIR] if index in positions else [label])]
            ways.append((via, stack + list(tail)))
        return ways

    def policy_ways(self, policy, tail=(), ip_version=None):
        """Those of the best valid candidate (RFC 9256 section 2.9); empty if there is none."""
        def rank(candidate):
            return (candidate.get("preference", 100), candidate.get("origin", 30),
                    candidate.get("discriminator", 0))

        for candidate in sorted(policy["candidates"], key=rank, reverse=True):
            enlp = candidate.get("enlp", policy.get("enlp", "none"))
            wants_null = ip_version and not tail and enlp in ("both", f"ipv{ip_version}")
            below = [EXPLICIT_NULL[ip_version]] if wants_null else tail
            by_markers = any("ELP" in each["segments"] for each in candidate["lists"])
            ways = [way for each in candidate["lists"]
                    for way in self.list_ways(each, below, policy.get("placement"), by_markers)]
            if ways:
                return ways
        return []

    def policy_of(self, route):
        if "policy" in route:
            return self.policies[route["policy"]]
        unknown = {"endpoint": route["endpoint"], "candidates": []}
        return next((policy for policy in self.policies.values()
                     if all(policy[key] == route[key] for key in ("color", "endpoint"))), unknown)

    def route_ways(self, route, ip_version, tail=()):
        if "service_label" in route:
            tail = [route["service_label"], *tail]
        if route.get("drop"):
            raise Dropped("route_discard")
        if "paths" in route:
            ways = [(via, [*out, *tail]) for via, out in self.usable(route["paths"])]
        elif "segments" in route:
            ways = self.list_ways(route, tail)
        else:
            policy = self.policy_of(route)
            ways = self.policy_ways(policy, tail, ip_version)
            fallback = self.longest_match(policy["endpoint"])
            if not ways and fallback and not policy.get("drop_upon_invalid"):
                ways = self.route_ways(fallback, ip_version, tail)
        if not ways:
            raise Dropped("no_path", "policy_invalid")
        return ways

    def label_ways(self, label):
        if label in self.labels:
            if ways := self.usable(self.labels[label]["paths"]):
                return ways
            raise Dropped("no_path")
        for policy in self.policies.values():
            if policy.get("bsid") == label:
                if ways := self.policy_ways(policy):
                    return ways
                if policy.get("drop_upon_invalid"):
                    raise Dropped("policy_invalid")
        raise Dropped("unknown_label")
