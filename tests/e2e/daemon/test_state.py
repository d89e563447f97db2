"""--state: what was acknowledged outlives the daemon, and what cannot is never dropped silently."""

import json
import random
import resource
import signal
import threading
import zlib

import pytest

from harness.configs import config, nexthop_mac, swap, write_config
from harness.daemon import RpcError
from harness.programs import run, wait_for

SOURCES = ["static", "te", "a b/../c"]


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def start(daemon, state):
    return lambda document=config(): daemon(document, args=["--state", state])


def documents(router):
    return {source: router.call("config.get", source=source)["config"] for source in SOURCES}


def labels_of(router):
    return set(map(int, router.call("config.get")["config"].get("labels", {})))


def add_label(router, label, **params):
    return router.call("config.patch", patch={"labels": {label: swap(label)}}, **params)


def record(kind, name, document):
    """As docs/state.md describes it."""
    rest = f"{kind}\t{name}\t{json.dumps(document)}".encode()
    return b"%08x\t%s\n" % (zlib.crc32(rest), rest)


def random_change(rng):
    source, label = rng.choice(SOURCES), rng.randint(100, 110)
    own, other = (f"hop{rng.randint(0, 3)}" for _ in range(2))
    entry = rng.choice([None, swap(label, via=[other])])
    nexthop = {"port": "out", "mac": nexthop_mac(label)}
    return rng.choice([
        ("config.patch", {"patch": {"labels": {label: entry}}}),
        ("config.patch", {"patch": {"nexthops": {own: nexthop}}}),
        ("config.patch", {"patch": {"router": {"erld": rng.choice([None, 5, 7])}}}),
        ("config.merge", {"merge": {"nodes": {"n": {"erld": rng.choice([None, 3]), "msd": 9}}}}),
        ("config.replace", {"config": config() if source == "static" else {"version": 1}}),
        ("config.undo", {}),
    ]), source


def test_every_document_survives_being_killed(start):
    rng = random.Random(13)
    router = start()
    for round_number in range(4):
        for _ in range(60):
            (method, params), source = random_change(rng)
            try:
                router.call(method, source=source, **params)
            except RpcError as refusal:
                assert refusal.code in (-32001, -32007)
        if round_number == 2:  # enough obsolete records for a rewrite
            for n in range(40):
                router.call("config.patch", source="te",
                            patch={"labels": {key: swap(20 + n) for key in range(1000, 2000)}})
        expected = documents(router)
        router.kill()
        router = start()
        assert documents(router) == expected
        assert "error" not in router.log and "torn" not in router.log


def test_a_kill_in_mid_stream_loses_nothing_that_was_acknowledged(start):
    router, acknowledged = start(), []

    def keep_changing():
        with router.connect() as client, pytest.raises((OSError, AssertionError)):
            for label in range(100, 1_000_000):
                add_label(client, label)
                acknowledged.append(label)

    changer = threading.Thread(target=keep_changing)
    changer.start()
    wait_for(lambda: len(acknowledged) > 200, "changes")
    router.kill()
    changer.join()
    assert labels_of(start()) - {acknowledged[-1] + 1} == set(acknowledged)


def test_the_journal_grows_by_the_change_and_is_rewritten(start, state):
    many = {label: swap(label) for label in range(1000, 6000)}
    router, journal = start(config(labels=many)), state / "journal"
    size = journal.stat().st_size
    router.call("config.replace", config=config(labels={**many, 100: swap()}))
    assert 0 < journal.stat().st_size - size < 100
    for n in range(20):
        router.call("config.patch", patch={"labels": {label: swap(20 + n) for label in many}})
    wait_for(lambda: journal.stat().st_size < size * 2 + 2**20, "the rewrite")


def test_a_changed_file_wins_and_the_changes_are_set_aside(start, state):
    router = start()
    add_label(router, 100)
    add_label(router, 101, source="te")
    former = documents(router)["static"]
    router.stop()

    router = start(config(labels={102: swap()}))
    assert labels_of(router) == {101, 102}
    aside, = state.glob("set-aside-*")
    assert json.loads(aside.read_text()) == former
    assert "wins over" in router.log and str(aside) in router.log
    router.ctl("apply", aside)
    assert labels_of(router) == {100, 101}


def test_changes_that_were_saved_to_the_file_are_not_set_aside(start, state):
    router = start()
    add_label(router, 100)
    saved = documents(router)["static"]
    router.stop()
    assert "warning" not in start(saved).log and not list(state.glob("set-aside-*"))


