"""Text for a terminal. What users and meters wrote is shown, never obeyed."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def printable_line(text: str) -> str:
    """For a meter's text, in which a line break is escaped too."""
    return printable(text).replace("\n", r"\n")


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say_table(headings: Sequence[str], rows: Sequence[Sequence[str]], align: str = "") -> None:
    """Columns are never cut to fit. `align` has < or > for each; the rest are to the left."""
    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, align.ljust(len(line), "<"), widths, strict=True)
        say("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def decimals_for(bound: float | None) -> int:
    """As many as give the bound two significant digits.

    >>> decimals_for(0.0332), decimals_for(1.7), decimals_for(250)
    (3, 1, 0)
    """
    return min(max(1 - math.floor(math.log10(bound)), 0), 6) if bound else 3


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal's standard error, and nothing in a pipe. Yields its setter."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    hidden = not sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda done: bar.update(task, completed=done)
