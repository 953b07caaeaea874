"""How the cost grows with the days and the regions, on synthetic series."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hhjax
from targets import gradient
from targets.table import Row, duration

_SETTINGS = {"households": "POL", "population": 38e6, "infectious_days": 5, "delay_mean": 7}


def days_rows() -> Iterator[Row]:
    short, long = (gradient.ours(_SETTINGS | {"cases": _cases(days, 0)}) for days in (150, 1500))
    row = Row("One gradient of 1,500 days: time", duration(long.seconds))
    row = row._replace(other=f"150 days: {duration(short.seconds)}")
    yield row.at_most(long.seconds / short.seconds, 12)
    row = Row("One gradient of 1,500 days: memory", f"{long.memory / 1e3:,.0f} kB")
    row = row._replace(other=f"150 days: {short.memory / 1e3:,.0f} kB")
    yield row.at_most(long.memory / short.memory, 12)


def regions_rows() -> Iterator[Row]:
    """A cost that grew in proportion would be 8 times as high."""
    costs = {
        "One gradient of 16 regions": lambda options: gradient.ours(options).seconds,
        "A whole map fit of 16 regions, with compilation": _map_seconds,
    }
    for measure, seconds in costs.items():
        few, many = (seconds(_SETTINGS | {"regions": _regions(count)}) for count in (2, 16))
        yield Row(measure, duration(many), f"2 regions: {duration(few)}").ratio(many / few)


def _map_seconds(options: dict[str, Any]) -> float:
    began = time.perf_counter()
    if not hhjax.fit(**options, method="map", quiet=True).converged:
        raise SystemExit(f"The map fit of {len(options['regions'])} regions did not converge.")
    return time.perf_counter() - began


def _regions(count: int) -> dict[str, Any]:
    return {f"Synthetic {seed}": {"cases": _cases(150, seed)} for seed in range(count)}


def _cases(days: int, seed: int) -> pd.Series:
    """Waves of about 1,000 cases a day, 200 days apart, with 10% of noise."""
    random = np.random.default_rng(seed)
    means = 1000 * np.exp(np.sin(2 * np.pi * (np.arange(days) / 200 + random.uniform())))
    counts = random.negative_binomial(100, 100 / (100 + means))
    return pd.Series(counts, pd.date_range("2030-01-01", periods=days), name="cases")
