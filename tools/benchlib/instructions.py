"""Instructions a packet in elsrd's own code, counted by callgrind on a self-fed router.

Unlike a rate, the count is the same on every x86-64 machine, however busy. Valgrind has no AVX-512,
so it is the AVX2 pipeline that runs.
"""

import signal
import tempfile
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from elsrlib import Json, ToolError
from elsrlib.control import Control

from .cases import EGRESS, IMPOSE, IMPOSE_IPV6, POP, SWAP, SWAP_DEEP, busy
from .elsrd import Elsrd
from .entrant import Rig, write_traffic
from .process import START_TIMEOUT
from .table import columns
from .workload import Workload

PIPELINE = "pipeline_avx2"
PACKETS = 200_000
# Each workload, with the count that it should stay within.
WORKLOADS: dict[str, tuple[Workload, int | None]] = {
    "impose": (IMPOSE, 170), "swap": (SWAP, 120), "pop": (POP, 120), "vlan": (busy("vlan"), 140),
    "egress": (EGRESS, None), "ipv6": (IMPOSE_IPV6, None), "depth": (SWAP_DEEP, None),
    **{name: (busy(name), None) for name in ("mix", "classifiers", "flow-ids", "vrfs")}}


def read_profile(profile: Path, program: Path) -> tuple[Counter[str], int]:
    """The instructions of each of the program's functions, and the calls of the pipeline."""
    costs: Counter[str] = Counter()
    calls = 0
    is_own = is_call = False
    function = callee = ""
    for line in profile.read_text(errors="replace").splitlines():
        key, _, value = line.partition("=")
        if key == "ob":
            is_own = Path(value).name == program.resolve().name
        elif key == "fn":
            function = value
        elif key == "cfn":
            callee = value
        elif key == "calls":
            # The next line holds what the callee cost, which is listed under the callee too.
            is_call = True
            calls += int(value.split()[0]) * (callee == PIPELINE)
        elif line[:1].isdigit():
            if is_own and not is_call:
                costs[function] += sum(map(int, line.split()[1:]))
            is_call = False
    return costs, calls


def count(rig: Rig, program: Path, work: Workload) -> dict[str, float]:
    """Instructions a packet by function, the costliest first."""
    with ExitStack() as cleanup:
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir=rig.directory)))
        router = Elsrd(program, replace(work, self_fed=True), None, rig.cpus, directory)
        router.arguments = ["--simd", "avx2"]
        router.wrapper = [
            "valgrind", "--tool=callgrind", "--fair-sched=yes", "--toggle-collect=worker_main",
            "--compress-strings=no", "--compress-pos=no",
            f"--callgrind-out-file={directory / 'profile'}"]
        write_traffic(rig, router)
        process = router.start(cleanup)
        with closing(Control(router.control_socket)) as control:
            process.wait_until(lambda: control.statistics()["rx"] >= PACKETS)
            statistics = control.statistics()
        process.child.send_signal(signal.SIGTERM)
        process.child.wait(START_TIMEOUT)
        if any(statistics["drops"].values()):
            raise ToolError(f"elsrd dropped frames: {statistics['drops']}")
        costs, calls = read_profile(directory / "profile", program)
    if not calls:
        raise ToolError(f"{program} has no symbol {PIPELINE}; it must not be stripped")
    worker = statistics["workers"][0]
    packets = calls * round(worker["packets"] / worker["bursts"])
    return {function: cost / packets for function, cost in costs.most_common()}


def count_all(rig: Rig, program: Path, names: list[str] | None) -> list[Json]:
    counts = []
    for name, (work, target) in WORKLOADS.items():
        if names is None or name in names:
            functions = count(rig, program, work)
            counts.append({"name": name, "instructions": round(sum(functions.values()), 1),
                           "target": target, "functions": {
                               function: round(cost, 1) for function, cost in functions.items()
                               if cost >= 1}})
    if not counts:
        raise ToolError(f"instructions are counted for these cases only: {', '.join(WORKLOADS)}")
    return counts


def format_counts(counts: list[Json]) -> str:
    def verdict(each: Json) -> str:
        if each["target"] is None:
            return ""
        return f"{each['target']}: {'met' if each['instructions'] <= each['target'] else 'missed'}"

    rows = [[each["name"], f"{each['instructions']:.0f}", verdict(each),
             ", ".join(f"{function} {cost:.0f}" for function, cost in each["functions"].items())]
            for each in counts]
    return "\n".join(["instructions: a packet, in elsrd's own code, with AVX2",
                      *columns([["case", "count", "target", "by function"], *rows])]) + "\n"
