"""The summary in the terminal."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from heliofit.report.document import Block, Document, Items, Table


def console() -> Console:
    """Users' text is never read as markup, and a pipe gets wide lines."""
    terminal = Console(markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = 120
    return terminal


def print_document(document: Document) -> None:
    """The brief part of each section, with the warnings last."""
    console().print(document.title, style="bold underline", end="\n\n")
    print_blocks(document.banners, "bold red")
    for section in sorted(document.sections, key=lambda section: section.alert):
        print_blocks(section.brief, "yellow" if section.alert else "")


def print_blocks(blocks: Iterable[Block], style: str = "") -> None:
    """Prints text, lists and tables; the rest is for the HTML report."""
    out = console()
    for block in blocks:
        if isinstance(block, str):
            out.print(block, style=style, end="\n\n")
        elif isinstance(block, Items):
            grid = RichTable.grid(padding=(0, 1))
            for line in block.lines:
                grid.add_row("!", Text(line), style=style)
            out.print(grid, "")
        elif isinstance(block, Table):
            table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
            for i, column in enumerate(block.columns):
                table.add_column(
                    Text(column), justify="left" if i < block.labels else "right", overflow="fold"
                )
            for row in block.rows:
                table.add_row(*map(Text, row))
            out.print(block.caption, style="bold")
            out.print(table)
            out.print(f"{block.note}\n" if block.note else "", style="dim")
