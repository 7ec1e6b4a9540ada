"""Draws lookup times as an SVG bar chart."""
from measure import Figures

PANELS = [("hit", "Present keys"), ("absent", "Absent keys"),
          ("chained", "Each lookup waits for the last")]
ENGINES = [("fksdb", "fksdb"), ("tinycdb", "tinycdb"), ("lmdb", "LMDB"), ("mtbl", "mtbl")]
LEFT, BARS, WIDTH, ROW = 130, 500, 720, 20


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{words}</text>'


def draw(figures: Figures, title: str) -> str:
    scale = BARS / max(figures[engine, work] for engine, _ in ENGINES for work, _ in PANELS)
    shapes = [text(16, 26, title, ' font-size="15" font-weight="bold"')]
    y = 36
    for work, heading in PANELS:
        bars = [(name, figures[engine, work]) for engine, name in ENGINES]
        if work == "hit":
            bars.insert(0, ("fksdb, batched", figures["fksdb", "batch"]))
        y += ROW + 6
        shapes.append(text(16, y, heading, ' font-weight="bold"'))
        for name, time in bars:
            y += ROW
            colour = "#1f6feb" if name.startswith("fksdb") else "#9aa4af"
            shapes += [text(LEFT - 8, y, name, ' text-anchor="end"'),
                       f'<rect x="{LEFT}" y="{y - 12}" width="{time * scale:.1f}" height="15" '
                       f'fill="{colour}"/>',
                       text(LEFT + time * scale + 6, y, f"{time:,.0f} ns")]
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + 18}" '
                      'font-family="sans-serif" font-size="13" fill="#1f2328">',
                      '<rect width="100%" height="100%" fill="#ffffff"/>', *shapes, "</svg>\n"])
