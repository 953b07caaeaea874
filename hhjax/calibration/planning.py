"""How much data a wanted precision takes, before a study and after a fit."""

import bisect
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import pandas as pd

from hhjax.calibration.information import Columns, of_one_household, repeated, standard_error
from hhjax.model.splitting import LAWS, PER_PAIR

if TYPE_CHECKING:
    from hhjax.calibration.result import Fit

MARGIN = 0.02  # half the width of the attack rate's 95% interval
NOT_IDENTIFIABLE = "not identifiable"

_Z = 1.959964
_RELATIVE_MARGIN = 0.1  # the same for the reported share, as a fraction of its value
_MOST_HOUSEHOLDS = 10**7


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The precision that data would give. `summary` is what `hhjax plan --json` prints."""

    summary: dict[str, Any]

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """From all the data together. None means not identifiable."""
        return self.summary["standard_errors"]

    @property
    def households_needed(self) -> int | None:
        """For the wanted margin, beside the other data. None means that no study would do."""
        return self.summary["households_needed"]

    def to_pandas(self) -> pd.DataFrame:
        """Standard errors, with a row for each set of data. NaN means not identifiable."""
        rows = {" + ".join(x["data"]): x["standard_errors"] for x in self.summary["combinations"]}
        return pd.DataFrame(list(rows.values()), list(rows), dtype=float).rename_axis("data")

    def __repr__(self) -> str:
        table = self.to_pandas().to_string(float_format="{:.2g}".format, na_rep=NOT_IDENTIFIABLE)
        return "\n".join(["Standard errors", table, *self.summary["notes"]])

    def _repr_html_(self) -> str:
        table = self.to_pandas().rename_axis(columns="Standard errors")
        notes = "".join(f"<p>{note}</p>" for note in self.summary["notes"])  # our own words only
        return table.to_html(float_format="{:.2g}".format, na_rep=NOT_IDENTIFIABLE) + notes


def households_needed(
    household: Columns, margin: float, others: Sequence[Columns] = (), known: Iterable[str] = ()
) -> int | None:
    """The smallest study that, with the `others`, gives the attack rate to within ±`margin`."""

    def suffices(count: int) -> bool:
        data = [*others, repeated(household, count)]
        return _Z * standard_error("attack_rate", data, known) <= margin

    count = bisect.bisect_left(range(_MOST_HOUSEHOLDS), True, key=suffices)
    return count if count < _MOST_HOUSEHOLDS else None


def advice(fit: "Fit") -> list[str]:
    """What to collect next, a sentence each, for the estimates that are still loose."""
    return [*_on_a_study(fit), *_on_quarantine(fit), *_on_a_serosurvey(fit)]


def _on_a_study(fit: "Fit") -> Iterator[str]:
    estimates, law = fit.summary["parameters"], fit.settings.splitting
    rate = estimates.get("attack_rate")
    if rate is None or _half_width(rate) <= MARGIN or not (callable(law) or law in LAWS):
        return
    fitted = fit.summary["given"] | {name: e["estimate"] for name, e in estimates.items()}
    values = {name: fitted[name] for name in ("attack_rate", "concentration") if name in fitted}
    values["attack_rate"] = np.clip(values["attack_rate"], MARGIN, 1 - MARGIN)
    by_region = (np.asarray(region.households.counts) for region in fit.data.regions)
    counts = np.array([sum(same) for same in zip_longest(*by_region, fillvalue=0)])
    with jax.enable_x64(True):
        household = of_one_household(counts, "index", law, values)
    needed = households_needed(household, MARGIN, known=fit.summary["given"])
    if needed is None:
        return
    # Precisions add up, but a prior's is not evidence.
    missing = 1 - (MARGIN / _half_width(rate)) ** 2 if rate["informed_by"] == "data" else 1
    more = " more" * bool(fit.data.studies)
    yield (
        f"A study of about {_round_up(needed * missing):,}{more} households of two or more, each "
        f"found through a case, would give the attack rate{' per pair' * (law in PER_PAIR)} to "
        f"within ±{100 * MARGIN:g} points, against ±{100 * _half_width(rate):.1f} now (--study)."
        + " That is for a rate that does not depend on size." * ("size_effect" in fitted)
        + " Real households differ more than the binomial law allows, so plan for more."
        * (law == "binomial")
    )


def _on_quarantine(fit: "Fit") -> Iterator[str]:
    loose = any(e["informed_by"] != "data" for e in _of_kind(fit, "detection").values())
    if loose and "quarantine" not in fit.data.streams:
        yield "Counts of infected people entering quarantine would inform detection (--quarantine)."


def _on_a_serosurvey(fit: "Fit") -> Iterator[str]:
    """The share is cases over infections, so it is as precise as the count of infections."""
    summary = fit.summary
    if {"waning_days", "immune"} & summary["priors"].keys() or "waning_days" in summary["given"]:
        return  # antibodies then do not count this wave's infections
    tests = []
    for region, share in _of_kind(fit, "reported_share").items():
        immune = summary["derived"][f"immune_share{region}"]["estimate"]
        new = immune - summary["given"].get("immune", 0)
        if _half_width(share) > _RELATIVE_MARGIN * share["estimate"] and new > 0 and immune < 1:
            tested = immune * (1 - immune) * (_Z / (_RELATIVE_MARGIN * new)) ** 2
            tests.append(tested)
    if tests and max(tests) < min(region.households.population for region in fit.data.regions):
        who = "up to {:,} people in each region" if len(fit.data.regions) > 1 else "{:,} people"
        yield (
            f"A serosurvey of {who.format(_round_up(max(tests)))}, chosen at random at the end of "
            f"this period, would give the reported share to within ±{_RELATIVE_MARGIN:.0%} of its "
            "value (--serosurvey). It takes more if fewer were infected than fitted, or if the "
            "test errs."
        )


def _of_kind(fit: "Fit", kind: str) -> dict[str, Any]:
    """The estimates of `kind`, by what follows it in their names: "" or "[region]"."""
    estimates = fit.summary["parameters"].items()
    return {name.removeprefix(kind): e for name, e in estimates if name.partition("[")[0] == kind}


def _half_width(estimate: dict[str, Any]) -> float:
    return (estimate["upper"] - estimate["lower"]) / 2


def _round_up(count: float) -> int:
    """To two significant digits."""
    unit = 10 ** max(len(str(math.ceil(count))) - 2, 0)
    return unit * math.ceil(count / unit)
