"""`hhjax study`: the attack rate from a household study alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import jax
import numpyro.distributions as dist
import xarray as xr

from hhjax import storage
from hhjax.calibration.household_study import fit_study
from hhjax.calibration.priors import as_text
from hhjax.calibration.settings import MethodSettings
from hhjax.calibration.study_result import StudyFit
from hhjax.errors import InputError, unknown
from hhjax.model.splitting import LAWS, Law
from hhjax.observation.study import Design, Study
from hhjax.readers.studies import read_study
from hhjax.report.study import render

Choice: TypeAlias = float | str | dist.Distribution | None


def study(
    source: Any,
    *,
    design: Design | None = None,
    splitting: str | Law = "binomial",
    by_size: bool = False,
    attack_rate: Choice = None,
    concentration: Choice = None,
    outside_risk: Choice = None,
    method: str = "nuts",
    chains: int = 4,
    draws: int | None = None,
    seed: int = 0,
    sheet: str | None = None,
    where: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> StudyFit:
    """Estimate the attack rate from final sizes by household, and compare the splitting laws.

    Args:
        source: A file or a pandas table, or what `read_study` made of one.
        design: "index" (the default), or "population" if households without a case count too.
        splitting: The name of a law, or your own function `(attack_rate, largest)`.
        by_size: Give each household size an attack rate of its own.
        attack_rate, concentration, outside_risk: A prior in place of the flat one, as text such
            as "Beta(4, 12)" or from NumPyro. For the last two, a number fixes the value.
        method: "nuts" for the posterior, or "map" for its mode.
        draws: Per chain. By default the sampler draws until it has converged.
        sheet, where: Which part of the file to read.
        out: A new folder for the summary, the table of expected households and the page.
    """
    how = MethodSettings.of({"method": method, "chains": chains, "draws": draws, "seed": seed})
    if not callable(splitting) and splitting not in LAWS:
        raise unknown("splitting", splitting, LAWS)
    if out is not None:
        storage.check_destination(out, overwrite=overwrite)
    if not isinstance(source, Study):
        table = read_study(source, design=design or "index", sheet=sheet, where=where)
    elif design in (None, source.design) and not sheet and not where:
        table = source
    else:
        raise InputError("This study is already read. Give design, sheet and where to read_study.")
    choices = {
        "attack_rate": attack_rate,
        "concentration": concentration,
        "outside_risk": outside_risk,
    }
    with jax.enable_x64(True):
        fit = fit_study(
            table,
            splitting=splitting,
            by_size=by_size,
            given={name: _plain(choice) for name, choice in choices.items() if choice is not None},
            how=how,
            quiet=quiet,
        )
    if out is not None:
        with storage.new_folder(out, overwrite=overwrite) as folder:
            _write(fit, folder, Path(source).name if isinstance(source, str | Path) else "")
    return fit


def _plain(choice: Any) -> float | str:
    """A number, or a prior as text."""
    if isinstance(choice, dist.Distribution):
        return as_text(choice)
    try:
        return float(choice)
    except (TypeError, ValueError):
        return str(choice)


def _write(fit: StudyFit, folder: Path, source: str) -> None:
    texts = {
        "summary.json": storage.to_json(fit.summary),
        "study.csv": storage.to_csv(fit.study.to_pandas()),
        "expected.csv": storage.to_csv(fit.observed_and_expected()),
        "report.html": render(fit, source),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    if fit.draws is not None:
        tree = xr.DataTree.from_dict({"posterior": fit.draws})
        tree.to_netcdf(folder / "posterior.nc", engine="h5netcdf")
