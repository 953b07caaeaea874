"""Poland's cases and deaths of autumn 2020, fitted together with a Danish household study.

Set HHJAX_REAL_DATA to a folder with the three files below. An argument names a result folder.
"""

import os
import sys
from pathlib import Path

import hhjax

if "HHJAX_REAL_DATA" not in os.environ:
    sys.exit(__doc__)
DATA = Path(os.environ["HHJAX_REAL_DATA"])

fit = hhjax.fit(
    DATA / "cases/jhu_confirmed.csv",
    deaths=DATA / "cases/jhu_deaths.csv",
    study=DATA / "studies/covid_denmark.csv",
    region="Poland",
    start="2020-09-01",
    end="2021-01-31",
    households="POL",
    population=38_000_000,
    infectious_days=5,
    delay_mean=7,
    splitting="beta-binomial",  # real households differ more than the binomial law allows
    out=sys.argv[1] if len(sys.argv) > 1 else None,
)

print(fit)
for name, x in fit.summary["derived"].items():
    print(f"{name}: {x['estimate']:.3g} ({x['lower']:.3g} to {x['upper']:.3g})")
print(fit.summary["diagnostics"])
print(
    "\nThe household study is from Denmark, not Poland. The attack rate is therefore Denmark's, "
    "and R* and the\nshare caught at home hold only if Polish households passed the virus on as "
    "Danish ones did.\nThe intervals leave that doubt out.\n"
    "Cases and deaths: JHU CSSE. Study: Lyngse et al., as tabulated in "
    "tanderson11/householdheterogeneity."
)
