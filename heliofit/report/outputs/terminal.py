"""The summary in the terminal."""

from collections.abc import Iterable
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from heliofit.report.document import Block, Document, Items, Table
from heliofit.report.names import plain
from heliofit.report.own_words import Display


def print_document(document: Document, file: TextIO | None = None) -> None:
    """The brief part of each section, with the warnings last."""
    # Users' text is never read as markup, and a pipe gets wide lines.
    out = Console(file=file, markup=False, highlight=False, emoji=False, force_jupyter=False)
    if not out.is_terminal:
        out.width = 120
    displayed = Display(document.symbols)
    out.print(displayed(document.title), style="bold underline", end="\n\n")
    _print_blocks(out, displayed, document.banners, "bold red")
    for section in sorted(document.sections, key=lambda section: section.alert):
        _print_blocks(out, displayed, section.brief, "yellow" if section.alert else "")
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
            for line in block.lines:
                grid.add_row("!", Text(displayed(line)), style=style)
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
