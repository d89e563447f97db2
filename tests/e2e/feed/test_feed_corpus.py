"""elsr-feed on the public captures. Expected values are those that their SOURCES.md lists."""

import pytest

from signalling.feed import read_file


def srgb(first, size):
    return [{"first": first, "size": size}]


def node_sid(node):
    return {"type": "node", "node": node}


def triangle(names):
    r1, r2, r3 = names

    def links(**metrics):
        return [{"to": names[int(to[1]) - 1], "metric": metric} for to, metric in metrics.items()]
    return {r1: {"msd": 10, "srgb": srgb(16000, 8000), "links": links(r2=10, r3=20)},
            r2: {"msd": 8, "srgb": srgb(20000, 8000), "links": links(r1=10, r3=10)},
            r3: {"msd": 6, "srgb": srgb(16000, 8000), "links": links(r1=20, r2=10)}}


def linked(a, b, metric=10):
    return {a: {"links": [{"to": b, "metric": metric}]},
            b: {"links": [{"to": a, "metric": metric}]}}


def candidate(*lists, **keys):
    return {"candidates": [{"lists": [{"segments": s, "weight": w} for s, w in lists], **keys}]}


def adjacencies(node, *labels):
    return {f"{node}/{label}": {"type": "adjacency", "node": node} for label in labels}


OSPF_IDS = [f"10.255.0.{n}" for n in (1, 2, 3)]
FRR_OSPF = {"nodes": triangle(OSPF_IDS), "log": ["reserved type 0"],
            "sids": {f"index:{n}": node_sid(f"10.255.0.{n}") for n in (1, 2, 3)}}
HOLO = {"holo": {"srgb": srgb(16000, 8000)}}

# What each file must give at least. `log` lists the warnings; without it there must be none.
EXPECTED = {
    "isis/tcpdump-isis_sr.pcapng": {
        "nodes": {"1920.0000.0008": {"srgb": srgb(4000, 1000)}},
        "sids": {"index:40": node_sid("1920.0000.0008")}},
    "isis/tcpdump-isis_cap_tlv.pcap": {"sids": adjacencies("vmx-18-r1", 16, 17, 18)},
    "isis/tcpdump-isis_poi.pcap": {"log": ["purged"]},
    "isis/tcpdump-isis_iid_tlv.pcap": {"nodes": linked("1111.1111.1111", "2222.2222.2222")},
    "isis/tcpdump-ISIS_p2p_adjacency.pcap": {"nodes": linked("R1", "R2")},
    "isis/tcpdump-ISIS_level2_adjacency.pcap": {"nodes": linked("R3", "R4")},
    "isis/tcpdump-ISIS_external_lsp.pcap": {"nodes": {"R2": {}}},
    "isis/holo-lsp-sr-msd.pcap": {
        "nodes": {"0000.0000.0001": {"srgb": srgb(16000, 8000), "msd": 16, "elc": False}},
        "sids": {"index:10": node_sid("0000.0000.0001"), "index:11": node_sid("0000.0000.0001"),
                 **adjacencies("0000.0000.0001", 15000)}},
    "isis/holo-lsp-other.pcap": {
        "nodes": {"0000.0000.0001": {}, "holo": {"links": [{"metric": 10}, {"metric": 10}]}}},
    "isis/frr-8.4.4-sr-p2p.pcap": {
        "nodes": triangle(["r1", "r2", "r3"]),
        "sids": {f"index:{n + family}": node_sid(f"r{n}") for n in (1, 2, 3)
                 for family in (0, 100)}},
    "isis/frr-8.4.4-sr-changes.pcap": {
        "nodes": {"r2": {"msd": 4, "srgb": srgb(30000, 8000), "links": [{"to": "r1"}]}}},
    "ospf/tcpdump-ospf-sr.pcapng": {
        "nodes": {"node5": {"srgb": srgb(10000, 5)}}, "sids": {"index:4": node_sid("node5")},
        "log": ["packet checksum is wrong"]},
    "ospf/tcpdump-ospf-sr2.pcapng": {
        "nodes": {"node1": {"srgb": srgb(10000, 5)}}, "sids": {"index:0": node_sid("node1")},
        "log": ["packet checksum is wrong"]},
    "ospf/tcpdump-ospf-sr-ri-sid.pcap": {"log": ["packet checksum is wrong",
                                                 "its checksum, 0xb423, is wrong"]},
    "ospf/tcpdump-ospf-gmpls.pcap": {"nodes": {"10.255.245.35": {}, "10.255.245.37": {}}},
    "ospf/tcpdump-OSPFv2_Capture_FINAL.pcapng": {
        "nodes": {"192.168.255.11": {"links": [{"to": "192.168.255.14"},
                                               {"to": "192.168.255.15"}]}}},
    "ospf/tcpdump-OSPFv3_broadcast_adjacency.pcap": {"nodes": linked("1.1.1.1", "2.2.2.2")},
    "ospf/holo-ospfv2-sr-lsas.pcap": {
        "nodes": HOLO, "sids": {"index:10": node_sid("holo"), **adjacencies("holo", 4000)}},
    "ospf/holo-ospfv3-sr-lsas.pcap": {
        "nodes": HOLO, "sids": {"index:20": node_sid("2.2.2.2"), **adjacencies("6.6.6.6", 4000)}},
    "ospf/frr-8.4.4-sr-p2p.pcap": FRR_OSPF,
    "ospf/frr-8.4.4-sr-lan.pcap": FRR_OSPF,
    "bgp/tcpdump-bgp-lu-multiple-labels.pcap": {"log": ["AFI 1, SAFI 4 are ignored"]},
    "bgp/tcpdump-bgp-encap.pcap": {"log": ["AFI 25, SAFI 70 are ignored"]},
    "bgp/tcpdump-bgp-4byte-asn.pcap": {"log": ["AFI 1, SAFI 1 are ignored"]},
    "bgp/exabgp-bgpls.pcap": {
        "nodes": {"router": {"msd": 10, "srgb": srgb(16000, 8000)}},
        "sids": adjacencies("0001.0000.0001", 299792, 299776)},
    "bgp/exabgp-srpolicy.pcap": {
        "policies": {"bgp-100-10.0.0.1": candidate(([16001], 1), preference=100, bsid=24000),
                     "bgp-300-10.0.0.3": candidate(([16001], 1), ([16002], 2))},
        "log": ["neither a route target nor NO_ADVERTISE", "SRv6 segments",
                "no valid segment list", "SRv6 binding SID"]},
    "bgp/gobmp-bgpls.pcap": {"nodes": {"xrd02": {},
                                       "0000.0000.0005": {"links": [{"to": "0000.0000.0003"}]}}},
    "bgp/gobmp-srpolicy.pcap": {
        "policies": {"bgp-99-10.0.0.13": candidate(([100010, 24001], 1), ([100010, 24013], 3),
                                                   preference=68, bsid=900000)},
        "log": ["neither a route target nor NO_ADVERTISE"]},
    "bgp/gobgp-3.10-originated.pcap": {
        "nodes": {"0000.0000.0008": {"msd": 10, "erld": 7, "srgb": srgb(16000, 8000)}},
        "policies": {"bgp-11-10.255.0.3": candidate(([16002, 16003], 1), bsid=24000)},
        "log": ["sub-TLV 126 is unknown"]},
    "bgp/gobgp-3.10-reflected.pcap": {
        "nodes": {"r2": {"srgb": srgb(16000, 8000)}}, "sids": {"index:2": node_sid("r2")},
        "policies": {"bgp-1-10.255.0.3": candidate(([16002, 16003], 1)),
                     "bgp-3-10.255.0.3": candidate(([16003], 1))},
        "log": ["sub-TLV 126 is unknown", "stray bytes", "no tunnel encapsulation attribute (23)"]},
}


