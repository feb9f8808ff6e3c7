"""A document as one web page that prints well, with nothing to fetch."""

import base64
from html import escape

from dosefind.reports.chart import Chart
from dosefind.reports.document import (
    Block,
    Bullets,
    Document,
    Emphasis,
    Heading,
    Signatures,
    cell_text,
)
from dosefind.reports.pictures import chart_picture, flow_picture
from dosefind.tables.printed import Table

_STYLE = """
@page { size: A4; margin: 2cm; }
body { max-width: 17cm; margin: 1em auto; font: 10.5pt/1.35 system-ui, sans-serif; }
h1 { font-size: 16pt; } h2 { margin: 1.2em 0 0.4em; font-size: 12.5pt; break-after: avoid; }
table { width: 100%; margin-bottom: 1em; border-collapse: collapse; font-size: 9pt; }
caption { font-weight: 600; text-align: left; break-after: avoid; }
th, td { padding: 2px 5px; border: 1px solid #888; text-align: left; white-space: pre-line; }
table, tr, img, .signatures { break-inside: avoid; } img { width: 100%; } footer { font-size: 8pt; }
td.short { white-space: pre; }
.signatures table { table-layout: fixed; }
@media print { button { display: none; } }
"""


def to_page(document: Document) -> str:
    title = escape(document.title)
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f'<link rel="icon" href="data:,"><style>{_STYLE}</style><main>'
        f'<button onclick="print()">Print</button><h1>{title}</h1>'
        f"{''.join(map(_html, document.blocks))}</main>"
        f"<footer>{escape(document.footer)}</footer></html>"
    )


def _html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    if isinstance(block, Heading):
        return f"<h2>{escape(block.text)}</h2>"
    if isinstance(block, Emphasis):
        return f"<p><strong>{escape(block.text)}</strong></p>"
    if isinstance(block, Bullets):
        return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in block.items)}</ul>"
    if isinstance(block, Signatures):
        return f'<div class="signatures">{_html(block.table)}</div>'
    if isinstance(block, Table):
        head = "".join(f"<th>{escape(str(name))}</th>" for name in block.frame.columns)
        rows = (
            "".join(_cell(cell_text(cell)) for cell in row)
            for row in block.frame.to_numpy(dtype=object)
        )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        caption = f"<caption>{escape(block.caption)}</caption>"
        return f"<table>{caption}<thead><tr>{head}</tr></thead>{body}</table>"
    picture, words = (
        (chart_picture(block), block.title)
        if isinstance(block, Chart)
        else (flow_picture(block), "Flow chart")
    )
    return (
        f'<img alt="{escape(words)}" '
        f'src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
    )


def _cell(text: str) -> str:
    return f"<td{' class=short' * (len(text) < 20)}>{escape(text)}</td>"
