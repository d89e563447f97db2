"""What `meson install` puts in place works there, without the checkout."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from harness.programs import BUILD, PATIENCE_S, ROOT

SECTIONS = {"elsrd": 8, "elsrctl": 1, "elsr-feed": 8, "elsr-gen": 1, "elsr-exporter": 8}
UNITS = ["elsrd.service", "elsr-feed.service", "elsr-exporter.service"]


def output_of(*command, quiet=False, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=PATIENCE_S, **options)
    assert done.returncode == 0 and not (quiet and done.stderr), done.stdout + done.stderr
    return done.stdout


class Installation:
    def __init__(self, stage):
        output_of("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", stage)
        options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
        self.prefix = next(option["value"] for option in options if option["name"] == "prefix")
        self.root = Path(f"{stage}{self.prefix}")

    def relocated(self, text):
        return text.replace(f"{self.prefix}/", f"{self.root}/")

    def manual(self, name):
        page = self.root / f"share/man/man{SECTIONS[name]}/{name}.{SECTIONS[name]}"
        return output_of("man", "--warnings", "--local-file", page, quiet=True,
                         env={**os.environ, "MANWIDTH": "200", "LC_ALL": "C"})

    def unit(self, name):
        return self.relocated((self.root / "lib/systemd/system" / name).read_text())


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    if not (BUILD / "meson-info").exists():
        pytest.skip("ELSR_BUILD is not a build directory")
    return Installation(tmp_path_factory.mktemp("stage"))


@pytest.mark.parametrize("name", SECTIONS)
def test_a_program_has_the_version_of_the_package(installed, name):
    version = re.match(r"elsr \((.+?)\)", (ROOT / "debian/changelog").read_text())[1]
    assert output_of(installed.root / "bin" / name, "--version", cwd="/") == f"{name} {version}\n"


@pytest.mark.parametrize("name", SECTIONS)
def test_a_manual_page_holds_all_of_the_help_and_no_other_option(installed, name):
    program = installed.root / "bin" / name
    helps = [output_of(program, "--help")]
    if name == "elsrctl":
        helps += [output_of(program, *command, "--help")
                  for command in (["capture"], ["trace"], ["show", "routes"], ["measure"])]
    page = installed.manual(name)
    words = set(page.split())
    assert [word for text in helps for word in text.split()
            if word not in words and not word.endswith(":")] == []
    prose = (ROOT / "packaging/man" / f"{name}.in").read_text().replace("\\-", "-")
    assert [option for option in re.findall(r"--[a-z-]+", prose) if option not in helps[0]] == []


@pytest.mark.parametrize("name", ["elsrd", "elsrctl", "elsr-gen"])
def test_the_example_of_a_manual_page_runs(installed, name, tmp_path):
    example = re.search(rf"^EXAMPLES\n.*?^ +({name} .*?)\n\n", installed.manual(name), re.S | re.M)
    _, *args = shlex.split(installed.relocated(example[1].replace("\\\n", "")))
    output_of(installed.root / "bin" / name, *args, cwd=tmp_path)


def test_examples_schema_and_docs_are_installed(installed):
    docs = installed.root / "share/doc/elsr"
    for original in [*(ROOT / "docs").glob("*.md"), *(ROOT / "config").glob("*.json")]:
        assert (docs / original.relative_to(ROOT)).read_text() == original.read_text()
    assert "routes" in json.loads(
        (installed.root / "share/elsr/elsr.schema.json").read_text())["properties"]


def test_completion_works(installed):
    script = ('source share/bash-completion/completions/elsrctl; COMP_WORDS=(bin/elsrctl sav); '
              'COMP_CWORD=1; _elsrctl; echo "${COMPREPLY[@]}"')
    assert output_of("bash", "-c", script, cwd=installed.root) == "save\n"


def test_systemd_accepts_the_units_and_finds_them_confined(installed, tmp_path):
    for name in UNITS:
        (tmp_path / name).write_text(installed.unit(name))
    files = [tmp_path / name for name in UNITS]
    done = subprocess.run(["systemd-analyze", "verify", *files], capture_output=True, text=True,
                          env={**os.environ, "MANPATH": str(installed.root / "share/man")})
    assert done.returncode == 0 and "elsr" not in done.stdout + done.stderr, done.stderr
    # Exposure runs from 0 to 100; a unit with no confinement has 96.
    output_of("systemd-analyze", "security", "--offline=true", "--threshold=30", *files)


def test_the_users_of_the_units_are_created(installed, tmp_path):
    (tmp_path / "etc").mkdir()
    planned = subprocess.run(["systemd-sysusers", "--dry-run", f"--root={tmp_path}",
                              installed.root / "lib/sysusers.d/elsr.conf"],
                             capture_output=True, text=True, check=True).stderr
    for name in UNITS:
        user = re.search(r"^User=(.+)", installed.unit(name), re.M)[1]
        assert f"Creating user '{user}'" in planned
