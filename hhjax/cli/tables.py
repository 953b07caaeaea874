"""A summary in the terminal. Users' text is never read as Rich markup."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hhjax.report import words


def print_summary(summary: Mapping[str, Any], truth: Mapping[str, float] | None = None) -> None:
    """Print warnings, estimates and diagnostics. `truth` adds a column, for synthetic data."""
    print_warnings(summary)
    estimates = words.with_companions(summary["parameters"], summary.get("derived", {}))
    print_table(*words.estimate_table(estimates, truth))
    _console().print(words.convergence(summary["diagnostics"]))


def print_warnings(summary: Mapping[str, Any]) -> None:
    for warning in summary.get("warnings", ()):
        _console().print(Text.assemble(("Warning: ", "bold yellow"), warning))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print rows of text under `columns`, with a name first in each."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        table.add_column(Text(column), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    _console().print(table, soft_wrap=False)


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
