"""Choosing the column, or the stacked indicator, that holds the counts."""

import re

import numpy as np
import pandas as pd

from hhjax.errors import InputError, unknown
from hhjax.readers.cumulative import looks_cumulative
from hhjax.readers.header import spread
from hhjax.readers.numbers import is_number, to_number
from hhjax.readers.request import Request
from hhjax.readers.table import NoSuchTable, Table, listing
from hhjax.readers.timeline import Timeline
from hhjax.readers.words import beyond, fold, matching, meanings, says_only

_MEASURES = frozenset({"cases", "deaths", "quarantine", "other measure"})
_COUNTED = frozenset({"count", "new", "cumulative", "total"})
_TIME = frozenset({"date", "day", "week", "month", "year"})
_FRACTION = re.compile(r"[.,](?!\d{3}$|0+$)\d+$")
_STOCK_PER_CASE = 10  # a stay lasts about this many days, and most who stay are not infected
_STOCK = re.compile(
    r"\b(in|under|en|w|na) (home |self )?(quarant|isol|cuarent|kwarant)"
    r"|\b(current\w*|active|now|stock|aktuell\w*|objet\w+|domiciliare|contacts?|kontakt\w*)\b"
)


def rank(name: str, stream: str) -> tuple[int, int, bool]:
    """How well a name fits the stream: first by what it measures, then new before cumulative."""
    says = meanings(re.sub(r"(?i)positive[ _]?tests?|tests?(ed)?[ _]?positive", "positive", name))
    rivals = _MEASURES - {stream, "cases"}  # "deaths among cases" are deaths
    if "rate" in says:
        fit = 0
    elif says & rivals or (stream not in says and "cases" in says):
        fit = 1
    elif stream in says:
        fit = 4
    else:
        fit = 3 if says & _COUNTED and says_only(name, *sorted(_COUNTED), "day", "week") else 2
    novelty = 0 if "cumulative" in says else 3 if "new" in says else 1 if "total" in says else 2
    return fit, novelty, says_only(name, stream, *sorted(_COUNTED))


def _best_named(names: list[str], stream: str) -> list[str]:
    """The word "new" decides only within one subject: New York is no better named than Texas."""
    ranks = {name: rank(name, stream) for name in names}
    fit, _, is_plain = best = max(ranks.values())
    found = [name for name in names if ranks[name] == best]
    if is_plain or fit < 2:
        return found
    subject = {name: beyond(name, stream, *sorted(_COUNTED)) for name in names}
    settled = {subject[name] for name in found}
    rivals = [name for name in names if ranks[name][0] == fit and ranks[name][1] > 0]
    return found + [name for name in rivals if subject[name] not in settled]


def describes_rows(name: str) -> bool:
    """Whether the name is that of a code, a coordinate, an age or a part of the date."""
    says = meanings(name)
    if says & (_MEASURES | {"rate"}):
        is_date = "date" in says and not re.search(r"\b(by|to|per|nach)\b", fold(name))
        return "identifier" in says or is_date
    if says & _COUNTED and not says & {"identifier", "attribute"}:
        return bool(says & _TIME) and says_only(name, *sorted(_TIME), "count")
    is_age = "person" in says and not re.search(r"\d", name)  # "age 0-4" heads counts
    return is_age or bool(says & (_TIME | {"identifier", "attribute"}))


def count_column(
    table: Table, timeline: Timeline, request: Request, skip: str | None
) -> str | None:
    """The column of counts, other than `skip`, or None where each row is one case."""
    wanted = request.selection.column
    if wanted is not None and matching(wanted, table.names):
        if (name := table.column(wanted)) in timeline.columns:
            raise InputError(f"{name!r} holds the dates. Give {request.flag('column')} the counts.")
        return name
    others = [name for name in table.names if name not in timeline.columns]
    repeats = len(table) > len(np.unique(timeline.days))
    names = [name for name in others if name != skip and _may_count(table, name, repeats)]
    counted = [n for n in names if rank(n, request.stream)[0] > 2 and not _has_fractions(table, n)]
    names = counted or names  # "incidence" may name counts or a rate
    best = max((rank(name, request.stream) for name in names), default=(-1, 0, False))
    of_people = any(meanings(name) & {"identifier", "person"} for name in others)
    if best[0] < 3 and _is_line_list(table, timeline, names, of_people, repeats):
        return None
    if wanted is not None and not any(table.holds(name, wanted).any() for name in others):
        raise unknown("column", wanted, names or table.names)
    if not names:
        raise NoSuchTable(
            f"None of the columns {listing(table.names)} holds counts. "
            f"Name the one that does with {request.flag('column')}."
        )
    names = _best_named(names, request.stream)
    if best[0] == 1 and request.stream != "cases" and wanted is None:
        raise InputError(
            f"No column is named as {request.stream}; there is {listing(names)}. "
            f"Name the one to read with {request.flag('column')}."
        )
    return _only(table, timeline, names, request)


def _has_fractions(table: Table, name: str) -> bool:
    fractions = [bool(_FRACTION.search(text)) for text in spread(table[name]) if text]
    return sum(fractions) > len(fractions) / 2


