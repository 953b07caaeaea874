"""A series of counts from a file as it was published."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from hhjax.errors import InputError, unknown
from hhjax.observation.series import Series
from hhjax.readers import periods
from hhjax.readers.cumulative import is_cumulative
from hhjax.readers.files import Source
from hhjax.readers.layouts import label_columns, lengthened
from hhjax.readers.measures import check_measure, count_column, stacked_indicator
from hhjax.readers.regions import no_region, region_rows, whole_or_parts
from hhjax.readers.request import Day, Request, spelled
from hhjax.readers.selection import Stream, checked
from hhjax.readers.table import NoSuchTable, Table, from_sheets
from hhjax.readers.timeline import Timeline, find_timeline
from hhjax.readers.words import matching


def read_cases(
    source: Source | Series,
    *,
    start: Day | None = None,
    end: Day | None = None,
    stream: Stream = "cases",
    region: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, str] | None = None,
    date_column: str | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    counts: Literal["new", "cumulative"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    week_system: Literal["iso", "mmwr"] | None = None,
    duplicates: Literal["sum", "first", "last"] | None = None,
    gaps: Literal["missing", "zero", "totals"] | None = None,
    dated_by: Literal["first-day", "last-day"] | None = None,
) -> Series:
    """Read new counts by period from a CSV, TSV or Excel file, or from a pandas object.

    The periods that end from `start` to `end` are kept. `stream` says which column names win.
    The other options are those of `Selection`, and are needed only where a message asks for
    them. The result's `notes` give each choice that was made.
    """
    if stream not in get_args(Stream):
        raise unknown("stream", stream, get_args(Stream))
    selection = checked(
        stream,
        region=region,
        column=column,
        sheet=sheet,
        where=where,
        date_column=date_column,
        date_order=date_order,
        counts=counts,
        decimal=decimal,
        week_system=week_system,
        duplicates=duplicates,
        gaps=gaps,
        dated_by=dated_by,
    )
    request = Request.of(stream, selection, start, end)
    if isinstance(source, Series):
        return periods.cut(source, request)
    return from_sheets(
        source, selection.sheet, request.flag("sheet"), lambda table: _read(table, request)
    )


def _read(table: Table, request: Request) -> Series:
    table = table.where(request.selection.where)
    across = lengthened(table, request)
    table = across or table
    timeline = find_timeline(table, request)
    table, timeline = _dated_rows(table, timeline)
    labels = label_columns(table, timeline)
    region, column = request.selection.region, None
    is_region_column = region is not None and matching(region, table.names)
    in_rows = region_rows(table, labels, region) if region is not None else None
    if region is not None and not in_rows:
        if not is_region_column:
            others = [name for name in table.names if name not in timeline.columns]
            raise no_region(table, labels, region, others)
        column = table.column(region)
    column = column or count_column(table, timeline, request)
    labels = [name for name in labels if name != column]
    measure = column or request.stream
    remedy = f"Give {request.flag('decimal')} point or {request.flag('decimal')} comma."
    mark = request.selection.decimal or table.decimal_mark([column] if column else [], remedy)
    if in_rows:
        table, timeline = _kept(table, timeline, in_rows[1])
        region = table[in_rows[0]][0]
        table.notes.append(f"The region is {region!r}, in {in_rows[0]!r}.")
    if column is None:
        edges, counts = _counted_rows(table, timeline, request)
    else:
        if not across:
            table.notes.append(f"Counts are from {column!r}.")
        if stacked := stacked_indicator(table, labels, request):
            table, timeline = _kept(table, timeline, table[stacked[0]] == stacked[1])
            table.notes.append(f"The indicator is {stacked[1]!r}, in {stacked[0]!r}.")
            measure = f"{stacked[1]} ({column})"
        values = table.numbers(column, mark)
        check_measure(measure, table, values, request)
        edges, counts = _summed_rows(table, timeline, labels, values, measure, request)
    first_day, ends = np.datetime64(int(edges[0]) + 1, "D"), edges[1:].astype("datetime64[D]")
    series = Series(first_day, ends, counts, region or measure, timeline.dated, tuple(table.notes))
    return periods.checked_counts(periods.cut(series, request), request)


def _kept(table: Table, timeline: Timeline, rows: np.ndarray) -> tuple[Table, Timeline]:
    return table.rows(rows), replace(timeline, days=timeline.days[rows])


def _dated_rows(table: Table, timeline: Timeline) -> tuple[Table, Timeline]:
    dated = np.isfinite(timeline.days)
    if not dated.any():
        raise NoSuchTable("No row has a date. Write dates as 2020-09-01.")
    periods.check_span(timeline.days[dated], timeline.dated)
    if dated.all():
        return table, timeline
    table.notes.append(
        f"Rows without a date, such as totals and legends, were left out: {(~dated).sum()}, "
        f"from row {table.lines[~dated][0]}."
    )
    return _kept(table, timeline, dated)


def _counted_rows(
    table: Table, timeline: Timeline, request: Request
) -> tuple[np.ndarray, np.ndarray]:
    """A line list has no row for a day without cases."""
    if request.selection.column is not None:
        raise unknown("column", request.selection.column, table.names)
    table.notes.append("No column holds counts, so each row is one case.")
    days, counts = np.unique(timeline.days, return_counts=True)
    if timeline.unit != "date":
        edges, counts = periods.to_periods(days, counts, timeline, request, table.notes)
        return edges, np.nan_to_num(counts)
    weekly = len(days) > 5 and not (np.diff(days) % 7).any()
    if weekly:
        asked = request.selection.model_copy(update={"gaps": "zero"})
        return periods.to_periods(
            days, counts, timeline, replace(request, selection=asked), table.notes
        )
    return np.arange(days[0] - 1, days[-1] + 1), np.bincount((days - days[0]).astype(int), counts)


def _summed_rows(
    table: Table,
    timeline: Timeline,
    labels: list[str],
    values: np.ndarray,
    measure: str,
    request: Request,
) -> tuple[np.ndarray, np.ndarray]:
    keep, parts = whole_or_parts(table, labels, timeline.days, values, request)
    rows = pd.DataFrame({"day": timeline.days, "value": values, "line": table.lines, "part": 0})
    if parts:
        rows["part"] = rows.groupby([table[name] for name in parts], sort=False).ngroup()
    rows = _without_repeats(rows[keep], timeline.dated, request, table.notes).sort_values("day")
    if rows["value"].isna().all():
        raise InputError(
            f"{measure!r} has no counts. Choose another with {request.flag('column')}."
        )
    largest = rows["part"] == rows.groupby("part")["value"].sum().idxmax()
    asked = request.selection.counts
    example = rows["value"][largest].dropna().to_numpy()
    cumulative = asked == "cumulative" or (
        asked is None and is_cumulative(measure, example, request.flag("counts"))
    )
    totals = _added(rows, cumulative)
    edges, counts = periods.to_periods(
        totals.index.to_numpy(), totals.to_numpy(), timeline, request, table.notes
    )
    if cumulative:
        table.notes.append(
            f"The values are cumulative, and were differenced; {request.flag('counts')} sets this."
        )
        return periods.differenced(edges, counts, timeline.dated, request, table.notes)
    rising = len(example) > 2 and (np.diff(example) >= 0).all() and example[-1] > example[0]
    doubt = f", though they never fall; {request.flag('counts')} cumulative would difference them"
    table.notes.append(f"The values are new counts{doubt * bool(rising and not asked)}.")
    return edges, counts


def _without_repeats(
    rows: pd.DataFrame, dated: bool, request: Request, notes: list[str]
) -> pd.DataFrame:
    key = ["part", "day"]
    repeated = rows[rows.duplicated(key, keep=False)]
    if repeated.empty:
        return rows
    asked = request.selection.duplicates
    groups = repeated.groupby(key)["value"]
    # The day before the first is the base of a cumulative series.
    matters = repeated["day"].between(request.start - 1, request.end)
    clashes = repeated[matters & (groups.transform("nunique") > 1)].dropna()
    if len(clashes) and not asked:
        one, other = (
            clashes.sort_values(key, kind="stable").drop_duplicates([*key, "value"]).iloc[:2].values
        )
        raise InputError(
            f"{spelled(one[0], dated).capitalize()} stands twice: with {one[1]:.12g} in row "
            f"{one[2]:.0f}, and with {other[1]:.12g} in row {other[2]:.0f}. Give "
            f"{request.flag('duplicates')} sum, first or last, or keep some rows only with "
            f"{request.flag('where')} NAME=VALUE."
        )
    if matters.any():
        done = {"sum": "were added", None: "agree, and count once"}.get(asked, f"gave the {asked}")
        first = spelled(repeated["day"][matters].min(), dated)
        notes.append(f"Duplicate rows of one date {done} (the first on {first}).")
    values = rows.groupby(key)["value"]
    merged = values.sum(min_count=1) if asked == "sum" else values.agg(asked or "last")
    return merged.reset_index()


def _added(rows: pd.DataFrame, cumulative: bool) -> pd.Series:
    """The sum of the parts on each day. `rows` are in order of time."""
    by_part = rows.groupby("part")["value"]
    if cumulative:  # a part that skips a day keeps its total
        rises = by_part.ffill().groupby(rows["part"]).diff().fillna(rows["value"])
        reported = rows["value"].notna().groupby(rows["day"]).any()
        return rises.groupby(rows["day"]).sum().cumsum().where(reported)
    blank = rows["value"].isna() & by_part.ffill().notna() & by_part.bfill().notna()
    return rows.groupby("day")["value"].sum(min_count=1).mask(blank.groupby(rows["day"]).any())
