"""The report: one HTML file that holds its own images."""

import base64
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from .decks import Run, format_cells
from .runs import Result

TITLE = (
    "Bound-Preserving Discontinuous Galerkin Methods for Conservative Phase Space Advection in "
    "Curvilinear Coordinates"
)
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #ccc; font-size: 1.25rem }
img { display: block; max-width: 100%; margin: 1rem auto }
nav ul { columns: 2 22rem; list-style: none; padding: 0 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0; font-size: .9rem;
        font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600 }
th, td { padding: .15rem .7rem; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
th { border-bottom: 1px solid #888 }
.reduced, .failed { padding: .5rem .8rem; border-left: 4px solid #e69f00; background: #fff7e6 }
.failed { border-color: #c0392b; background: #fdecea; white-space: pre-wrap }
summary { cursor: pointer; color: #555 }
"""


@dataclass(frozen=True)
class Item:
    """A table or a figure. `render` gets the results of `runs`, in order, and a path for an
    image, and returns HTML."""

    label: str  # the paper's: "Figure 4"
    title: str
    caption: str
    runs: Sequence[Run]
    render: Callable[[list[Result], Path], str]

    @property
    def key(self) -> str:
        return self.label.lower().replace(" ", "")


def table(caption: str, heads: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join([row("th", heads), *(row("td", cells) for cells in rows)])
    return f'<div class="scroll"><table><caption>{escape(caption)}</caption>\n{body}</table></div>'


def image(path: Path, description: str, width: int) -> str:
    data = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{escape(description)}" width="{width}" src="data:image/png;base64,{data}">'


def paragraph(text: str, kind: str = "") -> str:
    return (f'<p class="{kind}">' if kind else "<p>") + escape(text) + "</p>"


def resolution_note(runs: Iterable[Run]) -> str:
    grids = dict.fromkeys(
        f"{format_cells(run.cells)} cells for {format_cells(run.paper_cells)}"
        for run in runs
        if run.reduced
    )
    if not grids:
        return ""
    return paragraph(f"Below the paper's resolution: {'; '.join(grids)}.", "reduced")


def run_details(results: Sequence[Result]) -> str:
    if not results:
        return ""
    rows = {
        result.run.name: (
            result.run.name,
            result.summary["steps"],
            f"{result.summary['f_min']:.3g}",
            f"{result.summary['f_max']:.6g}",
            f"{result.summary['balance_error']:.1e}",
            result.summary["ranks"],
            f"{result.summary['seconds']['total']:.1f}",
        )
        for result in results
    }
    heads = ("directory", "steps", "least f", "greatest f", "balance error", "ranks", "seconds")
    return f"<details><summary>Runs</summary>{table('', heads, rows.values())}</details>"


def section(item: Item, body: str) -> str:
    heading = f'<h2 id="{item.key}">{item.label}. {escape(item.title)}</h2>'
    return "\n".join([heading, paragraph(item.caption), resolution_note(item.runs), body])


def write(path: Path, introduction: str, items: Sequence[Item], bodies: Sequence[str]) -> None:
    contents = "\n".join(
        f'<li><a href="#{item.key}">{item.label}</a>. {escape(item.title)}</li>' for item in items
    )
    sections = "\n".join(map(section, items, bodies))
    draft = path.with_suffix(".tmp")
    draft.write_text(
        f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The paper's experiments, run with Boltzlens</title>
<style>{STYLE}</style>
</head>
<body>
<h1>The paper's experiments, run with Boltzlens</h1>
<p>Tables and figures are numbered as in E. Endeve, C. D. Hauck, Y. Xing and A. Mezzacappa,
<cite>{TITLE}</cite>. Its Figure 2 is a sketch, and has no counterpart.</p>
{paragraph(introduction)}
<nav><ul>{contents}</ul></nav>
{sections}
</body>
</html>
""",
        encoding="utf-8",
    )
    draft.replace(path)
