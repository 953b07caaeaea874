"""`hhjax forecast`: from a fit to the reports of the coming weeks."""

import json
import numbers
from pathlib import Path
from typing import Any

from hhjax import storage
from hhjax.calibration.result import Fit, load
from hhjax.errors import InputError
from hhjax.progress import progress
from hhjax.projection import hub
from hhjax.projection.forecast import Forecast, predict

FOLDER = "forecast"  # inside the fit's
MOST_WEEKS = 52


def forecast(
    fit: Fit | str | Path,
    *,
    weeks: int = 4,
    seed: int = 0,
    out: str | Path | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Forecast:
    """Forecast what will be reported, for each of a fit's regions and streams.

    Args:
        fit: A fit, or its folder.
        weeks: How many weeks. The first ends on the Saturday after the last report, and includes
            its days that are already reported. A weekly series keeps its own weeks.
        seed: The seed of the random numbers.
        out: A folder for the tables, the hubverse file and report.html. The folder `forecast`
            inside the fit's needs no `overwrite` while the fit can make its content again.
    """
    weeks = whole_number("weeks", weeks, 1, MOST_WEEKS)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    if isinstance(fit, Fit):
        is_inside = False
    else:
        is_inside = out is not None and Path(out).resolve() == Path(fit, FOLDER).resolve()
        fit = load(fit)
    with progress("Forecasting", None, quiet=quiet):
        if out is not None:
            check_not_a_fit(out)
            overwrite = overwrite or (is_inside and _can_be_made_again(fit, Path(out)))
            storage.check_destination(out, overwrite=overwrite)
        result = predict(fit, weeks, seed=seed)
    if out is not None:
        with storage.new_folder(out, overwrite=overwrite) as folder:
            for name, text in _files(result, fit).items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(text, encoding="utf-8")
    return result


def whole_number(name: str, given: Any, least: int, most: int) -> int:
    is_whole = isinstance(given, numbers.Integral) and not isinstance(given, bool)
    if not (is_whole and least <= given <= most):
        raise InputError(
            f"{name} (--{name}) is {given!r}. Give a whole number from {least} to {most:,}."
        )
    return int(given)


def check_not_a_fit(out: str | Path) -> None:
    if (Path(out) / "posterior.nc").exists():
        raise InputError(f"{out} holds a fit, which this would replace. Give --out a new folder.")


def _files(result: Forecast, fit: Fit) -> dict[str, str]:
    from hhjax.report.forecast import render

    tables = {"weekly.csv": result.weekly, "daily.csv": result.daily}
    tables |= hub.files(result.weekly) if hub.has_format(result.weekly) else {}
    texts = {name: storage.to_csv(table) for name, table in tables.items() if len(table)}
    return texts | {
        "summary.json": storage.to_json(result.summary),
        "report.html": render(result, fit),
    }


def _can_be_made_again(fit: Fit, out: Path) -> bool:
    """Whether `fit` gives the forecast in `out` to the letter, so that replacing it is no loss."""
    try:
        earlier = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        weeks = whole_number("weeks", earlier["weeks"], 1, MOST_WEEKS)
        files = _files(predict(fit, weeks, seed=earlier["seed"]), fit)
        return all((out / name).read_text(encoding="utf-8") == files[name] for name in files)
    except (OSError, ValueError, KeyError, TypeError):
        return False
