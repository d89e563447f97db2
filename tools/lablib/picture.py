"""Draws the network once for each measurement, as one SVG."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from html import escape

from .measure import Measurement
from .topology import Loads, Port, Topology

WIDTH_MIN, MARGIN = 880, 24
COLUMN_MIN, ROW = 112, 58
HEADING, PANEL_HEADING, PANEL_FOOT, LEGEND = 70, 84, 30, 40
CHIP, CHIP_MIN = 8, 40
LEGEND_KINDS = {"fair": "its fair share", "over": "more than its share", "idle": "idle"}
EXPLANATIONS = {
    "none": "no entropy label",
    "bottom": "one pair, as deep as allowed",
    "rfc8662": "the example algorithm of RFC 8662",
    "optimal": "pairs where most routers can read them",
    "balanced": "pairs where paths fork",
}

# The picture brings its own background, so it is legible where the colour scheme is not passed on.
PALETTE = """
.page {{ fill: {page}; stroke: {rule} }} .rule {{ stroke: {rule} }}
text {{ fill: {ink} }} .note, text.idle {{ fill: {faint} }}
.node {{ fill: {box}; stroke: {faint} }} .shallow {{ fill: {mark}; stroke: {marked} }}
.reach {{ stroke: {marked} }} text.marked {{ fill: {marked} }} .tag {{ fill: {page} }}
path.fair, .tag.fair {{ stroke: {fair} }} path.over, .tag.over {{ stroke: {over} }}
path.idle {{ stroke: {faint} }}
text.fair, .pair {{ fill: {fair} }} text.over {{ fill: {over} }} text.on-pair {{ fill: {page} }}
"""
LIGHT = PALETTE.format(page="#ffffff", rule="#d5dae0", ink="#1c2128", faint="#667080",
                       box="#f1f3f6", mark="#fff0b8", marked="#8a6100", fair="#1668c9",
                       over="#d6361c")
DARK = PALETTE.format(page="#12161c", rule="#363d47", ink="#e8edf2", faint="#939eab",
                      box="#232a33", mark="#4a3a08", marked="#f0c24b", fair="#5aa9ff",
                      over="#ff7654")
STYLE = f"""
text {{ font-family: system-ui, "Segoe UI", Helvetica, Arial, sans-serif }}
path {{ fill: none }} path.idle {{ stroke-dasharray: 3 5 }}
{LIGHT}@media (prefers-color-scheme: dark) {{{DARK}}}
"""

Point = tuple[float, float]


def text(x: float, y: float, words: str, style: str = "", size: int = 13, anchor: str = "middle",
         bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return (f'<text x="{x:.0f}" y="{y + size * 0.35:.0f}" class="{style}" font-size="{size}" '
            f'text-anchor="{anchor}"{weight}>{escape(words)}</text>')


def box(x: float, y: float, width: float, height: float, style: str, radius: int = 5) -> str:
    """Centred on x and y."""
    return (f'<rect x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.0f}" '
            f'height="{height:.0f}" rx="{radius}" class="{style}"/>')


def stroke(path: str, style: str, width: float = 1) -> str:
    return f'<path d="{path}" class="{style}" stroke-width="{width:.1f}"/>'


def width_of(name: str) -> int:
    return max(CHIP_MIN, CHIP * len(name) + 14)


def grid(topology: Topology) -> dict[str, Point]:
    """The file's positions, or else a column for each hop from the first source."""
    if topology.positions:
        return dict(topology.positions)
    hops = topology.distances(topology.traffic[0].source, in_hops=True)
    positions: dict[str, Point] = {}

    def row_of_neighbours(node: str) -> float:
        rows = [positions[port.peer][1] for port in topology.ports(node) if port.peer in positions]
        return sum(rows) / max(len(rows), 1)

    for column in range(max(hops.values()) + 1):
        # Following the column before keeps links from crossing.
        nodes = sorted((node for node in topology.nodes if hops[node] == column),
                       key=row_of_neighbours)
        for row, node in enumerate(nodes):
            positions[node] = (column, row - (len(nodes) - 1) / 2)
    return positions


