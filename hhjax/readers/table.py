"""The table inside a sheet: its header, its rows, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from hhjax.errors import InputError, unknown
from hhjax.readers.dates import readings
from hhjax.readers.files import Sheet, Source, load
from hhjax.readers.numbers import evident_mark, is_missing, is_number, to_number
from hhjax.readers.words import matching, meanings

T = TypeVar("T")
_SAMPLE = 200  # rows or values that are looked at to tell what a column holds


class NoSuchTable(InputError):
    """The sheet holds nothing of the kind asked for, so another sheet may."""


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells under distinct names. Selections of its rows share its `notes`."""

    names: list[str]
    cells: np.ndarray
    lines: np.ndarray  # each row's number in the file
    title: str = ""
    separator: str = ""
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.cells[:, self._places[name]]

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def rows(self, keep: np.ndarray) -> "Table":
        return replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def distinct(self, name: str) -> list[str]:
        return list(pd.unique(self[name]))

    def holds(self, name: str, value: str) -> np.ndarray:
        """The rows whose cell is `value`, forgiving case, accents and leading zeros."""
        values = self.distinct(name)
        found = matching(value, values)
        if not found and value.isdecimal():
            found = [other for other in values if other.lstrip("0") == value.lstrip("0") and other]
        return pd.Series(self[name], dtype=object).isin(found).to_numpy()

    def kind(self, name: str) -> str:
        """What most of the column holds: "number", "date", "text" or "missing"."""
        return _common_kind(_spread(pd.unique(self[name])))

    def column(self, wanted: str) -> str:
        """The name that the user means."""
        if found := matching(wanted, self.names):
            return found[0]
        raise unknown("column", wanted, self.names)

    def where(self, conditions: Mapping[str, object] | None) -> "Table":
        table = self
        for wanted, value in (conditions or {}).items():
            name = table.column(wanted)
            keep = table.holds(name, str(value))
            if not keep.any():
                raise unknown(f"row whose {name} is", value, table.distinct(name))
            table = table.rows(keep)
            self.notes.append(f"Only rows whose {name!r} is {table[name][0]!r} were read.")
        return table

    def numbers(self, name: str, mark: str) -> np.ndarray:
        """The column's values, with NaN where missing. Any other text is an error."""
        codes, texts = pd.factorize(self[name])
        values = np.array([to_number(text, mark) for text in texts], dtype=float)
        for code in np.flatnonzero(np.isnan(values)):
            if not is_missing(texts[code]):
                raise InputError(
                    f"Row {self.lines[np.argmax(codes == code)]} has {texts[code][:40]!r} for "
                    f"{name!r}, which is not a number. Correct it, or empty it if it is unknown."
                )
        return values[codes]

    def decimal_mark(self, names: Iterable[str], remedy: str) -> str:
        """The mark in these columns, from their own numbers, or else from the rest of the file."""
        texts = [text for name in names for text in self.distinct(name) if is_number(text)]
        marked = [text for text in texts if "." in text or "," in text]
        if not marked:
            return "point"
        example = marked[0]
        grouping, decimal = ("comma", "point") if "." in example else ("point", "comma")
        mark = evident_mark(_spread(marked, 5000))
        if mark is None and all(text.endswith("000") for text in texts):
            mark = decimal
        if mark is None and any(text.isdecimal() and text != "0" for text in texts):
            mark = grouping  # decimals beside whole numbers would not all have three places
        mark = mark or evident_mark(_spread(self.cells.ravel(), 20_000))
        if mark is None and (self.separator == ";") == (grouping == "comma"):
            mark = grouping
        if mark is None:
            raise InputError(
                f"The number {example} may be {to_number(example, grouping):.0f} or "
                f"{to_number(example, decimal):g}, and no other number settles it. {remedy}"
            )
        if mark == "comma" or "," in example:
            self.notes.append(f"Numbers such as {example} were read with a decimal {mark}.")
        return mark


def from_sheets(source: Source, sheet: str | None, flag: str, read: Callable[[Table], T]) -> T:
    """`read` applied to the named sheet, or to the only one that it succeeds on."""
    sheets = {each.name: each for each in load(source)}
    if sheet is not None:
        if "" in sheets:
            raise InputError(f"Only a workbook has sheets. Leave out {flag}.")
        if not (found := matching(str(sheet), list(sheets))):
            raise unknown("sheet", sheet, sheets)
        sheets = {found[0]: sheets[found[0]]}
    if len(sheets) == 1:
        return read(find_table(*sheets.values()))
    results, errors = {}, {}
    for name, each in sheets.items():
        try:
            results[name] = read(find_table(each))
        except InputError as error:
            errors[name] = error
    if len(results) == 1:
        return next(iter(results.values()))
    if results:
        raise InputError(f"The sheets {listing(results)} can all be read. Choose one with {flag}.")
    telling = {name: e for name, e in errors.items() if not isinstance(e, NoSuchTable)} or errors
    causes = [f"In sheet {name!r}: {error}" for name, error in telling.items()]
    raise InputError(" ".join(causes[:3]) + (f" Choose a sheet with {flag}." * (len(causes) > 1)))


