"""Calendar dates as people and spreadsheets spell them, as days after 1970-01-01."""

import datetime as dt
import re
from functools import lru_cache

import numpy as np

from hhjax.errors import InputError
from hhjax.readers.words import fold

EPOCH = dt.date(1970, 1, 1).toordinal()

_MONTHS = (
    r"jan\w*|ene(ro)?|gen(naio)?|sty\w*",
    r"fe[bv]\w*|lut\w*",
    r"mar(ch|s|z\w*|ca|co)?|maerz|mrz|maart|mrt",
    r"a[pvb]r\w*|kwi\w*",
    r"ma[yij][oa]?|mag(gio)?|mei",
    r"jun[eih]?o?|juin|giu(gno)?|cze\w*",
    r"jul[yih]?o?|juil\w*|lug(lio)?|lip\w*",
    r"aug\w*|aout?|ago(sto)?|sie\w*",
    r"sep\w*|set(te?|emb\w*)?|wrz\w*",
    r"o[ckt]t\w*|out(ubro)?|paz\w*",
    r"nov\w*|lis\w*",
    r"de[czs](emb\w*)?|dic(i?embre)?|gru\w*",
)
_MONTH = re.compile("|".join(f"(?P<m{n}>{names})" for n, names in enumerate(_MONTHS, start=1)))
_PLAIN_NUMBER = re.compile(r"-?\d{1,7}(\.\d+)?")
_TIME = re.compile(r"(?i)(t|,? )\d\d?:\d\d.*$|t\d{6}z?$")
_NUMERIC = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4})([-/. 年]) ?(\d\d?)[-/. 月] ?(\d{1,4})[.日]?")
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def day_number(year: int, month: int, day: int) -> float:
    """NaN where the calendar has no such date."""
    try:
        return dt.date(year, month, day).toordinal() - EPOCH
    except (ValueError, OverflowError):
        return np.nan


def to_date(day: float) -> dt.date:
    return dt.date.fromordinal(int(day) + EPOCH)


def month_number(word: str) -> int | None:
    match = _MONTH.fullmatch(fold(word))
    return int(str(match.lastgroup)[1:]) if match else None


@lru_cache(maxsize=65536)
def readings(text: str) -> dict[str, float]:
    """The day under each order of its parts. Empty unless the text has the shape of a date."""
    if not 5 < len(text) < 60 or _PLAIN_NUMBER.fullmatch(text):
        return {}
    text = _TIME.sub("", text).replace("–", "-").replace("‐", "-").replace("‑", "-")
    if match := re.fullmatch(r"((?:18|19|20)\d\d)([01]\d)([0-3]\d)(\.0)?", text):
        return {"fixed": day_number(*map(int, match.groups()[:3]))}
    if (match := _NUMERIC.fullmatch(text)) and not month_number(text.split()[0]):
        parts = match[1], match[3], match[4]
        if len(parts[0]) == 4 and len(parts[2]) <= 2:
            return {"fixed": day_number(*map(int, parts))}
        if len(parts[0]) > 2 or len(parts[2]) not in (2, 4):
            return {}
        orders = list(_ORDERS)[: 3 if len(parts[0]) == len(parts[2]) else 2]
        if match[2] == ".":  # nobody who puts the month first writes points
            orders.remove("month-first")
        places = {order: [parts[place] for place in _ORDERS[order]] for order in orders}
        return {o: day_number(_year(y), int(m), int(d)) for o, (y, m, d) in places.items()}
    return _with_month_name(text)


def _with_month_name(text: str) -> dict[str, float]:
    numbers = re.findall(r"\d+", text)
    if len(numbers) != 2:
        return {}
    months = [month for word in fold(text).split() if (month := month_number(word))]
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if not months or len(day) > 2 or len(year) not in (2, 4) or len(fold(text).split()) > 6:
        return {}
    return {"fixed": day_number(_year(year), months[-1], int(day))}


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year < 69 else 1900)


def to_days(texts: list[str], order: str | None, flag: str) -> tuple[np.ndarray, list[str]]:
    """Each text's day or NaN, in the one order that the whole column allows, with notes."""
    parsed = [readings(text) for text in texts]
    open_ones = [(text, r) for text, r in zip(texts, parsed, strict=True) if r and "fixed" not in r]
    notes = []
    if open_ones:
        order = order or _order(open_ones, flag)
        notes.append(f"Dates such as {open_ones[0][0]} were read {order.replace('-', ' ')}.")
    return np.array([r.get("fixed", r.get(str(order), np.nan)) for r in parsed]), notes


def _order(dates: list[tuple[str, dict[str, float]]], flag: str) -> str:
    days = {order: np.array([r.get(order, np.nan) for _, r in dates]) for order in _ORDERS}
    valid = {order: np.isfinite(days[order]).sum() for order in _ORDERS}
    best = [order for order in _ORDERS if valid[order] == max(valid.values())]
    if best[-1] == "year-first" and len(best) > 1 and valid["year-first"]:
        spans = [np.nanmax(days[order]) - np.nanmin(days[order]) for order in best]
        if 5 * spans[-1] < min(spans[:-1]):  # 20-03-01, 20-03-02 are not a year apart
            return "year-first"
    if best[:2] == ["day-first", "month-first"]:
        for text, reading in dates:
            one, other = reading.get("day-first", np.nan), reading.get("month-first", np.nan)
            if abs(one - other) > 0:
                raise InputError(
                    f"The date {text} may be {to_date(one)} or {to_date(other)}, and no other date "
                    f"settles it. Give {flag} day-first or {flag} month-first."
                )
    return best[0]
