"""Bias and coverage of fits to outbreaks among agents, which the ODE only approximates.

Each synthetic outbreak yields cases, quarantine counts and a household study. An argument gives
the number of outbreaks.
"""

import sys

import numpy as np
import pandas as pd

import hhjax

OUTBREAKS = int(sys.argv[1]) if len(sys.argv) > 1 else 40
HOUSEHOLDS = hhjax.Households("POL").scaled(100_000)
TRUTH = pd.Series({"r_star": 1.3, "attack_rate": 0.15, "detection": 0.1, "reported_share": 0.3})
PARAMETERS = hhjax.Parameters(*TRUTH.iloc[:3], splitting="markov")
DAYS, UNSEEN, STUDIED = 224, 14, 500


def fit_one(seed: int) -> pd.DataFrame:
    outbreak = hhjax.simulate_agents(HOUSEHOLDS, PARAMETERS, DAYS, seed=seed)
    random, dates = np.random.default_rng([seed, 1]), pd.date_range("2030-01-01", periods=DAYS)
    cases = random.binomial(outbreak.incidence, TRUTH["reported_share"])
    # Over a whole wave many households are infected twice, which only a population study allows.
    study = outbreak.study_table()
    study["households"] = random.multivariate_hypergeometric(study["households"], STUDIED)
    fit = hhjax.fit(
        pd.Series(cases, dates, name="cases")[UNSEEN:],
        quarantine=pd.Series(outbreak.quarantine_flow, dates, name="quarantine")[UNSEEN:],
        study=study,
        design="population",
        households=HOUSEHOLDS,
        splitting="markov",
        transmission="constant",
        weekday="none",
        method="map",
        quiet=True,
    )
    estimates = fit.to_pandas().loc[TRUTH.index].assign(truth=TRUTH, converged=fit.converged)
    print(seed, *(f"{x:.4f}" for x in estimates["estimate"]), *fit.summary["warnings"], flush=True)
    return estimates


print("seed", *TRUTH.index)
fits = pd.concat([fit_one(seed) for seed in range(OUTBREAKS)])
fits["covered"] = fits["truth"].between(fits["lower"], fits["upper"])
fits["claimed"] = (fits["upper"] - fits["lower"]) / (2 * 1.96)
by_name = fits.groupby(level=0, sort=False)
table = {
    "truth": TRUTH,
    "bias": by_name["estimate"].mean() - TRUTH,
    "its standard error": by_name["estimate"].sem(),
    "spread of estimates": by_name["estimate"].std(),
    "claimed spread": by_name["claimed"].mean(),
    "95% intervals that cover": by_name["covered"].sum(),
}
print(pd.DataFrame(table).to_string(float_format="{:.4f}".format))
print(f"{fits['converged'].sum() // len(TRUTH)} of {OUTBREAKS} fits converged.")
print(f"Pooled coverage: {fits['covered'].mean():.0%}")
