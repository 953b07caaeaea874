"""`hhjax scenarios`: interventions over a fit's posterior."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hhjax import storage
from hhjax.calibration.result import Fit, load
from hhjax.errors import InputError, unknown
from hhjax.progress import progress
from hhjax.projection.comparison import QUANTILES, Comparison, compare
from hhjax.projection.interventions import Timeline, scenarios_of
from hhjax.readers.toml import read_toml

_WEEKS, _MOST_WEEKS = 12, 260
_FILE_KEYS = ("scenarios", "weeks", "format")


def scenarios(
    fit: Fit | str | Path,
    scenarios: str | Path | Mapping[str, Any],
    *,
    weeks: int | None = None,
    region: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Comparison:
    """Run each scenario for each posterior draw, and compare it with that draw as fitted.

    Args:
        fit: A fit, or its folder.
        scenarios: A TOML file, or its scenarios by name, such as
            `{"Fewer contacts": {"from": "2020-10-15", "r_star_factor": 0.8}}`.
        weeks: How far to go past the last report, with R* held. By default the file's, or 12.
        region: The region, if the fit has several.
        out: A new folder for summary.json, effects.csv, daily.csv and report.html.
    """
    if isinstance(scenarios, str | Path):
        content, folder = _read(Path(scenarios)), Path(scenarios).parent
    else:
        content, folder = {"scenarios": scenarios}, Path()
    weeks = content.get("weeks", _WEEKS) if weeks is None else weeks
    is_whole = isinstance(weeks, numbers.Integral) and not isinstance(weeks, bool)
    if not (is_whole and 0 <= weeks <= _MOST_WEEKS):
        raise InputError(f"weeks is {weeks!r}. Give a whole number from 0 to {_MOST_WEEKS}.")
    if out is not None:
        if (Path(out) / "posterior.nc").exists():
            raise InputError(
                f"{out} holds a fit, which this would replace. Give --out a new folder."
            )
        storage.check_destination(out, overwrite=overwrite)
    fit = load(fit) if isinstance(fit, str | Path) else fit
    draws = fit.draws(region)
    fitted = len(draws.dates)
    timeline = Timeline(draws.dates[0] + np.arange(fitted + 7 * weeks), fitted, fit.data.dated)
    planned = scenarios_of(
        content.get("scenarios"),
        timeline,
        population=float(draws.households.population),
        folder=folder,
    )
    with jax.enable_x64(True), progress("Running the scenarios", None, quiet=quiet):
        comparison = compare(fit, region, planned, timeline)
    if out is not None:
        with storage.new_folder(out, overwrite=overwrite) as draft:
            _write(comparison, draft)
    return comparison


def _read(path: Path) -> dict[str, Any]:
    content = read_toml(path, "r_star_factor = 0.8")
    for key in content:
        if key not in _FILE_KEYS:
            raise InputError(
                f"{path}: {unknown('top-level key', key, _FILE_KEYS)} "
                'Changes stand under a heading such as [scenarios."Fewer contacts"].'
            )
    return content


def _write(comparison: Comparison, folder: Path) -> None:
    from hhjax.report.scenarios import render

    limits = comparison.to_xarray()["infections"].quantile(
        list(QUANTILES.values()), "draw", skipna=False
    )
    daily = limits.assign_coords(quantile=list(QUANTILES)).to_dataset("quantile").to_dataframe()
    for name, text in {
        "summary.json": storage.to_json(comparison.summary),
        "effects.csv": storage.to_csv(comparison.to_pandas().reset_index()),
        "daily.csv": storage.to_csv(daily.reset_index()),
        "report.html": render(comparison),
    }.items():
        (folder / name).write_text(text, encoding="utf-8")
