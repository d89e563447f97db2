"""The source tree is what docs/architecture.md says that it is."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def documented_folders():
    section = (ROOT / "docs/architecture.md").read_text().split("## Folders")[1].split("\n## ")[0]
    cells = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    return [name for cell in cells for name in re.findall(r"`(\w+)`", cell)]


def includes_of(folder):
    for source in (ROOT / "lib" / folder).rglob("*.[ch]"):
        for header in re.findall(r'^#include ["<](.+)[">]', source.read_text(), re.MULTILINE):
            yield str(source.relative_to(ROOT)), header


def test_every_folder_is_documented():
    assert sorted(documented_folders()) == sorted(path.name for path in (ROOT / "lib").iterdir())


def test_includes_point_one_way():
    order = documented_folders()
    upward = [(source, header) for rank, folder in enumerate(order)
              for source, header in includes_of(folder) if header.split("/")[0] in order[rank + 1:]]
    assert upward == []


def test_the_compiler_and_what_it_stands_on_need_no_dpdk():
    order = documented_folders()
    assert [(source, header) for folder in order[:order.index("compiler") + 1]
            for source, header in includes_of(folder) if header.startswith("rte_")] == []


def test_the_data_path_knows_no_json_and_no_model():
    assert [(source, header) for folder in ("tables", "datapath", "worker")
            for source, header in includes_of(folder)
            if header.startswith(("json/", "model/", "cJSON"))] == []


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