def holds(actual, expected):
    """Objects may have further members; arrays may not have further elements."""
    if isinstance(expected, dict):
        return all(key in actual and holds(actual[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(actual) == len(expected) and all(map(holds, actual, expected))
    return actual == expected


def test_every_capture_has_an_expectation(corpus):
    assert {str(file.relative_to(corpus)) for folder in ("isis", "ospf", "bgp")
            for file in (corpus / folder).glob("*.pcap*")} == EXPECTED.keys()


@pytest.mark.parametrize("name", EXPECTED)
def test_capture(corpus, name):
    tables = read_file(corpus / name)
    expected = dict(EXPECTED[name])
    warnings = expected.pop("log", [])
    assert holds(tables.document, expected), tables.document
    assert all(warning in tables.log for warning in warnings), tables.log
    assert all(any(warning in line for warning in warnings)
               for line in tables.log.splitlines() if "warning" in line), tables.log
    assert tables.policies.keys() == expected.get("policies", {}).keys()
    for key in "elc", "erld":
        assert {n for n, node in tables.nodes.items() if key in node} == \
            {n for n, node in expected.get("nodes", {}).items() if key in node}


def test_the_placeholder_elp_type(corpus):
    tables = read_file(corpus / "bgp/gobgp-3.10-originated.pcap", "--elp-type", "126")
    assert tables.lists(13, "10.255.0.3") == [[16002, "ELP", 16003]]


@pytest.mark.parametrize("name", ["frr-8.4.4-sr-p2p.pcap", "frr-8.4.4-sr-lan.pcap"])
def test_each_next_hop_gets_its_own_label_for_r3(corpus, name):
    tables = read_file(corpus / "ospf" / name, "--self", "10.255.0.1")
    assert tables.out(16003) == {"10.255.0.2": [20003], "10.255.0.3": [0]}
    assert {name: nexthop["address"] for name, nexthop in tables.nexthops.items()} == \
        {"10.255.0.2": "10.0.12.2", "10.255.0.3": "10.0.13.3"}


def test_labels_follow_a_changed_srgb_a_dropped_sid_and_a_lost_link(corpus):
    tables = read_file(corpus / "isis/frr-8.4.4-sr-changes.pcap", "--self", "r1")
    assert tables.out(16002) == {"r2": [30002]} and tables.out(16102) == {"r2": [30102]}
    assert tables.out(16103) == {"r3": [2]}
    assert "16003" not in tables.labels and "index:3" not in tables.sids
    assert tables.routes["10.255.0.3/32"] == {"paths": [{"via": "r3", "out": []}]}
