"""Numbered weeks and months, and the days on which they end."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from epiweeks import Week

from hhjax.readers.dates import EPOCH, day_number, month_number
from hhjax.readers.request import Request
from hhjax.readers.table import Table
from hhjax.readers.words import fold

_YEAR, _WEEK = r"(?P<year>(?:18|19|20)\d\d)", r"(?P<week>\d\d?)"
_MARK = r"(?:k?w|wk|week|ew|s|m) ?"
_NUMBERED = (
    re.compile(rf"{_YEAR} ?(?:{_MARK})?{_WEEK}"),
    re.compile(rf"(?:{_MARK})?{_WEEK} {_YEAR}"),
)


def year_and_number(text: str) -> tuple[int, int] | None:
    """The parts of a week or month such as 2020-W07, 202007 or March 2020."""
    if not 5 < len(text) < 20 or not re.search(r"(18|19|20)\d\d", text):
        return None
    words = fold(text)
    if (match := re.fullmatch(rf"(\D+) {_YEAR}", words)) and (month := month_number(match[1])):
        return int(match["year"]), month
    match = _NUMBERED[0].fullmatch(words) or _NUMBERED[1].fullmatch(words)
    return (int(match["year"]), int(match["week"])) if match else None


def month_ends(entries: Sequence[tuple[int, ...]]) -> np.ndarray:
    ends = [
        day_number(y + m // 12, m % 12 + 1, 1) - 1 if 0 < m < 13 else np.nan for y, m in entries
    ]
    return np.array(ends)


def week_ends(
    entries: Sequence[tuple[int, ...]], columns: tuple[str, ...], table: Table, request: Request
) -> np.ndarray:
    def end(year: int, week: int, system: Literal["iso", "cdc"]) -> float:
        try:
            return Week(year, week, system).enddate().toordinal() - EPOCH
        except (ValueError, OverflowError):
            return np.nan

    ends = {
        "iso": np.array([end(year, week, "iso") for year, week in entries]),
        "mmwr": np.array([end(year, week, "cdc") for year, week in entries]),
    }
    valid = {system: np.isfinite(days).sum() for system, days in ends.items()}
    words = fold(" ".join([*columns, table.title]))
    # 1970-01-01 was a Thursday, so day 3 is a Sunday and day 4 a Monday.
    limits = {day % 7 for day in (request.start, request.end + 1) if np.isfinite(day)}
    if system := request.selection.week_system:
        reason = "as asked"
    elif valid["iso"] != valid["mmwr"]:
        system, reason = "iso" if valid["iso"] > valid["mmwr"] else "mmwr", "as week 53 shows"
    elif match := re.search(r"\b(iso|mmwr|epi)( ?(week|year)|\b)", words):
        system, reason = "iso" if match[1] == "iso" else "mmwr", "as they are named"
    elif len(columns) == 1 or not re.search(r"\bweek\b", fold(columns[1])):
        system, reason = "iso", "as is usual in this form"
    elif limits == {4}:
        system, reason = "iso", "which fit the dates asked for"
    else:
        system, reason = "mmwr", "as is usual for columns named year and week"
    days = "Monday to Sunday" if system == "iso" else "Sunday to Saturday"
    table.notes.append(
        f"Weeks are {system.upper()} weeks, {days}, {reason}; "
        f"{request.flag('week_system')} sets this."
    )
    return ends[system]