def find_table(sheet: Sheet) -> Table:
    """Leave out titles, empty rows and columns, comments and repeats of the header."""
    filled = sheet.cells != ""
    lines = np.flatnonzero(filled.any(axis=1))
    cells = sheet.cells[np.ix_(lines, np.flatnonzero(filled.any(axis=0)))]
    if not cells.size:
        raise NoSuchTable("The table is empty. Give one with a header and rows.")
    notes = [*sheet.notes, *([f"The sheet {sheet.name!r} was read."] if sheet.name else [])]
    header, first = (0, 1) if sheet.has_header else _header(cells)
    above = cells[: first if header is None else header]
    if len(above):
        notes.append(f"The table starts in row {lines[len(above)] + 1}, below a title.")
    body, lines = cells[first:], lines[first:] + (not sheet.has_header)
    given = [""] * cells.shape[1] if header is None else list(cells[header])
    keep = np.array([not row.startswith("# ") for row in body[:, 0]], dtype=bool)
    keep &= (body != np.array(given, dtype=object)).any(axis=1)
    if not keep.any():
        raise NoSuchTable("The table has a header and no rows. Give a file with data.")
    if sheet.separator and header is not None:
        given = _aligned(given, body[keep], lines[keep], sheet.separator)
    title = " ".join([sheet.name, *above[above != ""]]).strip()
    return Table(_distinct(given), body[keep], lines[keep], title, sheet.separator, notes)


def _header(cells: np.ndarray) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of data.

    A header is a well-filled row with words where the rows below have numbers or dates.
    """
    top = np.vectorize(_kind, otypes=[object])(cells[:_SAMPLE, :_SAMPLE])
    usual = np.array([_common_kind(_spread(column)) for column in cells.T[:_SAMPLE]], dtype=object)
    fill = (cells[:_SAMPLE, :_SAMPLE] != "").sum(axis=1)
    valued = (usual == "number") | (usual == "date")
    fits = (top == usual)[:, valued].sum(axis=1)
    clashes = ((top != usual) & (top != "missing"))[:, valued].sum(axis=1)
    is_data = (fits > 0) & (fits >= clashes)
    full = fill >= 0.6 * (np.median(fill[is_data]) if is_data.any() else fill.max())
    tags = np.array([all(cell[:1] in "#" for cell in row) for row in cells[:_SAMPLE, :_SAMPLE]])
    candidates = np.flatnonzero(full & (clashes > fits) & ~tags)
    rows_below = (
        np.add.reduceat(is_data.astype(int), candidates) if len(candidates) else np.zeros(1)
    )
    first = int(np.argmax(is_data & full if (is_data & full).any() else fill == fill.max()))
    if rows_below.max() and is_data[: candidates[rows_below.argmax()]].sum() <= len(top) / 2:
        chosen = cells[candidates[rows_below.argmax()]]
        row = next(int(row) for row in candidates if (cells[row] == chosen).all())
        return row, row + 1 + bool(tags[row + 1])
    numbered = [re.fullmatch(r"\D*(\d+)\D*", cell) for cell in cells[first] if cell]
    steps = np.diff([int(match[1][:9]) for match in numbered if match])
    counts_up = len(steps) >= 2 and (steps[-3:] == 1).all() and "date" not in top[first]
    if is_data[first] and not (counts_up and "text" in top[first]):
        return None, first
    return first, first + 1


def _aligned(names: list[str], body: np.ndarray, lines: np.ndarray, separator: str) -> list[str]:
    """The header over its own columns. Cells beyond it mean that the rows were cut wrongly."""
    width = max((place + 1 for place, name in enumerate(names) if name), default=0)
    if width == len(names):
        return names
    beyond = body[:, width] != ""
    if beyond.all() and list(body[:3, 0]) == ["1", "2", "3"] and width == len(names) - 1:
        return ["", *names[:-1]]  # R writes no name above its row numbers
    for row in np.flatnonzero(beyond)[:_SAMPLE]:
        if separator == "," and is_number(body[row, width]) and _kind(body[row, 0]) != "missing":
            raise InputError(
                f"Row {lines[row]} has more cells than the header has names. If a comma stands "
                "inside a number or a name, put that cell in quotation marks."
            )
    return names


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for place, name in enumerate(names, start=1):
        name = name.removeprefix("#").strip() or f"column {place}"
        while name in seen:
            name = f"{name} (column {place})"
        seen[name] += 1
        distinct.append(name)
    return distinct


def _kind(text: str) -> str:
    if is_missing(text):
        return "missing"
    if any(np.isfinite(day) for day in readings(text).values()):
        return "date"
    if is_number(text):
        return "number"
    return "date" if re.fullmatch(r"(?i)\d{4}[-/ ]?k?w? ?\d\d?", text) else "text"


def _common_kind(texts: Iterable[str]) -> str:
    kinds = Counter(map(_kind, texts))
    del kinds["missing"]
    # A short table may have as many words, in its header and legend, as it has values.
    return max(kinds, key=lambda kind: kinds[kind] * (1 + (kind != "text")), default="missing")


def _spread(values: "np.ndarray | list[str]", size: int = _SAMPLE) -> "np.ndarray | list[str]":
    return values[:: len(values) // size + 1]


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, in quotes."""
    shown = [repr(str(name)[:60]) for name in names]
    if len(shown) > most:
        return f"{', '.join(shown[:most])} and {len(shown) - most} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def named(table: Table, meaning: str) -> list[str]:
    """The columns whose name has this meaning."""
    return [name for name in table.names if meaning in meanings(name)]
