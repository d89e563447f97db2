"""What elsr-feed makes of each protocol's fields."""

import pytest

from harness.programs import run
from signalling import bgp, isis, ospf, wire
from signalling.feed import read
from signalling.routers import PROTOCOLS

BMI, ERLD = 1, 2
LEAKED = "10.9.9.9/32"

every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS.values(), ids=PROTOCOLS)


@every_protocol
def test_a_capable_router(protocol):
    tables = read(protocol.frames({BMI: 10, ERLD: 8}, [(100, 100), (1000, 100), (500, 100)],
                                  protocol.elc_flag))
    assert tables.log == ""
    assert tables.nodes == {"r1": {
        "elc": True, "erld": 8, "msd": 10, "links": [{"to": protocol.neighbor, "metric": 7}],
        "srgb": [{"first": first, "size": 100} for first in (100, 1000, 500)]}}
    assert tables.sids == ({
        "index:1": {"type": "node", "node": "r1"},
        "r1/15001": {"type": "adjacency", "node": "r1", "neighbors": [protocol.neighbor]},
    } if protocol.has_sids else {})


@every_protocol
def test_absent_stays_unknown_and_a_links_erld_is_ignored(protocol):
    node = read(protocol.frames()).nodes["r1"]
    assert not {"erld", "msd", "frld", "flc"} & node.keys()
    assert node.get("elc") is not True


@every_protocol
def test_an_erld_of_zero_is_known_and_only_the_e_flag_means_elc(protocol):
    not_elc = (0x10 | 0x20 | 0x08) & ~protocol.elc_flag
    node = read(protocol.frames({ERLD: 0}, flags=not_elc)).nodes["r1"]
    assert (node["erld"], node["elc"]) == (0, False)


@every_protocol
def test_flc_and_frld_are_read_only_when_turned_on(protocol):
    drafted = protocol.frames({3: 9, 200: 5}, flags=protocol.draft_flc_flag)
    assert not {"flc", "frld"} & read(drafted).nodes["r1"].keys()
    assert read(drafted, "--flc").nodes["r1"].items() >= {"flc": True, "frld": 9}.items()

    moved = protocol.flc_option, "0x04", "--frld-type", "200"
    assert read(drafted, *moved).nodes["r1"].items() >= {"flc": False, "frld": 5}.items()
    assert read(protocol.frames(flags=0x04), *moved).nodes["r1"]["flc"] is True


@every_protocol
@pytest.mark.parametrize("ranges, flaw",
                         [([(100, 100), (199, 10)], "overlap"), ([(15, 10)], "reserved")])
def test_an_unsound_srgb_is_ignored_whole(protocol, ranges, flaw):
    tables = read(protocol.frames({ERLD: 8}, ranges))
    assert "srgb" not in tables.nodes["r1"] and tables.nodes["r1"]["erld"] == 8
    assert flaw in tables.log


def leaks(border_is_capable):
    """The border router `abr` leaks index 9, whose originator is the opposite of itself."""
    def flags(elc):
        return (elc, 0) if border_is_capable else (0, elc)

    own, far = flags(0x10)
    yield [isis.lsp(1, isis.hostname("abr"), isis.capability("10.0.0.1", isis.msd({ERLD: 9})),
                    isis.prefix("10.0.0.1/32", isis.prefix_flags(0x20 | own)),
                    isis.prefix(LEAKED, isis.prefix_flags(0x60 | far), isis.prefix_sid(9)))]
    information = ospf.hostname("abr"), ospf.msd({ERLD: 9})
    own, far = flags(0x20)
    yield [ospf.update(2, ospf.v2_information("10.0.0.1", *information),
                       ospf.v2_prefix("10.0.0.1", "10.0.0.1/32", flags=0x40 | own),
                       ospf.v2_prefix("10.0.0.1", LEAKED, ospf.v2_prefix_sid(9), flags=0x40 | far,
                                      route_type=3, instance=2))]
    yield bgp.frames(
        bgp.link_state(bgp.node_nlri("10.0.0.1", bgp.OSPFV2), bgp.msd({ERLD: 9}), bgp.name("abr")),
        bgp.link_state(bgp.prefix_nlri("10.0.0.1", "10.0.0.1/32", protocol=bgp.OSPFV2),
                       bgp.prefix_flags(0x40 | own)),
        bgp.link_state(bgp.prefix_nlri("10.0.0.1", LEAKED, bgp.tlv(264, b"\x02"),
                                       protocol=bgp.OSPFV2),
                       bgp.prefix_sid(9), bgp.prefix_flags(0x40 | far)))
    own, far = flags(0x40)
    yield [ospf.update(3, ospf.v3_information("10.0.0.1", *information),
                       ospf.v3_intra_area("10.0.0.1", "2001:db8::1/128", 0x20 | own),
                       ospf.v3_inter_area("10.0.0.1", "2001:db8::9/128", 0x20 | far,
                                          ospf.v3_prefix_sid(9)))]


