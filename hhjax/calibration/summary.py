"""One parameter's estimate, and whether it comes from the data or from its prior."""

from typing import Literal, TypedDict

import numpy as np


class Interval(TypedDict):
    estimate: float
    lower: float
    upper: float


class Estimate(Interval):
    informed_by: Literal["data", "partly", "prior"]


def interval(draws: np.ndarray, mode: float | None = None) -> Interval:
    """The median, or `mode` for a point fit, with the central 95% interval."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    estimate = float(median if mode is None else mode)
    return {
        "estimate": estimate,
        "lower": min(float(lower), estimate),
        "upper": max(float(upper), estimate),
    }


def summarise(draws: np.ndarray, prior_draws: np.ndarray, mode: float | None = None) -> Estimate:
    narrowing = np.std(draws) / np.std(prior_draws)
    return {
        **interval(draws, mode),
        "informed_by": "data" if narrowing < 0.5 else "prior" if narrowing > 0.8 else "partly",
    }
