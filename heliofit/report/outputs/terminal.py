"""The summary in the terminal."""

from collections.abc import Iterable
from itertools import zip_longest
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from heliofit.report.document import Block, Document, Items, Table
from heliofit.report.names import plain
from heliofit.report.own_words import Display


def print_document(document: Document, file: TextIO | None = None) -> None:
    """The brief part of each section. Faults and doubts come before the figures, and other warnings after them."""
    # Users' text is never read as markup, and a pipe gets wide lines.
    out = Console(file=file, markup=False, highlight=False, emoji=False, force_jupyter=False)
    if not out.is_terminal:
        out.width = 120
    displayed = Display(document.symbols)
    out.print(displayed(document.title), style="bold underline", end="\n\n")
    _print_blocks(out, displayed, document.banners, "bold red")
    alerts = [block for section in document.sections if section.alert for block in section.brief]
    grave = [block for block in alerts if isinstance(block, Items) and block.tone == "doubt"]
    _print_blocks(out, displayed, grave, "yellow")
    for section in document.sections:
        if not section.alert:
            _print_blocks(out, displayed, section.brief, "")
    _print_blocks(out, displayed, [block for block in alerts if block not in grave], "yellow")
    if keys := [f"{plain(shown)} = {key}" for key, shown in displayed.used.items() if plain(shown) != key]:
        out.print(f"In the study: {'; '.join(keys)}.", style="dim", end="\n\n")


def _print_blocks(out: Console, displayed: Display, blocks: Iterable[Block], style: str) -> None:
    """Prints text, lists and tables; the rest is for the HTML report."""
    for block in blocks:
        if isinstance(block, str):
            out.print(displayed(block), style=style, end="\n\n")
        elif isinstance(block, Items):
            if block.heading:
                out.print(displayed(block.heading), style="bold")
            grid = RichTable.grid(padding=(0, 1))
            for line, code, reason in zip_longest(block.lines, block.codes, block.reasons):
                grid.add_row(
                    "!", Text.assemble(displayed(line), (f" [{code}]" if code else "", "dim")), style=style
                )
                if reason:
                    grid.add_row("", Text(displayed(reason)))
            out.print(grid, "")
        elif isinstance(block, Table):
            table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
            for i, column in enumerate(block.columns):
                table.add_column(
                    Text(displayed(column)), justify="left" if i < block.labels else "right", overflow="fold"
                )
            for row in block.rows:
                table.add_row(*(Text(displayed(cell)) for cell in row))
            out.print(displayed(block.caption), style="bold")
            out.print(table)
            out.print(f"{displayed(block.note)}\n" if block.note else "", style="dim")
