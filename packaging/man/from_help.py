"""Print a manual page: usage and options from a program's --help, the rest from a roff file.

usage: from_help.py PROGRAM SECTION PROSE

In PROSE the lines `.SYNOPSIS` and `.HELP` stand for the two generated parts, and `.COMMANDS` for
the help of each command that --help lists.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# A term and its meaning, which starts on the next line if the term is long.
ENTRY = re.compile(r"  (\S.*?)(?:\s{2,}(\S.*))?")
HEADING = re.compile(r"[A-Z][\w -]*:?")


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def escaped(text: str) -> str:
    return "\\&" + text.strip().replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def split_usage(text: str) -> tuple[list[str], list[str]]:
    lines = text.splitlines()
    end = next(n for n, line in enumerate(lines) if n and not line.startswith(" "))
    return [line.removeprefix("Usage:").strip() for line in lines[:end]], lines[end:]


def synopsis(usages: list[str]) -> Iterator[str]:
    for usage in usages:
        name, _, rest = usage.partition(" ")
        yield from (f".SY {escaped(name)}", escaped(rest), ".YS")


def body(lines: list[str], headings: bool = True) -> Iterator[str]:
    in_list = False
    for line, following in zip(lines, [*lines[1:], ""]):
        if entry := ENTRY.fullmatch(line):
            yield from (".TP", f"\\fB{escaped(entry[1])}\\fR")
            yield from [escaped(entry[2])] if entry[2] else []
            in_list = True
        elif HEADING.fullmatch(line) and following.startswith("  "):
            yield f".SS {escaped(line.rstrip(':'))}" if headings else ".PP"
        elif not line or (in_list and not line.startswith(" ")):
            yield from [".PP", escaped(line)] if line else [".PP"]
            in_list = False
        else:
            yield escaped(line)


def commands(program: str, overview: str) -> Iterator[str]:
    listed = overview.partition("\nCommands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  ([a-z][a-z-]*(?: [a-z][a-z-]*)*)", listed, re.M):
        text = output_of(program, *name.split(), "--help")
        usages, rest = split_usage(text.partition("\nOptions of every command:")[0])
        yield from (f".SS {escaped(name)}", *synopsis(usages), ".PP", *body(rest, headings=False))


def page(program: str, section: str, prose: str) -> Iterator[str]:
    overview = output_of(program, "--help")
    usages, rest = split_usage(overview)
    version = output_of(program, "--version").split()[-1]
    parts = {".SYNOPSIS": synopsis(usages), ".HELP": body(rest),
             ".COMMANDS": commands(program, overview)}
    yield f'.TH {Path(program).name.upper()} {section} "" "elsr {version}" "elsr manual"'
    yield from (".nh", ".ad l")
    for line in prose.splitlines():
        yield from parts.get(line, [line])


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    print("\n".join(page(str(Path(sys.argv[1]).resolve()), sys.argv[2],
                         Path(sys.argv[3]).read_text())))
