"""The results as an SVG bar chart: a bar a router, a whisker for the quartiles."""

import re
from collections.abc import Iterator
from html import escape

from elsrlib import Json

WIDTH = 820
MARGIN = 16
BARS_LEFT = 250
BARS_WIDTH = 420
ROW = 18
HEADING = 34
COLORS = {"elsrd": "#1f6fb2", "testpmd": "#b4b9bf", "vpp": "#e08a1e", "ovs": "#4f9d69"}
REFERENCE_COLOR = "#8db8dd"


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(words)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, attributes: str) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" {attributes}/>'


def measured(case: Json) -> list[Json]:
    return [entrant for entrant in case["entrants"] if entrant["ratio"]]


def draw_bar(entrant: Json, top: float, scale: float) -> Iterator[str]:
    ratio = entrant["ratio"]
    color = COLORS.get(re.split("[-+]", entrant["name"])[0], REFERENCE_COLOR)
    figures = f"{ratio['median']:.2f}, {entrant['mpps']['median']:.1f} Mpps"
    yield text(BARS_LEFT - 8, top + 12, f"{entrant['name']}, burst {entrant['burst']}",
               'text-anchor="end"')
    yield (f'<rect x="{BARS_LEFT}" y="{top + 1:.0f}" width="{ratio["median"] * scale:.1f}" '
           f'height="{ROW - 4}" fill="{color}"/>')
    yield line(BARS_LEFT + ratio["q1"] * scale, top + 8, BARS_LEFT + ratio["q3"] * scale, top + 8,
               'stroke="#222"')
    yield text(BARS_LEFT + BARS_WIDTH + 12, top + 12,
               figures + (", WRONG" if entrant["faults"] else ""))


def draw_case(case: Json, top: float, scale: float) -> Iterator[str]:
    yield text(MARGIN, top + HEADING - 8, case["title"], 'font-weight="bold" font-size="13"')
    top += HEADING
    for number, entrant in enumerate(measured(case)):
        yield from draw_bar(entrant, top + number * ROW, scale)
    yield line(BARS_LEFT + scale, top, BARS_LEFT + scale, top + len(measured(case)) * ROW,
               'stroke="#666" stroke-dasharray="2 3"')


def draw(results: Json) -> str:
    cases = [case for case in results["cases"] if measured(case)]
    scale = BARS_WIDTH / max([1.0, *(entrant["ratio"]["q3"] for case in cases
                                     for entrant in measured(case))])
    parts = [text(MARGIN, 22, "Packet rate as a share of each group's first bar: median and "
                              f"quartiles of {results['rounds']} turns, "
                              f"{results['machine']['cpu']}")]
    top = 28
    for case in cases:
        parts += draw_case(case, top, scale)
        top += HEADING + len(measured(case)) * ROW
    height = top + MARGIN
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" '
        f'height="{height}" font-family="sans-serif" font-size="12" fill="#222">',
        '<rect width="100%" height="100%" fill="#fff"/>', *parts, "</svg>\n"])