def fair_shares(topology: Topology) -> Loads:
    shares: Loads = defaultdict(float)
    for traffic in topology.traffic:
        for port, load in topology.even_loads([traffic.source, *traffic.segments,
                                               traffic.sink]).items():
            shares[port] += load / len(topology.traffic)
    return shares


@dataclass
class Load:
    """Of a link, in its busier direction."""
    share: float
    kind: str


class Picture:
    def __init__(self, topology: Topology):
        self.topology = topology
        self.fair = fair_shares(topology)
        deepest = max(router.erld for router in topology.routers.values())
        self.shallow = {name: router.erld for name, router in topology.routers.items()
                        if router.erld < deepest}

        cells = grid(topology)
        columns, rows = zip(*cells.values())
        span = max(max(columns) - min(columns), 1)
        inset = MARGIN + max(map(width_of, cells)) / 2
        self.width = max(WIDTH_MIN, span * (COLUMN_MIN + 2 * (inset - MARGIN) - CHIP_MIN)
                         + 2 * inset)
        # Parallel links bow out, above and below their nodes.
        bow = max(abs(self.bow(a)) for a, _ in topology.links)
        self.panel_height = PANEL_HEADING + (max(rows) - min(rows)) * ROW + 2 * bow + PANEL_FOOT
        self.points = {node: (inset + (column - min(columns)) * (self.width - 2 * inset) / span,
                              PANEL_HEADING + bow + (row - min(rows)) * ROW)
                       for node, (column, row) in cells.items()}

    def bow(self, port: Port) -> float:
        parallel = self.topology.between(port.node, port.peer)
        return (parallel.index(port) - (len(parallel) - 1) / 2) * 30

    def load(self, link: tuple[Port, Port], result: Measurement) -> Load:
        def is_over(port: Port) -> bool:
            # Chance alone seldom adds four standard deviations.
            expected = self.fair[port] * result.sent
            return result.packets[port] > expected * 1.1 + 4 * math.sqrt(expected)

        share = max(map(result.share, link))
        return Load(share, "over" if any(map(is_over, link)) else "fair" if share else "idle")

    def link(self, link: tuple[Port, Port], load: Load) -> tuple[str, str]:
        """The line, and its label."""
        (x1, y1), (x2, y2) = sorted(self.points[port.node] for port in link)
        bow = self.bow(link[0]) / (math.hypot(x2 - x1, y2 - y1) or 1)
        # Labels are wider than high, so they need more room side by side.
        dx, dy = 2 * (y1 - y2) * bow, (x2 - x1) * bow
        x, y = (x1 + x2) / 2 + dx, (y1 + y2) / 2 + dy
        line = stroke(f"M{x1:.0f} {y1:.0f}Q{x + dx:.0f} {y + dy:.0f} {x2:.0f} {y2:.0f}",
                      load.kind, 1.2 + 13 * min(load.share, 1))
        figure = f"{load.share:.0%}"
        return line, (box(x, y, 8.5 * len(figure) + 12, 19, f"tag {load.kind}", 4)
                      + text(x, y, figure, load.kind, 12, bold=load.kind != "idle"))

    def node(self, name: str) -> str:
        x, y = self.points[name]
        if name in self.shallow:
            return (box(x, y, max(width_of(name), 56), 42, "shallow")
                    + text(x, y - 8, name, bold=True)
                    + text(x, y + 9, f"ERLD {self.shallow[name]}", "marked", 11, bold=True))
        radius = 14 if name in self.topology.hosts else 5
        return box(x, y, width_of(name), 28, "node", radius) + text(x, y, name)

    def stack(self, labels: list[str]) -> list[str]:
        """The first traffic's stack, and how much of it a shallow router on its way can read."""
        edges = [self.width * 0.42]
        parts = [text(edges[0] - 8, 26, "stack", "note", 12, "end")]
        for label in labels:
            edges.append(edges[-1] + width_of(label))
            x, is_pair = (edges[-2] + edges[-1]) / 2, label in ("ELI", "EL")
            parts += [box(x, 26, width_of(label) - 3, 22, "pair" if is_pair else "node", 3),
                      text(x, 26, label, "on-pair" if is_pair else "", 12, bold=is_pair)]
        traffic = self.topology.traffic[0]
        ingress = self.topology.uplink(traffic.source).peer
        on_the_way = {port.peer
                      for port in self.topology.even_loads([ingress, traffic.segments[0]])}
        readers = sorted((erld, name) for name, erld in self.shallow.items() if name in on_the_way)
        if readers and readers[0][0] and labels:
            erld, name = readers[0]
            end = edges[min(erld, len(labels))]
            verdict = "finds the EL" if "EL" in labels[:erld] else "finds no EL"
            parts += [stroke(f"M{edges[0] + 2:.0f} 40v4H{end - 2:.0f}v-4", "reach", 1.5),
                      text(edges[0] + 2, 54, f"{name} reads {erld} deep, {verdict}", "marked", 11,
                           "start")]
        return parts

    def panel(self, result: Measurement) -> list[str]:
        loads = [self.load(link, result) for link in self.topology.links]
        kinds = Counter(load.kind for load in loads)
        verdict, style = "links: balanced", "fair"
        if kinds["over"]:
            verdict, style = f"links: {kinds['over']} overloaded, {kinds['idle']} idle", "over"
        if result.delivered < result.sent:
            verdict, style = f"{result.sent - result.delivered:,} flows lost", "over"
        lines, labels = zip(*map(self.link, self.topology.links, loads))
        return [
            stroke(f"M{MARGIN} 0H{self.width - MARGIN:.0f}", "rule"),
            text(MARGIN, 25, result.placement, "", 19, "start", bold=True),
            text(MARGIN, 47, EXPLANATIONS[result.placement], "note", 13, "start"),
            text(self.width - MARGIN, 26, verdict, style, 15, "end", bold=True),
            *self.stack(result.stacks[0]), *lines, *labels, *map(self.node, self.topology.nodes),
        ]

    def legend(self) -> list[str]:
        parts = [stroke(f"M{MARGIN} 0H{self.width - MARGIN:.0f}", "rule"),
                 text(self.width - MARGIN, 20, "ERLD: how many labels deep a router can read",
                      "note", 12, "end")]
        x = MARGIN
        for kind, words in LEGEND_KINDS.items():
            parts += [stroke(f"M{x} 20h28", kind, 1.2 if kind == "idle" else 6),
                      text(x + 36, 20, words, "note", 12, "start")]
            x += 60 + 7 * len(words)
        return parts

    def svg(self, results: list[Measurement]) -> str:
        height = HEADING + len(results) * self.panel_height + LEGEND
        title = "Where the entropy label sits decides which links carry the load"
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width:.0f}" '
            f'height="{height:.0f}" viewBox="0 0 {self.width:.0f} {height:.0f}" role="img">',
            f"<title>{title}</title>", f"<style>{STYLE}</style>",
            box(self.width / 2, height / 2, self.width - 1, height - 1, "page", 8),
            text(MARGIN, 27, title, "", 19, "start", bold=True),
            text(MARGIN, 51, f"Measured share of {results[0].sent:,} UDP flows on each link, "
                             f"through {len(self.topology.routers)} elsrd routers",
                 "note", 13, "start"),
        ]
        for index, group in enumerate([*map(self.panel, results), self.legend()]):
            parts += [f'<g transform="translate(0 {HEADING + index * self.panel_height:.0f})">',
                      *group, "</g>"]
        return "\n".join([*parts, "</svg>\n"])
