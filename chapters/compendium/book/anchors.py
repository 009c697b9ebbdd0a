"""Give each result and each printed value an anchor at the cell that computes it."""

import html
from copy import deepcopy

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from .markup import erratum_ref, plain, ref
from .results import SOURCES, Ledger, Result, compared, records, redrawn

DOWNLOADS = """<p class="result">To run this chapter,
<a href="../ruinlib-book.zip" download>download the notebooks</a> with their code and data, and
follow <a href="provenance.html#run-it-yourself">these two steps</a>.</p>"""


def annotate(chapter: str, notebook: NotebookNode, ledger: Ledger) -> NotebookNode:
    """A copy of the notebook with anchors before those cells, and permalinks after them."""
    notebook, cells = deepcopy(notebook), []
    # A redrawn figure is its own anchor.
    waiting = {n for n, r in ledger.results.items() if r.chapter == chapter and not r.redrawn}
    for cell in notebook.cells:
        names = [redrawn(cell), *(row["result"] for row in compared(cell))]
        results = [ledger.results[name] for name in dict.fromkeys(names) if name]
        if not results:
            cells.append(cell)
            continue
        for output in filter(records, cell.outputs):
            _anchor_rows(output)
        targets = "\n".join(f"({result.name})=" for result in results if result.name in waiting)
        waiting.difference_update(names)
        permalinks = "\n\n".join(_permalink(result, ledger) for result in results)
        cells += [new_markdown_cell(targets), cell, new_markdown_cell(permalinks)]
    notebook.cells = [*cells, new_markdown_cell(DOWNLOADS)]
    return notebook


def _anchor_rows(output: NotebookNode) -> None:
    heading, rule, *lines = output.data["text/markdown"].splitlines()
    lines = [
        line.replace("| ", f'| <span id="{html.escape(row["id"])}"></span>', 1)
        for line, row in zip(lines, records(output), strict=True)
    ]
    output.data["text/markdown"] = "\n".join([heading, rule, *lines])


def _permalink(result: Result, ledger: Ledger) -> str:
    parts = [
        f"{plain(result.item)} of {{cite:t}}`{SOURCES[result.source]}`",
        f"Permalink: {ref(result.name, result.name)}",
    ]
    if errata := ledger.errata_of(result.name):
        parts.append(f"Errata: {', '.join(map(erratum_ref, errata))}")
    # A block of HTML, which the PDF leaves out.
    download = f'<p> · <a href="../results/{result.name}.csv" download>Download CSV</a></p>'
    return f":::{{div}} result\n{' · '.join(parts)}\n\n{download if result.rows else ''}\n:::"
