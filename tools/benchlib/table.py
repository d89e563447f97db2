"""A case's results as text."""

from elsrlib import Json


# Below this the generator may be what sets the rate.
IDLE_ENOUGH = 0.10
# How far the two runs of testpmd may differ on a quiet machine.
CONTROL_TOLERANCE = 0.06


def format_ratio(ratio: Json | None) -> str:
    return "{median:.2f} ({q1:.2f}-{q3:.2f})".format(**ratio) if ratio else "-"


def output_verdict(entrant: Json) -> str:
    notes = [f"WRONG: {fault}" for fault in entrant["faults"]] or ["ok"]
    notes += entrant["remarks"]
    if entrant["lost"]:
        notes.append(f"{entrant['lost']} lost")
    if entrant["patches_per_second"] is not None:
        notes.append(f"{entrant['patches_per_second']:.0f} patches/s")
    if entrant["generator_idle"] is not None and entrant["generator_idle"] < IDLE_ENOUGH:
        notes.append("generator near its limit")
    if entrant["name"].endswith("-control") and entrant["ratio"] and (
            abs(entrant["ratio"]["median"] - 1) > CONTROL_TOLERANCE):
        notes.append("TOO NOISY to quote this case")
    return "; ".join(notes)


def entrant_row(entrant: Json) -> list[str]:
    idle = entrant["generator_idle"]
    return [entrant["name"], entrant["burst"],
            f"{entrant['mpps']['median']:.1f}" if entrant["mpps"] else "-",
            format_ratio(entrant["ratio"]), "-" if idle is None else f"{idle:.0%}",
            f"{entrant['forwarding_cycles']:.0f}" if entrant["forwarding_cycles"] else "-",
            output_verdict(entrant)]


def paced_row(entrant: Json) -> list[str]:
    latency = entrant["half_load_latency_ns"]
    return [entrant["name"], f"{entrant['no_drop_mpps']:.1f}",
            *(f"{latency[key] / 1000:.1f}" if latency else "-" for key in ("p50", "p99"))]


def comparison_row(comparison: Json) -> list[str]:
    distances = [f"{name} {found['ratio']['median']:.2f} in {found['rounds']} rounds"
                 for name, found in comparison["distances"].items()]
    verdict = ""
    if comparison["met"] is not None:
        verdict = f"target {comparison['target']:.2f}: {'met' if comparison['met'] else 'missed'}"
    return [f"{comparison['entrant']} / {comparison['against']}",
            format_ratio(comparison["ratio"]), ", ".join(distances), verdict]


def columns(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def format_case(case: Json) -> str:
    header = ["router", "burst", "Mpps", f"/ {case['baseline']} (quartiles)", "gen. idle",
              "cycles", "output"]
    lines = [f"{case['name']}: {case['title']}",
             *columns([header, *map(entrant_row, case["entrants"])])]
    if paced := [each for each in case["entrants"] if each["no_drop_mpps"] is not None]:
        lines += ["", *columns([["router", "no-drop Mpps", "µs at half of it: median", "99%"],
                                *map(paced_row, paced)])]
    if case["comparisons"]:
        lines += ["", *columns([comparison_row(each) for each in case["comparisons"]])]
    return "\n".join(lines) + "\n"