@pytest.mark.parametrize("border_is_capable", [True, False])
def test_a_leaked_prefix_has_its_originators_elc(border_is_capable):
    for frames in leaks(border_is_capable):
        tables = read(frames)
        assert tables.nodes["abr"]["elc"] is border_is_capable
        assert tables.sids["index:9"] == {"type": "node", "node": "abr",
                                          "elc": not border_is_capable}


def test_leaked_capabilities_and_prefixes_go_to_the_router_that_they_name():
    tables = read([isis.lsp(
        1, isis.hostname("abr"), isis.capability("10.0.0.1", isis.msd({ERLD: 9})),
        isis.capability("10.9.9.9", isis.msd({ERLD: 4, BMI: 5}), flags=0x03),
        isis.prefix(LEAKED, isis.prefix_flags(0x70), isis.tlv(11, wire.address("10.9.9.9")),
                    isis.prefix_sid(9), down=True), level=1)])
    assert tables.nodes == {"abr": {"erld": 9}, "10.9.9.9": {"elc": True, "erld": 4, "msd": 5}}
    assert tables.sids["index:9"] == {"type": "node", "node": "10.9.9.9", "elc": True}


@pytest.mark.parametrize("second_flags, allowed", [(0x10, True), (0, False)])
def test_an_anycast_sid_takes_a_pair_only_if_every_owner_does(second_flags, allowed):
    tables = read([
        isis.lsp(n, isis.hostname(f"r{n}"), isis.capability(f"10.0.0.{n}", isis.msd({ERLD: 9})),
                 isis.prefix(LEAKED, isis.prefix_flags(flags), isis.prefix_sid(9, flags=0)))
        for n, flags in [(1, 0x10), (2, second_flags)]])
    assert tables.sids["index:9"] == {"type": "node", "node": "r1", "transit": ["r1", "r2"],
                                      "elc": allowed}


def test_an_adjacency_set_balances_over_all_its_neighbors():
    tables = read([isis.lsp(1, isis.hostname("r1"),
                            *(isis.neighbor(n, 1, isis.adjacency_sid(15000, 0x38))
                              for n in (3, 2)))])
    assert tables.sids["r1/15000"] == {"type": "adjacency", "node": "r1", "balance": True,
                                       "neighbors": ["0000.0000.0002", "0000.0000.0003"]}


