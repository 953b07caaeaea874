"""The default fit on 20 real series. Only the disease, the households and the population differ.

    HHJAX_REAL_DATA=FOLDER python inference/real_series.py [--out PICTURE] [NAME ...]

Data: JHU CSSE, Our World in Data, ECDC, the RKI, US CDC, Frost and Sydenstricker 1919, and
Fang et al. 2016. Households: Eurostat for 2019, or the nearest of the three built-in countries.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hhjax

COVID = {"infectious_days": 5, "delay_mean": 7}
FLU = {"infectious_days": 2, "delay_mean": 3}
EBOLA = {"infectious_days": 10, "delay_mean": 10}
JHU = "jhu_confirmed.csv"

# name: file, region, first and last day, households, millions of people, disease
SERIES: dict[str, tuple] = {
    "Poland": (JHU, "Poland", "2020-09-01", "2021-01-31", "POL", 38, COVID),
    "Germany": (JHU, "Germany", "2021-02-01", "2021-06-30", "DEU", 83, COVID),
    "Italy": (JHU, "Italy", "2020-02-22", "2020-07-20", "IT", 60, COVID),
    "United States": (JHU, "US", "2020-10-01", "2021-02-28", "POL", 331, COVID),
    "India": (JHU, "India", "2021-02-15", "2021-07-15", "BGD", 1390, COVID),
    "Brazil": (JHU, "Brazil", "2020-04-01", "2020-08-31", "POL", 213, COVID),
    "South Africa": (JHU, "South Africa", "2021-10-15", "2022-03-15", "POL", 60, COVID),
    "Sweden": (JHU, "Sweden", "2020-10-01", "2021-02-28", "SE", 10.4, COVID),
    "Spain": (JHU, "Spain", "2020-07-15", "2020-12-15", "ES", 47, COVID),
    "Switzerland": (JHU, "Switzerland", "2020-09-01", "2021-01-31", "DEU", 8.6, COVID),
    "France": (JHU, "France", "2020-08-01", "2020-12-31", "FR", 65, COVID),
    "Iceland": (JHU, "Iceland", "2020-02-15", "2020-07-15", "DEU", 0.36, COVID),
    "New Zealand": (JHU, "New Zealand", "2020-02-28", "2020-07-31", "POL", 5, COVID),
    "South Korea": (JHU, "Korea, South", "2020-02-01", "2020-06-30", "POL", 52, COVID),
    "Bangladesh": ("owid_wide.csv", "Bangladesh", "2020-04-01", "2020-08-31", "BGD", 165, COVID),
    "Poland, weekly": ("ecdc_weekly.csv", "Poland", "2020-09-07", "2021-01-31", "POL", 38, COVID),
    "Germany, onsets": ("rki_nowcast.csv", None, "2020-03-02", "2020-07-31", "DEU", 83, COVID),
    "US influenza": ("cdc_ilinet.csv", None, "2022-10-02", "2023-05-20", "POL", 333, FLU),
    "Baltimore 1918": ("flu_baltimore_1918.csv", None, None, None, "BGD", 0.6, FLU),
    "Ebola": ("ebola_line_list.csv", None, "2014-06-01", "2014-12-31", "BGD", 7, EBOLA),
}
COLUMNS = {"rki_nowcast.csv": "PS_COVID_Faelle", "cdc_ilinet.csv": "ILITOTAL"}


def fit(folder: Path, name: str) -> hhjax.Fit:
    file, region, start, end, households, millions, disease = SERIES[name]
    table: dict[str, Any] = {"households": households}
    if len(households) == 2:
        path = folder / "households" / "eurostat_ilc_lvph03.csv"
        table = {"households": path, "households_region": households, "households_year": 2019}
    series = {"region": region, "column": COLUMNS.get(file), "start": start, "end": end}
    options = series | table | disease
    return hhjax.fit(folder / "cases" / file, population=millions * 1e6, quiet=True, **options)


def draw(axes: Axes, name: str, result: hhjax.Fit) -> float:
    """Plot the counts against their 95% band, and return the share inside it."""
    tree = result.to_xarray()
    seen = tree["observed_data"]["cases"]
    band = tree["posterior_predictive"]["cases"].quantile([0.025, 0.5, 0.975], ("chain", "draw"))
    days = seen["cases_date"].values.astype("datetime64[D]").astype(int)
    axes.fill_between(days - days[0], band[0], band[2], color="#56B4E9", alpha=0.5, linewidth=0)
    axes.plot(days - days[0], band[1], color="#0072B2", linewidth=0.6)
    axes.plot(days - days[0], seen, ".", color="black", markersize=2)
    axes.set_yscale("symlog", linthresh=5, linscale=0.5)
    axes.set_title(name, fontsize=10)
    return float(np.mean((band[0] <= seen) & (seen <= band[2])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SERIES))
    parser.add_argument("--out", default="real_series.png")
    arguments = parser.parse_args()
    figure = Figure(figsize=(12, 11), layout="constrained")
    figure.supxlabel("Days from the first report")
    figure.supylabel("Cases per reporting period, with the median and 95% band of the fit")
    rows = {}
    for axes, name in zip(figure.subplots(5, 4).flat, arguments.names, strict=False):
        result = fit(Path(os.environ["HHJAX_REAL_DATA"]), name)
        rows[name] = {
            **result.summary["diagnostics"],
            "draws": result.to_xarray()["sample_stats"]["diverging"].size,
            "gradients": int(result.to_xarray()["sample_stats"]["n_steps"].sum()),
            "in_band": draw(axes, name, result),
        }
        warnings = [w for w in result.summary["warnings"] if "repeats its prior" not in w]
        print(name, rows[name], *warnings, sep="\n  ", flush=True)
        figure.savefig(arguments.out, dpi=80)
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main()
