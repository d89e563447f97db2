"""The source tree is what docs/architecture.md says that it is."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def documented_folders():
    section = (ROOT / "docs/architecture.md").read_text().split("## Folders")[1].split("\n## ")[0]
    cells = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    return [name for cell in cells for name in re.findall(r"`([\w/]+)`", cell)]


def folder_of(path, folders):
    """The innermost of `folders` that holds `path`, which is relative to lib/."""
    return next((str(parent) for parent in Path(path).parents if str(parent) in folders), None)


def includes():
    """Each #include in lib/, as (the including file, the header)."""
    for source in (ROOT / "lib").rglob("*.[ch]"):
        for header in re.findall(r'^#include ["<](.+)[">]', source.read_text(), re.MULTILINE):
            yield str(source.relative_to(ROOT / "lib")), header


def test_every_folder_is_documented():
    built = [str(path.parent.relative_to(ROOT / "lib"))
             for path in (ROOT / "lib").rglob("meson.build")]
    assert sorted(documented_folders()) == sorted(built)
    assert [source for source, _ in includes() if folder_of(source, built) is None] == []


def test_includes_point_one_way():
    order = documented_folders()
    upward = [(source, header) for source, header in includes()
              if folder_of(header, order) in order[order.index(folder_of(source, order)) + 1:]]
    assert upward == []


def test_the_compiler_and_what_it_stands_on_need_no_dpdk():
    order = documented_folders()
    without_dpdk = order[:order.index("rib/explain") + 1]
    assert [(source, header) for source, header in includes()
            if folder_of(source, order) in without_dpdk and header.startswith("rte_")] == []


def test_the_data_path_knows_no_json_and_no_model():
    assert [(source, header) for source, header in includes()
            if source.startswith(("snapshot/", "dataplane/"))
            and header.startswith(("json/", "rib/", "cJSON"))] == []


def test_links_between_documents_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []
