"""A name that leaves its file means one thing in the whole of lib/."""

import re
import subprocess
from collections import defaultdict

from harness.programs import BUILD, ROOT


def repeated(definitions):
    """The names with several definitions, from (name, place) pairs."""
    places = defaultdict(set)
    for name, place in definitions:
        places[name].add(place)
    assert len(places) > 100
    return {name: sorted(found) for name, found in places.items() if len(found) > 1}


def constants(file):
    text = file.read_text()
    enums = "".join(re.findall(r"^enum[^;{]*\{(.*?)^\}", text, re.MULTILINE | re.DOTALL))
    return re.findall(r"^#define (\w+)", text, re.MULTILINE) + re.findall(
        r"^\t([A-Z][A-Z0-9_]+)\b", enums, re.MULTILINE)


def test_no_two_files_export_one_symbol():
    """Two programs may each link one of the two, so the linker alone would not tell."""
    archives = sorted((BUILD / "lib").rglob("*.a"))
    listing = subprocess.run(["nm", "--extern-only", "--defined-only", "--portability", "-A",
                              *archives], capture_output=True, text=True, check=True).stdout
    symbols = re.findall(r"^.*/(.*\.a\.p/.*)\]: ([a-z]\w*) [BDRT] ", listing, re.MULTILINE)
    assert repeated((name, place) for place, name in symbols) == {}


def test_a_constant_in_a_header_is_defined_nowhere_else():
    definitions = [(name, str(file.relative_to(ROOT)))
                   for file in (ROOT / "lib").rglob("*.[ch]") for name in constants(file)]
    assert {name: places for name, places in repeated(definitions).items()
            if any(place.endswith(".h") for place in places)} == {}