def _may_count(table: Table, name: str, repeats: bool) -> bool:
    if describes_rows(name):
        return False
    says, kind = meanings(name), table.kind(name)
    if kind != "number":  # a column named as counts is not passed over for its typing errors
        is_named = says & (_COUNTED | {"cases"}) and says_only(name, "cases", *sorted(_COUNTED))
        is_named = is_named and kind != "date"
        return bool(is_named) and (not repeats or any(map(is_number, table.distinct(name)[:50])))
    if "count" in says or "cases" in fold(name) or not (repeats or name == "column 1"):
        return True
    first = int(table[name][0] != "0")
    return any(text != str(number) for number, text in enumerate(table[name], start=first))


def _is_line_list(
    table: Table, timeline: Timeline, numeric: list[str], of_people: bool, repeats: bool
) -> bool:
    """Rows are cases where nothing else tells apart the rows of one date."""
    rows_a_day = np.unique(timeline.days, return_counts=True)[1]
    if (
        len(rows_a_day) > 9
        and len(set(rows_a_day)) == 1
        and np.std(np.diff(np.unique(timeline.days))) == 0
    ):
        return False  # cases do not come so evenly
    if not numeric:
        return repeats or of_people
    if not (repeats and of_people):
        return False
    labels = {n: table[n] for n in table.names if n not in numeric and table.kind(n) == "text"}
    return pd.DataFrame({**labels, "": timeline.days}).duplicated().mean() > 0.1


def _only(table: Table, timeline: Timeline, names: list[str], request: Request) -> str:
    """The one of equally well named columns that holds new counts."""
    if len(names) > 1 and all((table[name] == table[names[0]]).all() for name in names):
        return names[0]
    if 1 < len(names) < 5 and rank(names[0], request.stream)[0] > 2:
        order = np.argsort(timeline.days)
        values = {name: np.array([to_number(t) for t in table[name][order]]) for name in names}
        new = [n for n, v in values.items() if not looks_cumulative(v[np.isfinite(v)])]
        names = new or names
    if len(names) > 1:
        examples = "; ".join(f"{n!r} has {', '.join(table[n][-3:])}" for n in names[:2])
        regions = f", or a region with {request.flag('region')}" * (not request.selection.region)
        raise InputError(
            f"The columns {listing(names)} may each hold the counts (at the end, {examples}). "
            f"Choose one with {request.flag('column')}{regions}."
        )
    return names[0]


def stacked_indicator(table: Table, labels: list[str], request: Request) -> tuple[str, str] | None:
    """The column that stacks several measures, and the one to read."""
    wanted = request.selection.column
    if wanted is not None and not matching(wanted, table.names):
        for name in labels:
            if found := matching(wanted, table.distinct(name)):
                return name, found[0]
        raise unknown("column", wanted, table.names)
    for name in labels:
        values = table.distinct(name)
        measures = [v for v in values[:200] if meanings(v) & (_MEASURES | {"rate", "cumulative"})]
        is_kind = "kind" in meanings(name) and measures
        if len(values) > 200 or not (is_kind or len(measures) > len(values) / 2):
            continue
        best = max(rank(value, request.stream) for value in values)
        found = _best_named(values, request.stream)
        if len(values) == 1 and best[0] > 1:
            return (name, values[0]) if "kind" in meanings(name) else None
        if len(values) > 1 and (len(found) > 1 or best[0] < 3):
            raise InputError(
                f"{name!r} stacks {listing(values)}. Choose one with {request.flag('column')}."
            )
        if len(values) > 1:
            return name, found[0]
    return None


def check_measure(name: str, table: Table, values: np.ndarray, request: Request) -> None:
    """Refuse what is named as a rate, an average, or the stock of people in quarantine."""
    if request.selection.counts:
        return
    says = meanings(name)
    override = f"If it does hold new counts, give {request.flag('counts')} new."
    if "rate" in says:
        raise InputError(
            f"{name!r} is named as a rate, an average or a moving sum, not as counts. "
            f"Give the counts themselves, or choose them with {request.flag('column')}. {override}"
        )
    if request.stream != "quarantine" or says & {"new", "cumulative"}:
        return
    if _STOCK.search(fold(name)):
        sign = "is named as"
    elif np.nansum(values) > _STOCK_PER_CASE * _cases_beside(table):
        sign = f"is over {_STOCK_PER_CASE} times the cases beside it, so it looks like"
    else:
        table.notes.append("They are taken as infected people entering quarantine, not as a stock.")
        return
    raise InputError(
        f"{name!r} {sign} a stock: the people now in quarantine, who are mostly uninfected "
        "contacts. The model needs the infected people who enter quarantine in each period. "
        f"Give those, or leave out --quarantine. {override}"
    )


def _cases_beside(table: Table) -> float:
    """The total of the table's column of cases, or NaN without one."""
    names = [n for n in table.names if rank(n, "cases")[0] == 4 and table.kind(n) == "number"]
    if not names:
        return np.nan
    best = max(names, key=lambda name: rank(name, "cases"))
    return float(np.nansum([to_number(text) for text in table[best]])) or np.nan
