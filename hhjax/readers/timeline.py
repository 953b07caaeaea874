"""Finding the time of each row: dates, weeks, months, their parts, or day numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from hhjax.errors import InputError
from hhjax.readers.dates import day_number, month_number, readings, to_days
from hhjax.readers.numbers import is_missing, to_number
from hhjax.readers.request import Request
from hhjax.readers.table import NoSuchTable, Table, listing, named
from hhjax.readers.weeks import month_ends, week_ends, year_and_number
from hhjax.readers.words import fold, meanings, names_whole, says_only


@dataclass(frozen=True)
class Timeline:
    """Each row's day, or NaN. A week or month is given by its last day."""

    days: np.ndarray
    columns: tuple[str, ...]
    unit: Literal["date", "week", "month"] = "date"
    dated: bool = True


def find_timeline(table: Table, request: Request) -> Timeline:
    """The first that the table has of: dates, date parts, weeks or months, and day numbers."""
    chosen = request.selection.date_column
    first = table.names[0]
    only_counts = len(table.names) == 1 and says_only(first, request.stream, "count", "new")
    if only_counts and table.kind(first) == "number":
        table.notes.append("There are no dates: the rows are taken as days 1, 2, and so on.")
        return Timeline(table.lines - table.lines[0] + 1.0, (), dated=False)
    names = [table.column(chosen)] if chosen else table.names
    timeline = (
        _dates(table, names, request)
        or _parts(table, names, request)
        or _numbered(table, names, request)
        or _day_numbers(table, names, chosen is not None)
    )
    if timeline is None:
        raise NoSuchTable(
            f"None of the columns {listing(names)} holds dates with a year, weeks or day numbers. "
            f"Write dates as 2020-09-01, or name their column with {request.flag('date_column')}."
        )
    _check_undated(table, timeline, request)
    return timeline


def _share(table: Table, name: str, test: Callable[[str], object]) -> float:
    """The share of a column's first entries that pass a test, leaving aside missing ones."""
    texts = pd.unique(table[name])[:200]
    passed = [bool(test(text)) for text in texts if not is_missing(text)]
    return sum(passed) / max(len(passed), 1)


def _dates(table: Table, names: list[str], request: Request) -> Timeline | None:
    found = [name for name in names if _share(table, name, readings) >= _enough(name)]
    # Eight-digit counts and identifiers can pass for dates.
    found = [name for name in found if not _misfits(table, name)]
    if not found:
        return _serial_dates(table, names)
    name = _likeliest(table, found, request)
    if len(table.distinct(name)) == 1 and len(table) > 1 and len(names) > 1:
        others = [other for other in names if other not in found]
        if weeks := _parts(table, others, request) or _numbered(table, others, request):
            return weeks  # the one date is that of publication
    codes, texts = pd.factorize(table[name])
    days, notes = to_days(list(texts), request.selection.date_order, request.flag("date_order"))
    table.notes.extend([f"Dates are from {name!r}.", *notes])
    return Timeline(days[codes], (name,))


def _enough(name: str) -> float:
    return 0.15 if "date" in meanings(name) else 0.5


def _misfits(table: Table, name: str) -> bool:
    digits = _share(table, name, str.isdecimal) > 0.5
    return digits and _share(table, name, lambda t: readings(t).get("fixed", 0) > -1e6) < 0.9


def _likeliest(table: Table, names: list[str], request: Request) -> str:
    def rank(name: str) -> tuple[bool, ...]:
        says = meanings(name)
        others = {"deaths", "quarantine", "aside"} - {request.stream}
        varies = sum(bool(readings(text)) for text in table.distinct(name)[:20]) > 1
        stream = request.stream != "cases" and request.stream in says
        plain = "date" in says and says_only(name, "date")
        return varies, not says & others, stream, plain, "week" not in says, "end" in says

    best = max(map(rank, names))
    first, *rivals = [name for name in names if rank(name) == best]
    if rivals := [name for name in rivals if (table[name] != table[first]).any()]:
        raise InputError(
            f"The columns {listing([first, *rivals])} all hold dates. "
            f"Choose one with {request.flag('date_column')}."
        )
    return first


def _serial_dates(table: Table, names: list[str]) -> Timeline | None:
    """Dates that have lost their format: a spreadsheet's days, or Unix time."""
    for name in (name for name in names if "date" in meanings(name)):
        values = _plain_numbers(table[name])
        if np.isnan(values).all():
            continue
        for what, per_day, origin in (
            ("a spreadsheet's day numbers", 1, -25569),
            ("Unix seconds", 86400, 0),
            ("Unix milliseconds", 86400_000, 0),
        ):
            days = np.floor(values / per_day) + origin
            if np.nanmin(days) > 3650 and np.nanmax(days) < 36500:
                table.notes.append(f"Dates are from {name!r}, which holds {what}.")
                return Timeline(days, (name,))
    return None


