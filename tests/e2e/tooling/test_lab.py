"""tools/lab: what it measures and draws, what it refuses, and that it leaves nothing behind."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness.programs import BUILD, PATIENCE_S, ROOT, run, wait_for

FLOWS = 1500
# Two parallel links, and a third that costs more.
SMALL = {
    "routers": {"west": {}, "east": {}},
    "hosts": {"h1": {}, "h2": {}},
    "links": [["h1", "west"], ["west", "east"], ["east", "west"], ["west", "east", 2],
              ["east", "h2"]],
    "traffic": [{"from": "h1", "to": "h2"}],
}


def start_lab(*args, build=BUILD):
    return subprocess.Popen([ROOT / "tools/lab", *map(str, args)], text=True,
                            env={**os.environ, "ELSR_BUILD": str(build)}, stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def lab(*args, status=0, **options):
    with start_lab(*args, **options) as process:
        try:
            out, err = process.communicate(timeout=3 * PATIENCE_S)
        finally:
            process.kill()
    if "namespaces are not allowed" in err:
        pytest.skip(err.strip())
    assert process.returncode == status and "Traceback" not in err, out + err
    return out, err


@pytest.fixture
def small(tmp_path):
    def write(**changes):
        (tmp_path / "topology.json").write_text(json.dumps({**SMALL, **changes}))
        return tmp_path / "topology.json"
    return write


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    svg = tmp_path_factory.mktemp("lab") / "lab.svg"
    out, _ = lab("run", "--json", "--flows", FLOWS, "--svg", svg)
    return json.loads(out), ElementTree.parse(svg)


def leaving(result, node, towards=""):
    return [link["packets"] for link in result["links"]
            if link["from"] == node and link["to"].startswith(towards)]


@pytest.mark.parametrize("placement, stack, balancing", [
    ("none", "p2 pe2", []),
    ("bottom", "p2 pe2 ELI EL", ["p2"]),
    ("optimal", "p2 ELI EL pe2 ELI EL", ["p1", "p2"]),
])
def test_only_routers_that_reach_an_el_balance(shipped, placement, stack, balancing):
    result = shipped[0][placement]
    assert (result["sent"], result["delivered"]) == (FLOWS, FLOWS)
    assert result["stacks"] == [stack.split()]
    for router, stage in ("p1", "a"), ("p2", "b"):
        loads = sorted(leaving(result, router, stage))
        assert sum(loads) == FLOWS
        if router in balancing:
            assert loads == pytest.approx([FLOWS / 3] * 3, rel=0.15)
        else:
            assert loads == [0, 0, FLOWS]


def test_the_picture_shows_what_was_measured(shipped):
    results, svg = shipped
    for (placement, result), panel, overloaded in zip(results.items(), svg.findall("{*}g"),
                                                      [4, 2, 0]):
        texts = [element.text for element in panel.findall("{*}text")]
        forward = result["links"][::2]
        assert placement in texts
        assert [text for text in texts if text.endswith("%")] == \
            [f"{link['packets'] / FLOWS:.0%}" for link in forward]
        assert len(panel.findall("{*}path[@class='over']")) == overloaded


def test_prediction_agrees_with_measurement():
    forks = ROOT / "config/lab/forks.json"
    placements = ["none", "bottom", "rfc8662", "optimal", "balanced"]
    measured = json.loads(lab("run", forks, "--json", "--flows", FLOWS,
                              *(f"--placement={name}" for name in placements))[0])
    predicted = json.loads(run("elsrctl", "--json", "predict", "-",
                               input=lab("network", forks)[0]).stdout)["links"]

    def by_stage(loads):
        """Which of its equal ways a blind fork takes cannot be predicted."""
        def stage(name):
            return name[0] if name[0] in "ab" else name
        return [load for _, _, load in sorted((stage(link["from"]), stage(link["to"]), load)
                                              for link, load in loads
                                              if "h" not in link["from"] + link["to"])]

    for name, result in measured.items():
        assert by_stage((link, link["packets"] / FLOWS) for link in result["links"]) == \
            pytest.approx(by_stage((link, link["load"][name]) for link in predicted), abs=0.05)
    assert max(leaving(measured["optimal"], "p1")) == FLOWS
    assert max(leaving(measured["balanced"], "p1")) < 0.4 * FLOWS


def test_tcp_survives_the_cut_of_every_link_on_the_igp_alone():
    ring = ROOT / "config/lab/ring.json"
    for document in json.loads(lab("configs", ring, "--igp", "isis")[0]).values():
        assert "isis" in document and not {"nodes", "sids", "labels"} & set(document)
    out, _ = lab("cut", ring, "--igp", "isis")
    assert re.findall(r"^(\w+ - \w+) +\d+ ms +\d+ ms$", out, re.MULTILINE) == \
        ["pe1 - p1", "p1 - pe2", "pe2 - p2", "p2 - p3", "p3 - pe1"]


def test_by_hand(small):
    out, _ = lab("shell", small(), "-c", """set -e
        on h1 ping -4 -c 1 -W 60 -M do -s 1472 h2 >&2
        [ ! -e /proc/sys/net/ipv6 ] || on h2 ping -6 -c 1 -W 60 h1 >&2
        measure --json --flows 400
        on west ip link set to-east down
        until on west elsrctl show ports | grep -q down; do sleep 0.1; done
        measure --json --flows 400
        exit 7""", status=7)
    before, after = (leaving(json.loads(line)["now"], "west", "east") for line in out.splitlines())
    assert before == pytest.approx([200, 200, 0], rel=0.2)
    assert after == [0, 400, 0]


def test_lost_flows_are_a_failure(small):
    out, err = lab("shell", small(), "-c", """
        on east elsrctl patch '{"labels": {"16002": null}}' && measure --flows 5""", status=1)
    assert re.search(r"delivered +0/5", out) and "5 flows did not arrive" in err


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_it(small, number):
    script = "echo $$ $(ip netns pids west) $(ip netns pids east); exec sleep 600"
    with start_lab("shell", small(), "-c", script) as process:
        try:
            pids = process.stdout.readline().split()
            if not pids and "namespaces are not allowed" in (err := process.stderr.read()):
                pytest.skip(err.strip())
            assert len(pids) == 3 and all(map(is_running, pids))
            assert not Path("/run/netns/west").exists() and not Path("/run/lab").exists()
            process.send_signal(number)
            assert process.wait(PATIENCE_S) in (128 + number, -signal.SIGKILL)
        finally:
            process.kill()
    wait_for(lambda: not any(map(is_running, pids)), "the lab's processes to end")


def test_a_server_left_in_a_host_is_ended(small):
    out, _ = lab("shell", small(), "-c", """on h1 sleep 600 >/dev/null 2>&1 &
                                            until ip netns pids h1 | grep .; do sleep 0.1; done""")
    wait_for(lambda: not is_running(int(out)), "the server to end")


def test_a_router_that_does_not_start(small, tmp_path):
    (tmp_path / "elsrctl").symlink_to(BUILD / "elsrctl")
    (tmp_path / "elsrd").write_text("#!/bin/sh\necho out of luck; exit 1\n")
    (tmp_path / "elsrd").chmod(0o755)
    _, err = lab("run", small(), build=tmp_path, status=1)
    assert "the router west did not come up:\nout of luck" in err


def test_configurations_have_no_warnings():
    for document in json.loads(lab("configs")[0]).values():
        run("elsrctl", "check", "--strict", "-", input=json.dumps(document))


def traffic(**keys):
    return {"traffic": [{"from": "h1", "to": "h2", **keys}]}


def west(**keys):
    return {"routers": {"west": keys, "east": {}}}


def link(*entry):
    return {"links": [*SMALL["links"], entry]}


@pytest.mark.parametrize("changes, message", [
    ({"link": []}, 'unknown key "link"'),
    ({"routers": ["west"]}, "/routers: expected an object"),
    ({"hosts": {"../h1": {}}}, '/hosts: "../h1" is not a name'),
    ({"hosts": {"West": {}}}, "/hosts/West: another node has this name"),
    ({"hosts": {"h1": {}, "h2": {}, "h3": {}}}, "/hosts/h3: it has no link"),
    (west(erld=33), "/routers/west/erld: expected a whole number from 0 to 32, not 33"),
    (west(erld=True), "/routers/west/erld: expected a whole number"),
    (west(elc="no"), "/routers/west/elc: expected true or false"),
    (west(at=[0, 0]), '/routers/east: "at" is missing'),
    (west(msd=0), "/traffic/0: west has an msd of 0"),
    (link("west", "north\x1b"), '/links/5/1: there is no router or host "north\\u001b"'),
    (link("west", "west"), "/links/5: west is linked to itself"),
    (link("h1", "east"), "/links/5: the host h1 has a link already"),
    (link("west", "east", 0), "/links/5/2: expected a whole number from 1"),
    ({"links": [["h1", "west"], ["east", "h2"]]}, "/routers/east: no path joins it to west"),
    (traffic(to="east"), '/traffic/0/to: there is no host "east"'),
    (traffic(to="h1"), "/traffic/0: h1 and h1 are both on west"),
    (traffic(segments=["east", "west"]), "/traffic/0/segments: the last segment has to be east"),
    (traffic(segments=["west", "east"]), "/traffic/0/segments/0: the traffic is at west already"),
])
def test_bad_topologies(small, changes, message):
    file = small(**changes)
    assert lab("run", file, status=1)[1].startswith(f"lab: {file}: {message}")


@pytest.mark.parametrize("content, message", [
    (b'{\n "routers": }', ":2:13: not JSON"),
    (b'{"hosts": {}, "hosts": {}}', ': "hosts" is given twice'),
    (b"{}", ': "routers" is missing'),
    (b'{"\xe9": 1}', ": 'utf-8' codec can't decode"),
])
def test_bad_files(tmp_path, content, message):
    (tmp_path / "bad").write_bytes(content)
    assert lab("run", tmp_path / "bad", status=1)[1].startswith(f"lab: {tmp_path}/bad{message}")
