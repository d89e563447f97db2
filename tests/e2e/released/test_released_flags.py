"""Every command and flag of the release is still listed by --help, and still parsed."""

import re

import pytest

from harness.programs import run
from released.facts import assert_kept, recorded

PROGRAMS = "elsrd", "elsrctl", "elsr-feed", "elsr-gen"


def flags_in(text):
    """"--flag" for a switch, and "--flag VALUE" for one that takes a value."""
    flags = set()
    listed = re.findall(r"(?:^  |   )--(\[no-\])?([a-z][\w-]*)( [A-Z]| [a-z]+\|)?", text, re.M)
    for negatable, name, value in listed:
        flags.add(f"--{name} VALUE" if value else f"--{name}")
        if negatable:
            flags.add(f"--no-{name}")
    return flags - {"--help", "--version"}


def listed_flags(program):
    text = run(program, "--help").stdout
    found = {program: flags_in(text)}
    if program == "elsrctl":
        for command in re.findall(r"^  ([a-z]+(?: [a-z]+)?)\b", text, re.M):
            own = flags_in(run(program, *command.split(), "--help").stdout) - found[program]
            found[f"{program} {command}"] = own | {"--help"}
    return found


@pytest.mark.parametrize("program", PROGRAMS)
def test_released_flags_are_listed_and_parsed(program):
    assert_kept(f"flags-{program}", listed_flags(program))

    # Each of these command lines is wrong on purpose, so that nothing is started.
    for command, flags in recorded(f"flags-{program}").items():
        for flag, *value in (each.split() for each in flags if each != "--help"):
            if value:
                complaint = run(*command.split(), flag, status=2).stderr
                assert flag in complaint and "unknown" not in complaint, (command, complaint)
            else:
                done = run(*command.split(), flag, "--zzz", status=2)
                assert "--zzz" in done.stdout + done.stderr, (command, flag, done.stderr)