def _plain_numbers(texts: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    bare = (re.sub(r"(?i)^(day|week|k?w|d) ?|[.,]0+$", "", text) for text in distinct)
    return np.array([month_number(text[:12]) or to_number(text) for text in bare])[codes]


def _parts(table: Table, names: list[str], request: Request) -> Timeline | None:
    """A column of years beside one of weeks, or of months and perhaps days."""
    parts: dict[str, tuple[str, np.ndarray]] = {}
    for part, low, high in (
        ("year", 1800, 2100),
        ("month", 1, 12),
        ("day", 1, 31),
        ("week", 1, 53),
    ):
        for name in named(table, part):
            values = _plain_numbers(table[name])
            measures = meanings(name) & {"cases", "deaths", "quarantine", "rate", "new"}
            if not measures and np.mean((values >= low) & (values <= high)) > 0.5:
                parts.setdefault(part, (name, values))
    for wanted in (("year", "month", "day"), ("year", "week"), ("year", "month")):
        if all(part in parts for part in wanted) and any(parts[p][0] in names for p in wanted):
            columns = tuple(parts[part][0] for part in wanted)
            values = np.clip(np.nan_to_num([parts[part][1] for part in wanted]), 0, 9999)
            distinct, codes = np.unique(values.astype(int), axis=1, return_inverse=True)
            entries = [tuple(entry) for entry in distinct.T.tolist()]
            table.notes.append(f"Dates are from {listing(columns)}.")
            if "day" in wanted:
                return Timeline(np.array([day_number(*e) for e in entries])[codes], columns)
            if "week" in wanted:
                return Timeline(week_ends(entries, columns, table, request)[codes], columns, "week")
            return Timeline(month_ends(entries)[codes], columns, "month")
    return None


def _numbered(table: Table, names: list[str], request: Request) -> Timeline | None:
    """One column of weeks or months, such as 2020-W07 or 2020-07."""
    for name in sorted(names, key=lambda name: "week" not in meanings(name)):
        says = meanings(name)
        is_named = says & {"week", "month", "date"} and not says & {"cases", "deaths", "count"}
        if _share(table, name, year_and_number) < 0.5 or not (
            is_named or table.kind(name) != "number"
        ):
            continue
        codes, texts = pd.factorize(table[name])
        entries = [year_and_number(text) or (0, 0) for text in texts]
        numbers = {number for year, number in entries if year}
        letters = {re.sub(r"[\d ]", "", fold(text)) for text in texts if year_and_number(text)}
        table.notes.append(f"Dates are from {name!r}.")
        marked = letters & {"w", "kw", "wk", "week", "ew", "s"}
        if "week" in says or marked or max(numbers) > 12 or request.selection.week_system:
            return Timeline(week_ends(entries, (name,), table, request)[codes], (name,), "week")
        if "month" in says or any(letters) or len({year for year, _ in entries if year}) > 1:
            return Timeline(month_ends(entries)[codes], (name,), "month")
        raise InputError(
            f"{texts[0]} in {name!r} may be a week or a month. For weeks give "
            f"{request.flag('week_system')} iso or mmwr; for months, name the column 'month'."
        )
    return None


def _day_numbers(table: Table, names: list[str], chosen: bool) -> Timeline | None:
    def is_time(name: str) -> bool:
        says = meanings(name)
        measures = says & {"cases", "deaths", "quarantine", "rate", "new"}
        return bool(says & {"day", "date", "week"}) and (not measures or "onset" in fold(name))

    unnamed = names[:1] if names[0] == "column 1" and len(names) > 1 else []
    candidates = sorted(filter(is_time, names), key=lambda name: "week" in meanings(name))
    for name in names if chosen else candidates or unnamed:
        values = _plain_numbers(table[name])
        known = values[np.isfinite(values)]
        if len(known) < len(values) / 2 or (known % 1).any() or np.abs(known).max() > 500_000:
            continue
        if "week" in meanings(name) and "day" not in meanings(name):
            table.notes.append(f"There are no dates: week n of {name!r} ends on day 7n.")
            return Timeline(7 * values, (name,), "week", dated=False)
        table.notes.append(f"There are no dates: {name!r} holds day numbers.")
        return Timeline(values, (name,), dated=False)
    return None


def _check_undated(table: Table, timeline: Timeline, request: Request) -> None:
    """Totals, legends and blanks may lack a date. A mistyped date is an error."""
    undated = np.isnan(timeline.days)
    name = timeline.columns[-1]
    last = np.flatnonzero(~undated).max(initial=-1)
    for row in np.flatnonzero(undated):
        text = table[name][row]
        if is_missing(text) or any(map(names_whole, table.cells[row, :3])) or names_whole(text):
            continue
        in_table = row < last and (table.cells[row] != "").sum() > 1
        if in_table or readings(text) or re.fullmatch(r"[\d/.W-]+", text):
            entry = " ".join(table[column][row] for column in timeline.columns)
            hint = f", or give {request.flag('date_order')}" * ("day-first" in readings(text))
            raise InputError(
                f"Row {table.lines[row]} has {entry[:40]!r} for {name!r}, which is not a valid "
                f"{timeline.unit} when read like the others. Correct it{hint}."
            )