def test_entries_that_the_new_file_breaks_are_set_aside_alone(start, state):
    router = start()
    labels = {"100": swap(via=["n3"]), "101": swap(via=["n0"])}
    router.call("config.patch", source=SOURCES[2], patch={"labels": labels})
    router.stop()

    router = start(config(nexthops=2))
    assert labels_of(router) == {101} and "/labels/100/paths/0/via" in router.log
    aside, = state.glob("set-aside-*")
    assert json.loads(aside.read_text())["labels"] == labels


def test_a_start_that_fails_leaves_the_state_alone(start, state, tmp_path):
    router = start()
    add_label(router, 100)
    router.stop()
    for bad in config(labels={100: swap(via=["nowhere"])}), config(ports={
            "out": {"device": "net_pcap0,rx_pcap=" + str(tmp_path / "absent")}}):
        run("elsrd", "--config", write_config(tmp_path / "bad.json", bad), "--state", state,
            "--socket", router.socket.parent.with_suffix(".sock"), status=1)
    assert labels_of(start()) == {100}


def test_sighup_ends_as_a_restart_would(start, state):
    router = start()
    add_label(router, 100)
    router.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "as generation 3" in router.log, "the reload")
    assert labels_of(router) == {100}

    edited = config(labels={102: swap()})
    write_config(router.config_file, edited)
    router.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "as generation 4" in router.log, "the reload")
    aside, = state.glob("set-aside-*")
    assert labels_of(router) == {102} and "100" in json.loads(aside.read_text())["labels"]
    add_label(router, 103)
    router.kill()
    assert labels_of(start(edited)) == {102, 103}


@pytest.fixture
def journal(start, state):
    """The journal of a router that was given the labels 100 to 102, one on each last line."""
    router = start()
    for label in 100, 101, 102:
        add_label(router, label)
    router.stop()
    return state / "journal"


def test_the_format_is_the_documented_one(start, journal):
    assert journal.read_bytes().startswith(b"elsr-journal 1\n")
    with open(journal, "ab") as file:
        file.write(record("edit", "te", {"labels": {"103": swap()}}))
        file.write(record("edit", "static", {"labels": {"100": None}}))
    assert labels_of(start()) == {101, 102, 103}


@pytest.mark.parametrize("cut", [1, 20])
def test_a_torn_tail_is_named_and_later_changes_are_kept(start, journal, cut):
    journal.write_bytes(journal.read_bytes()[:-cut])
    router = start()
    assert labels_of(router) == {100, 101} and "is torn" in router.log
    add_label(router, 103)
    router.kill()
    router = start()
    assert labels_of(router) == {100, 101, 103} and "torn" not in router.log


@pytest.mark.parametrize("old, new, left", [(b'"101"', b'"111"', {100}),
                                            (b"elsr-journal", bytes(12), set())])
def test_a_damaged_journal_is_named_and_kept(start, journal, state, old, new, left):
    damaged = journal.read_bytes().replace(old, new)
    journal.write_bytes(damaged)
    router = start()
    line = damaged[:damaged.index(new)].count(b"\n") + 1
    assert labels_of(router) == left and f"error: {journal} is damaged at line {line}" in router.log
    kept, = state.glob("damaged-*")
    assert kept.read_bytes() == damaged and str(kept) in router.log


def test_a_later_version_and_a_second_daemon_are_refused(start, journal, state, tmp_path):
    def refusal():
        return run("elsrd", "--config", write_config(tmp_path / "other.json", config()),
                   "--state", state, "--socket", "unused.sock", cwd=tmp_path, status=1).stderr

    router = start()
    assert "another daemon keeps its state there" in refusal()
    router.stop()
    journal.write_text("elsr-journal 2\n")
    assert "has version 2" in refusal() and journal.read_text() == "elsr-journal 2\n"


def test_a_full_disk_refuses_the_change_whole(start, state):
    document = config(labels={label: swap(label) for label in range(1000, 2000)})
    router = start(document)
    before, unlimited = labels_of(router), resource.RLIM_INFINITY
    room = (state / "journal").stat().st_size + 30
    resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE, (room, unlimited))
    with pytest.raises(RpcError) as refusal:
        add_label(router, 100)
    assert refusal.value.code == -32008 and "File too large" in refusal.value.message
    assert labels_of(router) == before and "refused a change" in router.log

    resource.prlimit(router.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    add_label(router, 101)
    router.kill()
    assert labels_of(start(document)) == before | {101}


def test_a_restart_undoes_only_what_was_not_confirmed(start):
    router = start()
    add_label(router, 100, confirm_within_s=600)
    add_label(router, 101, confirm_within_s=600, source="te")
    add_label(router, 102, source="te")
    router.call("config.confirm", source="static")
    router.kill()
    router = start()
    assert labels_of(router) == {100} and "source te that were not confirmed" in router.log
