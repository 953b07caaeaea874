"""A finished fit, and its files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
import xarray as xr

from hhjax.calibration import archive, diagnostics
from hhjax.calibration.data import Data, Region
from hhjax.calibration.density import parameters_of
from hhjax.calibration.runfile import write_run
from hhjax.calibration.settings import Settings
from hhjax.display import Displayed
from hhjax.errors import InputError, unknown
from hhjax.model.equations import State
from hhjax.model.households import Households
from hhjax.model.parameters import Parameters
from hhjax.model.splitting import Law
from hhjax.storage import FORMAT, check_format, to_csv, to_json

_OWN_LAW = "own"


class Draws(NamedTuple):
    """One region's thinned draws. Arrays have the draw as their first axis."""

    households: Households
    parameters: Parameters  # with the latest R*
    start: State  # before the first of `dates`
    end: State  # after the last
    dates: np.ndarray  # datetime64[D], from the lead-in to the last report
    daily: dict[str, np.ndarray]  # by date: r_star, reproduction_number, infections, cases, ...
    values: dict[str, np.ndarray]  # every parameter, given or estimated, by its name


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A fitted model.

    Attributes:
        summary: The content of `summary.json`. Read its "warnings" first.
        estimates: The content of `estimates.csv`: trajectories by date, with 95% limits.
    """

    settings: Settings
    data: Data
    _tree: xr.DataTree
    summary: dict[str, Any]
    estimates: pd.DataFrame

    @property
    def converged(self) -> bool:
        return self.summary["diagnostics"]["converged"]

    def to_pandas(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `lower`, `upper` and `informed_by`."""
        return pd.DataFrame.from_dict(self.summary["parameters"], orient="index")

    def to_xarray(self) -> xr.DataTree:
        """The content of `posterior.nc`: ArviZ's groups, and `trajectories` for thinned draws."""
        return self._tree

    def to_arviz(self) -> Any:
        """The same, as the installed version of ArviZ takes it."""
        return diagnostics.to_arviz(self._tree)

    def region(self, name: str | None = None) -> Region:
        regions = {region.name: region for region in self.data.regions}
        if name is None and len(regions) > 1:
            raise InputError(f"The fit has the regions {list(regions)}. Choose one with --region.")
        if name is not None and name not in regions:
            raise unknown("region", name, regions)
        return self.data.regions[0] if name is None else regions[name]

    def draws(self, region: str | None = None) -> Draws:
        """Up to 1,000 draws as inputs of `simulate`, with their fitted trajectories."""
        place, settings = self.region(region), self.settings
        if settings.splitting == _OWN_LAW:
            raise InputError(
                "This fit used your own splitting law, which a folder cannot hold. "
                "Open it from Python with hhjax.load(folder, splitting=law)."
            )

        def flat(group: xr.Dataset) -> dict[str, np.ndarray]:
            own = group.sel(region=place.name) if "region" in group.dims else group
            return {
                str(k): x.values.reshape(-1, *x.shape[2:]).astype(float) for k, x in own.items()
            }

        courses = self._tree["trajectories"].to_dataset()
        daily = flat(courses[[name for name, x in courses.items() if "date" in x.dims]])
        latest = daily["r_star"][:, -1]
        given = {
            k: np.full((len(latest), *np.shape(x)), x) for k, x in self.summary["given"].items()
        }
        values = given | flat(self._tree["posterior"].to_dataset().sel(draw=courses["draw"]))
        model = (settings.recovery, settings.splitting, len(place.households.sizes))
        with jax.enable_x64(True):
            parameters = jax.vmap(lambda own, r: parameters_of(own, *model, r))(values, latest)
        start, end = (State(*x.swapaxes(0, 1)) for x in flat(courses[["start", "end"]]).values())
        dates = courses["date"].values.astype("datetime64[D]")
        return Draws(place.households, jax.device_get(parameters), start, end, dates, daily, values)


def write(fit: Fit, folder: Path) -> None:
    """Every file of a result but its report."""
    settings = fit.settings.model_dump(exclude_none=True)
    if callable(settings["splitting"]):
        settings["splitting"] = _OWN_LAW
    (folder / "data").mkdir()
    inputs = {"format": FORMAT, "settings": settings, **archive.pack(fit.data)}
    for name, text in {
        "summary.json": to_json(fit.summary),
        "estimates.csv": to_csv(fit.estimates),
        "data/inputs.json": to_json(inputs),
    }.items():
        (folder / name).write_text(text, encoding="utf-8")
    write_run(folder, fit.data, settings, fit.summary)
    fit.to_xarray().to_netcdf(folder / "posterior.nc", engine="h5netcdf")


def load(folder: str | Path, *, splitting: Law | None = None) -> Fit:
    """Open a result folder. Give `splitting` if the fit used a law of your own."""
    folder = Path(folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        check_format(summary["format"], folder)
        inputs = json.loads((folder / "data/inputs.json").read_text(encoding="utf-8"))
        data = archive.unpack(inputs)
        settings = Settings.of(inputs["settings"] | ({"splitting": splitting} if splitting else {}))
        with xr.open_datatree(folder / "posterior.nc", engine="h5netcdf") as stored:
            tree = stored.load()
        estimates = pd.read_csv(folder / "estimates.csv", parse_dates=["date"] * data.dated)
        if "region" in estimates:  # the file guards names against spreadsheets
            estimates["region"] = np.repeat(
                tree["trajectories/region"], tree["trajectories/date"].size
            )
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder} is not a whole result of hhjax fit ({error}). "
            "Give the folder that --out named, or fit again."
        ) from None
    return Fit(settings, data, tree, summary, estimates)