@pytest.mark.parametrize("frame, warning", [
    (isis.lsp(1, isis.prefix(LEAKED, isis.prefix_sid(9, flags=0x48))), "V and L flags"),
    (isis.lsp(1, isis.prefix(LEAKED, isis.prefix_sid(9, algorithm=128))), "algorithm 128"),
    (isis.lsp(1, isis.neighbor(2, 1, isis.adjacency_sid(3))), "label is reserved"),
    (ospf.update(2, ospf.v2_prefix("10.0.0.1", LEAKED, ospf.v2_prefix_sid(8),
                                   ospf.v2_prefix_sid(9))),
     "several SIDs"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_sids_that_must_be_ignored(frame, warning):
    tables = read([frame])
    assert len(tables.nodes) == 1 and tables.sids == {} and warning in tables.log


def test_the_lower_prefix_keeps_an_index_that_two_claim():
    tables = read([isis.lsp(n, isis.hostname(f"r{n}"), isis.prefix(text, isis.prefix_sid(5)))
                   for n, text in [(1, "2001:db8::1/128"), (2, "10.0.0.9/32"), (3, "10.0.0.3/32")]])
    assert tables.sids == {"index:5": {"type": "node", "node": "r3"}}
    assert "index 5 is given to both 10.0.0.3/32 and 10.0.0.9/32" in tables.log


def test_a_mapping_server_gives_indexes_to_prefixes_without_one():
    binding = isis.tlv(149, b"\0\0\0\x03\x20" + wire.address("10.0.0.2") + isis.prefix_sid(50, 0))
    tables = read([isis.lsp(1, binding)] + [
        isis.lsp(n, isis.hostname(f"r{n}"),
                 isis.prefix(f"10.0.0.{n}/32", *[isis.prefix_sid(3)] * (n == 3)))
        for n in range(2, 6)])
    assert {key: sid["node"] for key, sid in tables.sids.items()} == \
        {"index:50": "r2", "index:3": "r3", "index:52": "r4"}


def test_of_several_ospf_msds_area_scope_and_then_the_lowest_instance_count():
    lsas = [ospf.v2_information("10.0.0.1", ospf.msd({ERLD: 1}), scope=9),
            ospf.v2_information("10.0.0.1", ospf.msd({ERLD: 2}), instance=2),
            ospf.v2_information("10.0.0.1", ospf.msd({ERLD: 3}), ospf.msd({ERLD: 4}), instance=1)]
    for order in (lsas, lsas[::-1]):
        assert read([ospf.update(2, *order)]).nodes["10.0.0.1"] == {"erld": 3}


def test_names():
    tables = read([isis.lsp(1, isis.hostname("twin")), isis.lsp(2, isis.hostname("twin")),
                   isis.lsp(3, isis.hostname(b'@a/b "\x1b[2J\xff')), isis.lsp(4),
                   isis.lsp(5, isis.hostname("both"),
                            isis.capability("10.0.0.5", isis.msd({BMI: 5}))),
                   ospf.update(2, ospf.v2_information("10.0.0.5", ospf.hostname("both"),
                                                      ospf.msd({ERLD: 6})))],
                  "--name", "0000.0000.0004=given")
    assert tables.nodes == {"0000.0000.0001": {}, "0000.0000.0002": {}, '_a_b_"_[2J_': {},
                            "given": {}, "both": {"msd": 5, "erld": 6}}
    assert "2 routers are named twin" in tables.log


def test_ospf_in_ip_fragments_and_under_vlan_tags():
    packet = ospf.packet(2, ospf.v2_information("10.0.0.1", ospf.hostname("r1" * 40)))
    pieces = [wire.ip_frame("192.0.2.99", "224.0.0.5", 89, packet[at:at + 48],
                            fragment=at // 8 | 0x2000 * (at + 48 < len(packet)))
              for at in range(0, len(packet), 48)]
    tagged = [piece[:12] + b"\x81\0\0\x05" + piece[12:] for piece in pieces]
    assert list(read(tagged[::-1]).nodes) == ["r1" * 40]
    assert read([isis.hello(2), *tagged[:1], *tagged[2:]]).nodes == {}


@pytest.mark.parametrize("args, complaint", [
    (["--print"], "nothing to learn from"),
    (["--self", "r1"], "a speaker knows which router it is"),
    (["--raed", "x"], "did you mean --read?"),
    (["--read"], "needs a value"),
    (["--read", "x", "--listen", "lo"], "does not go with"),
    (["--read", "x", "--print", "--socket", "y"], "not both"),
    (["--read", "x", "--source", "static"], "--source"),
    (["--read", "x", "--frld-type", "2"], "from 3 to 255"),
    (["--read", "x", "--flc-isis-flag", "0x10"], "other than the E and N flags"),
    (["--read", "x", "--hold-time", "2"], "from 3 to"),
    (["--peer", "127.0.0.1"], "needs --as and --router-id"),
    (["--peer", "127.0.0.1,pasive"], '"pasive" is not'),
])
def test_wrong_usage(args, complaint):
    assert complaint in run("elsr-feed", *args, status=2).stderr


def test_unusable_input_fails_and_a_cut_off_capture_is_read(tmp_path):
    capture = wire.write_capture(tmp_path / "lsps.pcap", [isis.lsp(1), isis.lsp(2)])
    assert "No such file" in run("elsr-feed", "--read", tmp_path / "none", "--print",
                                 status=1).stderr
    assert "no router is called r9" in \
        run("elsr-feed", "--read", capture, "--print", "--self", "r9", status=1).stderr
    assert "cannot connect" in \
        run("elsr-feed", "--read", capture, "--socket", "/nonexistent/s", status=1).stderr
    idle = wire.write_capture(tmp_path / "idle.pcap", [])
    assert run("elsr-feed", "--read", idle, "--print", status=1).stdout == ""
    assert "idle.pcap: there is no" in run("elsr-feed", "--print", "--read", idle, capture).stderr
    capture.write_bytes(capture.read_bytes()[:-1])
    done = run("elsr-feed", "--read", capture, "--print")
    assert "0000.0000.0001" in done.stdout and "cut off after frame 1" in done.stderr
