"""elsr, FRR and elsr in a row. Each elsr has one file, with no `nodes`, next hops or routes."""

from signalling import speakers
from signalling.feed import lab_fixture  # noqa: F401
from signalling.isis_peers import (dissect, is_isis, isis_document, start_frr, system_id,
                                   takes_transit)
from signalling.speakers import Elsr, linux_route, loopback


def stack_of(router, policy):
    row, = router.daemon.call("policies.list", key=policy)["policies"]
    return row["paths"][0]["stack"] if row["paths"] else None


def test_capabilities_cross_frr(network, daemon, lab, tmp_path):
    spaces = speakers.connect(network, [(1, 2), (2, 3)], linux=[2])
    tap = spaces[2].raw("to3")
    frr = start_frr(lab, spaces[2], 2, [1, 3])
    r1 = Elsr(daemon, lab, spaces[1], isis_document(1, [2]), "--flc")
    far = isis_document(3, [2])
    far["router"].update(erld=9, msd=11, marking={"period_ms": 1000, "frld": 7})
    r3 = Elsr(daemon, lab, spaces[3], far, "--flc")

    r1.until(lambda: "16003" in r1.table("labels") and "16103" in r1.table("labels"), "r3's SIDs")
    node = r1.table("nodes")["r3"]
    assert [node[key] for key in ("elc", "erld", "msd", "flc", "frld")] == [True, 9, 11, True, 7]
    assert [path["out"] for path in r1.table("labels")["16003"]["paths"]] == [[20003]]

    # FRR routes to our loopbacks, and has read our SIDs and our MSD.
    for family in 4, 6:
        r1.until(lambda: linux_route(spaces[2], loopback(3, family)), "FRR's route")
    assert linux_route(spaces[2], loopback(3))["gateway"] == "10.0.23.3"
    r1.until(lambda: takes_transit(r1) and takes_transit(r3), "the end of the overload")
    told = frr.show("show isis database detail r3.00-00").stdout
    for text in "SID Index: 3,", "Adjacency-SID: 15", "Local Block Base: 15000", "SID Depth: 11":
        assert text in told

    # The router's own programs reach a neighbour's loopback, by routes that the feed gave Linux.
    r1.until(lambda: spaces[1].run("ping", "-c1", "-W1", loopback(2), check=False).returncode == 0,
             "a ping from Linux")

    r1.until(lambda: any(row["name"] == "r3" for row in r1.rows("capabilities")), "the report")
    assert r1.daemon.ctl("show", "capabilities", "r3").stdout.splitlines()[1].split() == [
        "r3", "isis", system_id(3), "yes", "9", "11", "yes", "7", "16000-23999", "level", "2"]
    assert r1.daemon.ctl("show", "adjacencies", "r2").stdout.splitlines()[1].split()[:8] == [
        "isis", "to2", "level", "2", system_id(2), "r2", "up", "10.0.12.2"]
    assert f"{system_id(3)}.00-00" in r1.daemon.ctl("show", "database", "r3").stdout
    metrics = r1.daemon.call("metrics.get")["text"]
    assert f'elsr_node_erld{{protocol="isis",name="r3",id="{system_id(3)}"}} 9\n' in metrics
    assert f'elsr_adjacency_up{{protocol="isis",port="to2",neighbor="{system_id(2)}",' \
        'level="2"} 1\n' in metrics

    # r3 reads the second label, and then the EL only if that is within its ERLD.
    r1.merge(policies={"back": {"candidates": [{"lists": [{"segments": [16003, 16001, 16003]}]}]}})
    assert stack_of(r1, "back") == [20003, 16001, 16003, "ELI", "EL"]
    r3.merge(router={"erld": 3})
    r1.until(lambda: stack_of(r1, "back")[:4] == [20003, 16001, "ELI", "EL"], "the pair to move")

    frames = tap.collect(0.2, match=is_isis)
    assert not dissect(tmp_path / "all.pcap", frames, "_ws.malformed||_ws.expert.severity>=error")
    lsp = dissect(tmp_path / "all.pcap", frames, f"isis.lsp.lsp_id == {system_id(3)}.00-00")[-1]
    assert (lsp["checksum_status"], lsp["hostname"]) == ("1", "r3")
    assert (lsp["igp_msd_type"], lsp["igp_msd_value"]) == (["1", "2", "3"], ["11", "3", "7"])
    assert lsp["prefix_attribute_flags"] == ["0x38", "0x38"], "N, E and F"
    assert (lsp["sr_cap_label"], lsp["sr_cap_range"]) == (["16000", "15000"], ["8000", "1000"])
    assert "discarded" not in r1.feed.log + r3.feed.log


def test_a_lan_with_frr_has_keys_both_levels_and_the_ipv6_topology(network, daemon, lab, tmp_path):
    spaces = speakers.connect(network, [(1, 2)], linux=[2])
    frr = start_frr(lab, spaces[2], 2, [1], level="level-1-2", network="",
                    interface="isis password md5 for-hellos",
                    router="topology ipv6-unicast\n"
                           " area-password md5 for-area authenticate snp validate\n"
                           " domain-password md5 for-lsps authenticate snp validate")
    keys = {}
    for use in "hellos", "area", "lsps":
        (tmp_path / use).write_text(f"for-{use}\n")
        keys[use] = [{"algorithm": "hmac-md5", "key_file": str(tmp_path / use)}]
    r1 = Elsr(daemon, lab, spaces[1], isis_document(
        1, [2], {"network": "broadcast", "priority": 100, "keys": keys["hellos"]},
        level="1-2", ipv6_topology=True, keys=keys["lsps"], area_keys=keys["area"]))

    def dis_is(n):
        live = {(row["level"], row["origin"]) for row in r1.rows("database")
                if row["type"] == "pseudonode" and not row["purged"]}
        return live == {(1, system_id(n)), (2, system_id(n))} and \
            {f"{loopback(2)}/32", f"{loopback(2, 6)}/128"} <= r1.table("routes").keys() and \
            all(linux_route(spaces[2], loopback(1, family)) for family in (4, 6))

    r1.until(lambda: takes_transit(r1) and dis_is(1), "routes with elsr as the DIS")
    told = frr.show("show isis database detail r1.00-00").stdout
    assert "Lan-Adjacency-SID: 15" in told and "MT Reachability" in told
    r1.merge(isis={"ports": {"to2": {"priority": 1}}})
    r1.until(lambda: dis_is(2), "routes with FRR as the DIS")
    assert "for-lsps" not in r1.feed.log + r1.daemon.ctl("dump").stdout
