"""A posterior's figures with their Monte Carlo errors, and how far two posteriors differ."""

import warnings

import numpy as np
import xarray as xr

from baselines.job import Values

Figures = dict[str, dict[str, float]]

SCALARS = ("attack_rate", "reported_share", "infected", "walk_sd", "overdispersion")
_LIMITS = {"lower": 0.025, "upper": 0.975}


def figures(draws: Values) -> Figures:
    """Of draws by chain and draw, with R* by stretch and the seven weekday factors."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz

    columns = {name: np.asarray(draws[name]) for name in SCALARS}
    for name in ("r_star", "weekday"):
        by_entry = np.moveaxis(np.asarray(draws[name]), -1, 0)
        columns |= {f"{name}[{i}]": x for i, x in enumerate(by_entry)}
    data = xr.Dataset({name: (("chain", "draw"), x) for name, x in columns.items()})
    found = {
        "ess": arviz.ess(data, method="bulk"),
        "mean": data.mean(),
        "mean_error": arviz.mcse(data, method="mean"),
    }
    for limit, level in _LIMITS.items():
        found[limit] = data.quantile(level)
        found[f"{limit}_error"] = arviz.mcse(data, method="quantile", prob=level)
    return {name: {k: float(f"{x[name].item():.5g}") for k, x in found.items()} for name in columns}


def gaps(one: Figures, other: Figures) -> dict[str, float]:
    """The differences of each mean and 95% limit, in units of their joint Monte Carlo error."""
    return {
        f"{figure} of {name}": (one[name][figure] - other[name][figure])
        / np.hypot(one[name][f"{figure}_error"], other[name][f"{figure}_error"])
        for name in one
        for figure in ("mean", *_LIMITS)
    }
