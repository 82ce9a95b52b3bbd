"""Blocks as a fragment of HTML, with no script and no style sheet."""

from collections.abc import Iterable
from html import escape

from masw_dist.report.document import Block, Grid, Paragraph
from masw_dist.report.palette import cell_style


def as_html(blocks: Iterable[Block]) -> str:
    return "<div>" + "".join(map(_block, blocks)) + "</div>"


def _block(block: Block | str) -> str:
    if isinstance(block, str):
        return escape(block).replace("\n", "<br>")
    if isinstance(block, Paragraph):
        heading = f"<b>{escape(block.heading)}</b>" if block.heading else ""
        return f"<p>{': '.join(filter(None, [heading, escape(block.text)]))}</p>"
    if isinstance(block, Grid):
        times = " &times;" if block.is_counted else ""
        lines = (f"<tr><td>{escape(label)}{times}</td>{''.join(map(_cell, arms))}</tr>" for label, arms in block.lines)
        return f'<table aria-label="Arm of each cluster, by period">{"".join(lines)}</table>'
    header = "".join(f"<th>{escape(name)}</th>" for name in block.header)
    rows = ("<tr>" + "".join(f"<td>{_block(cell)}</td>" for cell in row) + "</tr>" for row in block.rows)
    return f"<table><thead><tr>{header}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _cell(cell: str) -> str:
    return f'<td style="{cell_style(cell)};padding:1px 7px;text-align:center">{cell}</td>'
