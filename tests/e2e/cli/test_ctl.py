"""elsrctl: its command line, and the commands that read and change the configuration."""

import json
import os
import re
import resource
import shlex
import signal
import socket
import stat
import subprocess

import pytest

from harness.configs import capable, config, policy, swap, write_config
from harness.programs import PATIENCE_S, ROOT, program, run

ROUTE = "203.0.113.0/24"
DOCUMENT = config(**capable(16001), policies={"gold": policy(16001)},
                  routes={ROUTE: {"policy": "gold", "service_label": 30001}})


def ctl(*args, **options):
    return run("elsrctl", *args, **options)


def command_names():
    listing = ctl("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    return re.findall(r"^  ([a-z]+(?: [a-z]+)?) ", listing, re.M)


@pytest.fixture
def file(tmp_path):
    return write_config(tmp_path / "router.json", DOCUMENT)


@pytest.fixture
def router(daemon):
    return daemon(DOCUMENT)


def test_every_command_has_help_and_is_in_the_manual():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert len(command_names()) > 20
    for name in command_names():
        text = ctl(*name.split(), "--help").stdout
        assert text.startswith(f"Usage: elsrctl {name} ")
        assert re.search(f"(`|elsrctl ){name}\\b", manual), name
        for option in re.findall(r"^  (--\S+)", text, re.M):
            assert option in manual, f"{name} {option}"
    assert re.fullmatch(r"elsrctl \d+\.\d+\.\d+\n", ctl("--version").stdout)


@pytest.mark.parametrize("line, words", [
    ("", "no command"), ("show", "show what"), ("aply x", 'did you mean "apply"'),
    ("show rutes", 'did you mean "routes"'), ("apply", "needs FILE"), ("dump x", "unexpected"),
    ("apply --dryrun x", "did you mean --dry-run"), ("stats --socket", "needs a value"),
    ("apply --if-generation -1 x", "whole number"), ("--json=1 stats", "takes no value"),
    ("--timeout nan stats", "seconds"), ("show labels abc", "not a number"),
    ("show routes --limit 0", "from 1"), ("trace", "--dst"), ("capture x", "--port or --drops"),
    ("trace --read x --ttl 1", "does not go with"), ("save -", "dump"),
])
def test_wrong_usage(line, words, tmp_path):
    done = ctl("--socket", tmp_path / "none", *line.split(), status=2)
    assert words in done.stderr and "--help" in done.stderr and done.stdout == ""


def test_a_daemon_that_is_absent_or_silent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "is elsrd running" in ctl("--socket", "none", "stats", status=1).stderr
    with socket.socket(socket.AF_UNIX) as silent:
        silent.bind("silent")
        silent.listen()
        monkeypatch.setenv("ELSR_SOCKET", "silent")
        assert "in time" in ctl("--timeout", "0.05", "stats", status=1).stderr


def test_it_needs_no_dpdk():
    libraries = subprocess.run(["ldd", program("elsrctl")], capture_output=True, check=True).stdout
    assert b"libc." in libraries and b"librte" not in libraries


def test_check(file, tmp_path):
    assert "valid (ports: 2" in ctl("check", file).stdout
    assert json.loads(ctl("--json", "check", "-", input=file.read_text()).stdout)["ok"]

    warned = write_config(tmp_path / "warned.json", config(routes={ROUTE: {"policy": "p"}}))
    assert "warning: /routes/203.0.113.0/24" in ctl("check", warned).stderr
    ctl("check", "--strict", warned, status=1)

    file.write_text('{"version": 1,\n "rutes": {}}')
    assert f"{file}: /rutes: unknown" in ctl("check", file, status=1).stderr
    file.write_text('{"version": 1,\n "routes" {}}')
    error = json.loads(ctl("check", file, "--json", status=1).stdout)["error"]
    assert (error["line"], error["column"]) == (2, 11)


def test_explain_is_the_same_for_a_file_and_a_daemon(router, file):
    for switches in [], ["--no-service-label"], ["--json", "--ipv6"]:
        offline = ctl("explain", "--config", file, "gold", *switches).stdout
        assert offline == router.ctl("explain", "gold", *switches).stdout
        assert ("SERVICE" in offline.upper()) != (switches == ["--no-service-label"])
    assert '"gold"' in router.ctl("explain", "glod", status=1).stderr


def test_apply_and_patch(router, file):
    assert "would be accepted" in router.ctl("patch", "--dry-run", "{}").stdout
    done = router.ctl("patch", '{"policies": {"gold": null},}')
    assert done.stdout == "Generation 2 is in force.\n" and "gold" in done.stderr
    assert "is 2, not 1" in router.ctl("apply", "--if-generation", 1, file, status=1).stderr

    file.write_bytes(("// saved elsewhere\n" + file.read_text()).replace("\n", "\r\n")
                     .encode("utf-16"))
    assert json.loads(router.ctl("apply", file, "--json").stdout)["generation"] == 3
    assert router.call("config.get")["config"] == DOCUMENT

    done = router.ctl("--json", "patch", "-", input='{"labels": {"7": {"local": true}}}', status=1)
    assert "standard input: /labels/7: " in done.stderr
    assert json.loads(done.stdout)["error"]["code"] == -32001


def test_an_error_cannot_steer_the_terminal(router):
    done = router.ctl("patch", json.dumps({"nodes": {"\x1b[2J": {}}}), status=1)
    assert "\x1b" not in done.stderr and r"\x1b[2J" in done.stderr


def test_diff(router, file):
    respelt = json.loads(json.dumps(DOCUMENT, sort_keys=True))
    respelt["nexthops"]["n0"]["mac"] = "02-00-00-01-00-00"
    assert router.ctl("diff", "--exit-code", write_config(file, respelt)).stdout == ""

    write_config(file, {**DOCUMENT, "router": {"name": "other"}, "routes": {},
                        "labels": {"16": {"local": True}}})
    assert router.ctl("diff", "--exit-code", file, status=1).stdout.splitlines() == [
        '+ labels 16 {"local":true}', '- router name "dut"', '+ router name "other"',
        f'- routes {ROUTE} {{"policy":"gold","service_label":30001}}']

    feed = json.dumps({"version": 1, "labels": {"17": swap()}})
    assert json.loads(router.ctl("diff", "--json", "--source", "igp", feed).stdout) == {
        "generation": 1,
        "changes": [{"table": "labels", "key": "17", "before": None, "after": swap()}]}


def test_a_dump_loads_back_unchanged(router, daemon, file):
    router.ctl("patch", json.dumps({"nodes": {'caf\u00e9 "/~\\': {"erld": 0}}}))
    text = router.ctl("dump").stdout
    assert json.loads(text) == json.loads(router.ctl("dump", "--json").stdout)
    router.ctl("save", file)
    assert file.read_text() == text == daemon(json.loads(text)).ctl("dump").stdout
    router.ctl("apply", file)
    assert router.ctl("dump").stdout == text
    assert list(json.loads(router.ctl("dump", "--table", "routes").stdout)) == ["version", "routes"]


def test_save_keeps_links_and_modes_and_warns_of_other_sources(router, file, tmp_path):
    file.chmod(0o640)
    link = tmp_path / "link"
    link.symlink_to(file)
    router.call("config.patch", source="igp", patch={"labels": {"17": swap()}})
    assert "other sources" in router.ctl("save", link).stderr
    assert link.is_symlink() and stat.S_IMODE(file.stat().st_mode) == 0o640
    assert "labels" in json.loads(file.read_text())
    assert router.ctl("save", "--source", "static", link).stderr == ""
    assert json.loads(file.read_text()) == DOCUMENT


def test_save_follows_links_to_a_file_that_is_not_there_yet(router, tmp_path):
    (tmp_path / "etc").mkdir()
    links = {"link": "etc/current", "etc/current": "new.json", "loop": "loop", "astray": "no/such"}
    for name, target in links.items():
        (tmp_path / name).symlink_to(target)
    router.ctl("save", tmp_path / "link")
    assert json.loads((tmp_path / "etc/new.json").read_text()) == DOCUMENT
    assert "symbolic links" in router.ctl("save", tmp_path / "loop", status=1).stderr
    assert "no/such" in router.ctl("save", tmp_path / "astray", status=1).stderr
    assert {name: os.readlink(tmp_path / name) for name in links} == links


def test_save_stores_nothing_unloadable_in_silence(router, file):
    router.call("config.patch", source="igp",
                patch={"nexthops": {"r2": {"port": "out", "address": "10.1.0.2"}}})
    router.call("config.patch", patch={"labels": {"17": swap(via=["r2"])}})
    before = file.read_text()
    refusal = router.ctl("save", "--source", "static", file, status=1).stderr
    assert "/labels/17/paths/0/via" in refusal and '"r2"' in refusal and "not load" in refusal
    assert file.read_text() == before
    assert "not load" in router.ctl("dump", "--source", "static").stderr

    assert "apply --source igp" in router.ctl("save", "--source", "igp", file).stderr
    router.ctl("apply", "--source", "igp", file)
    router.ctl("save", file)
    ctl("check", file)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(router, file, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    os.mkfifo(tmp_path / "pipe")
    before, files = file.read_text(), sorted(tmp_path.iterdir())
    assert "cannot write" in router.ctl("save", file, preexec_fn=limit_file_size, status=1).stderr
    assert "not a regular file" in router.ctl("save", tmp_path / "pipe", status=1).stderr
    router.ctl("save", tmp_path / "no/such", status=1)
    assert (file.read_text(), sorted(tmp_path.iterdir())) == (before, files)


def test_output_that_cannot_be_written_is_a_failure(router):
    with open("/dev/full", "w") as full:
        done = subprocess.run([program("elsrctl"), "--socket", router.socket, "dump"], stdout=full,
                              stderr=subprocess.PIPE, timeout=PATIENCE_S)
    assert done.returncode == 1 and b"cannot write" in done.stderr


def test_events_until_interrupted_or_the_daemon_goes(router):
    def listen(*args):
        process = subprocess.Popen([program("elsrctl"), "--socket", router.socket, "events", *args],
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert "from generation 1" in process.stderr.readline()
        return process

    with listen("--policy") as people, listen("--json", "--generation") as programs:
        router.call("config.patch", patch={"policies": {"gold": policy(16001, via=None)}})
        assert people.stdout.readline().endswith(" policy gold down\n")
        assert json.loads(programs.stdout.readline())["generation"] == 2
        people.send_signal(signal.SIGINT)
        assert people.wait(PATIENCE_S) == 0
        router.stop()
        assert programs.wait(PATIENCE_S) == 1


def test_call(router):
    assert "routes" in json.loads(router.ctl("call", "config.get", '{"table":\n"routes"}').stdout)[
        "config"]
    assert json.loads(router.ctl("call", "stats.get").stdout)["rx"] == 0


def test_bash_completion(router):
    def offers(line):
        words = shlex.join([program("elsrctl"), "--socket", str(router.socket), *line.split(" ")])
        script = f"""source {shlex.quote(str(ROOT))}/app/elsrctl/elsrctl.bash
            COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _elsrctl; printf '%s\\n' "${{COMPREPLY[@]}}" """
        return subprocess.run(["bash", "-c", script], capture_output=True, text=True,
                              check=True).stdout.strip().splitlines()

    router.call("config.patch", patch={"policies": {"go $(far)": policy(16001, color=2)}})
    assert offers("s") == ["show", "stats", "set", "save"]
    assert offers("show po") == ["ports", "policies"]
    assert offers("apply --d") == ["--dry-run"]
    assert offers("explain go") == [r"go\ \$\(far\)", "gold"]
    assert offers("capture --port ") == ["in", "out"]
    assert offers("capture --direction = r") == ["rx"]
    assert offers("apply ") == []
