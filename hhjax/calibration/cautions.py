"""What a user must know before trusting a fit, as sentences, the gravest first."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from hhjax.calibration.accuracy import TOLERANCE
from hhjax.calibration.data import Data, Region
from hhjax.calibration.diagnostics import Diagnostics
from hhjax.calibration.summary import Estimate

Draws = Mapping[str, np.ndarray]

_SETTLED_BY = {
    "attack_rate": "a household study (--study)",
    "detection": "counts of infected people entering quarantine (--quarantine)",
    "reported_share": "a serosurvey (--serosurvey), or deaths (--deaths) of known fatality ratio",
    "fatality_ratio": "a serosurvey (--serosurvey)",
    "concentration": "a household study (--study)",
    "size_effect": "a household study (--study)",
    "infectious_days": "a study of serial intervals",
    "immune": "an early serosurvey (--serosurvey)",
}
_RARE = 0.002  # the tail, on either side, in which an observation counts as not reproduced


def cautions(
    data: Data,
    tree: xr.DataTree,
    parameters: Mapping[str, Estimate],
    diagnostics: Mapping[str, Any],
    posterior: Draws,
    prior: Draws,
) -> list[str]:
    return [
        *_convergence(diagnostics, len(next(iter(posterior.values())))),
        *(text for region in data.regions for text in _falls_too_fast(region, data, tree)),
        *_misfits(data, tree),
        *_against_priors(posterior, prior),
        *_repeats_of_priors(parameters),
    ]


def _convergence(diagnostics: Mapping[str, Any], draws: int) -> Iterator[str]:
    if diagnostics["converged"]:
        return
    if diagnostics["step_error"] > TOLERANCE:
        faults = ["the epidemic is too fast for the shortest time step"]
    elif diagnostics["min_ess"] is None:
        faults = ["the search found no mode"]
    else:
        faults = Diagnostics(*(diagnostics[key] for key in Diagnostics._fields)).faults(draws)
    yield (
        f"The fit did not converge: {'; '.join(faults)}. Do not rely on its estimates. If you "
        "gave --draws, leave it out. Otherwise fit a shorter period, or give a value for "
        "--reported-share or --attack-rate."
    )


def _falls_too_fast(region: Region, data: Data, tree: xr.DataTree) -> Iterator[str]:
    """Over two weeks, against the rate at which the reproduction number would have to be 0."""
    cases = region.tidied["cases"]
    counts = np.where(cases.outliers, np.nan, cases.series.counts)
    daily = np.repeat(counts / cases.series.lengths, cases.series.lengths)
    if len(daily) < 21:
        return
    weekly = np.lib.stride_tricks.sliding_window_view(daily, 7).sum(-1) + 1
    before, after = weekly[:-14], weekly[14:]
    falls = np.nan_to_num(np.log(before / after) - 3 * np.sqrt(1 / before + 1 / after)) / 14
    generation = float(tree["trajectories"]["generation_time"].median())
    if falls.max() > 1 / generation:
        day = data.label(cases.series.first_day + falls.argmax() + 10)
        yield (
            f"Around {day} the cases{_of(region.name, data)} halve every "
            f"{np.log(2) / falls.max():.1f} days. That is faster than the infectious period "
            f"allows: it makes a generation last {generation:.1f} days. Lower --infectious-days, "
            "unless reporting changed then."
        )


def _misfits(data: Data, tree: xr.DataTree) -> Iterator[str]:
    observed, predicted = tree["observed_data"], tree["posterior_predictive"]
    for name in observed.data_vars:
        seen, drawn = observed[name].values, predicted[name].values.reshape(-1, observed[name].size)
        owners = observed["study_of" if name == "study" else f"{name}_region"].values
        for owner in dict.fromkeys(owners):
            own = owners == owner
            if name == "study":
                missed = _study_is_missed(tree, owner)
            elif name == "serosurvey":
                missed = _is_rare(seen[own], drawn[:, own]).any()
            else:  # noise absorbs a misfit day by day, but not over a fortnight
                days = observed[f"{name}_date"].values[own].astype("datetime64[D]").astype(int)
                edges = np.unique((days - days[0]) // 14, return_index=True)[1]
                totals = (np.add.reduceat(x[..., own], edges, axis=-1) for x in (seen, drawn))
                rare = _is_rare(*totals)
                missed = rare.sum() > max(1, 0.1 * len(rare))
            if missed:
                yield _misfit(name, _of(owner, data), len(observed.data_vars) > 1)


def _study_is_missed(tree: xr.DataTree, owner: str) -> bool:
    """By the total number of infected, against a normal approximation of its predictions."""
    observed = tree["observed_data"].to_dataset()
    cells = observed.isel(study_point=observed["study_of"].values == owner)
    chances = tree["trajectories"]["study_chances"].sel(
        study=owner, study_size=cells["study_members"]
    )
    ill, households = chances["study_infected"], cells["study"]
    mean, square = ((chances * ill**power).sum("study_infected") for power in (1, 2))
    total, variance = ((x * households).sum("study_point") for x in (mean, square - mean**2))
    excess = (cells["study_ill"] * households).sum() - total.mean()
    return bool(excess**2 > 9 * (variance.mean() + total.var()) + 1e-9)


def _is_rare(seen: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    return np.minimum((drawn <= seen).mean(0), (drawn >= seen).mean(0)) < _RARE


def _misfit(name: str, of: str, joint: bool) -> str:
    subject = {"study": "household study", "quarantine": "quarantine counts"}.get(name, name)
    if name in ("study", "serosurvey") or (joint and name != "cases"):
        return (
            f"The data contradict each other or the given values: the fit cannot reproduce the "
            f"{subject}{of} together with the rest. Check that all describe the same people and "
            "period, and that no delay or share changed along the way."
        )
    return (
        f"The fitted curve misses the cases{of} for weeks at a time. Let R* vary with "
        "--transmission weekly, and check --infectious-days, --population and any other stream."
    )


def _against_priors(posterior: Draws, prior: Draws) -> Iterator[str]:
    for name, draws in posterior.items():
        kind = name.partition("[")[0]
        median, (low, high) = np.median(draws), np.quantile(prior[name], [_RARE, 1 - _RARE])
        if (kind in _SETTLED_BY or kind.endswith("delay_mean")) and not low < median < high:
            yield (
                f"The data pull {name} to {median:.3g}, outside its prior's range of {low:.3g} to "
                f"{high:.3g}. Either --{kind.replace('_', '-')} needs a prior that suits this "
                "disease, or the data contradict each other."
            )


def _repeats_of_priors(parameters: Mapping[str, Estimate]) -> Iterator[str]:
    for kind, remedy in _SETTLED_BY.items():
        own = {name: e for name, e in parameters.items() if name.partition("[")[0] == kind}
        repeats = [name for name, estimate in own.items() if estimate["informed_by"] == "prior"]
        if not repeats:
            continue
        where = "" if len(repeats) == len(own) else f" ({', '.join(repeats)})"
        leaning = " The level of R* and the share of infections caught at home rest on it too."
        yield (
            f"These data do not determine the {kind.replace('_', ' ')}{where}: the estimate "
            f"mostly repeats its prior and is not a finding.{leaning * (kind == 'attack_rate')} "
            f"To settle it, add {remedy}."
        )


def _of(name: str, data: Data) -> str:
    return f" of {name}" if len(data.regions) > 1 and name != "common" else ""
