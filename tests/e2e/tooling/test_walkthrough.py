"""docs/walkthrough.md: its commands run as they stand, and print what the page shows."""

import os
import re
import subprocess

from harness.programs import BUILD, PATIENCE_S, ROOT, assert_no_sanitizer_report

SEPARATOR = "--- next command ---"
# The page's names cannot meet those of another run, and whatever it starts ends with it.
ISOLATED = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]


def steps(page):
    """(commands, the lines that they print) for each `sh` block and each `$` line."""
    for language, text in re.findall(r"^```(sh|console)\n(.*?)^```", page, re.M | re.S):
        if language == "sh":
            yield text, []
            continue
        for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
            command, *printed = step.splitlines()
            yield command, printed


def pattern(lines):
    """Finds the lines in a row. Spacing is free, and "..." stands for any part of a line."""
    def words(line):
        return r"\s*".join(re.escape(word).replace(r"\.\.\.", ".*") for word in line.split())
    return r"\s*\n".join(rf"^\s*{words(line)}" for line in lines) + r"\s*$"


def test_the_commands_run_and_print_what_the_page_shows():
    page = list(steps((ROOT / "docs/walkthrough.md").read_text()))
    script = "mount -t tmpfs none /run\ntrap 'cat /run/walkthrough/*.log >&2' ERR\n"
    script += "".join(f"{commands}\necho '{SEPARATOR}'\n" for commands, _ in page)
    as_root = ["--map-root-user"] if os.geteuid() else []
    done = subprocess.run([*ISOLATED, *as_root, "bash", "-e", "-c", script], cwd=ROOT, text=True,
                          env={**os.environ, "ELSR_BUILD": str(BUILD)}, capture_output=True,
                          stdin=subprocess.DEVNULL, timeout=PATIENCE_S)
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode == 0, done.stdout + done.stderr

    for (commands, lines), output in zip(page, done.stdout.split(SEPARATOR)):
        assert re.search(pattern(lines), output, re.M), f"{commands}\n{output}"
    shares = [float(share) for share in re.findall(r"50\.0% +([\d.]+)%", done.stdout)]
    assert len(shares) == 2 and min(shares) > 25, done.stdout
