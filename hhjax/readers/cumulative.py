"""Telling running totals from new counts."""

import math

import numpy as np

from hhjax.readers.words import meanings

_NOISE = 0.1  # the least relative scatter that reported counts have, beyond Poisson's


def is_cumulative(name: str, values: np.ndarray) -> bool:
    """By the name where it is plain, and otherwise by the values, which are in order of time."""
    says = meanings(name)
    if "cumulative" in says or "new" in says:
        return "cumulative" in says
    steps = np.diff(values)
    if "total" in says and len(values) > 2 and (steps >= 0).all() and steps.any():
        return True
    return looks_cumulative(values)


def looks_cumulative(values: np.ndarray) -> bool:
    """Whether the values fall far less often than new counts, with their noise, would."""
    steps = np.diff(values)
    if len(values) < 6 or values.min() < 0 or values[-1] < 0.7 * values.max() or not steps.any():
        return False
    falls = steps < 0
    if (falls[2:] & falls[1:-1] & falls[:-2]).any() and falls.mean() > 0.02:
        return False
    level = values[:-1]
    trend = np.convolve(np.pad(steps, 1, mode="edge"), np.ones(3) / 3, mode="valid")
    scatter = np.sqrt(2 * (level + (_NOISE * level) ** 2) + 1e-9)
    chances = np.vectorize(math.erfc)((np.maximum(trend, 0) + 0.5) / scatter / math.sqrt(2)) / 2
    expected = -np.log1p(-chances).sum()
    if expected < 4 + 5 * falls.sum():
        return False
    return not _is_smooth_growth(values)


def _is_smooth_growth(values: np.ndarray) -> bool:
    """Growth without noise, or with Poisson noise alone, as simulated new counts have."""
    values = values[np.argmax(values > 0) :]
    steps = np.diff(values)
    if len(values) < 6 or (steps > 0).mean() < 0.25:
        return False
    if steps.max() > 3 and (steps >= np.maximum.accumulate(steps) - 1).all():
        return True
    time = np.linspace(-1, 1, len(values))
    level = np.maximum(values, 0.5)
    curve = np.exp(np.polyval(np.polyfit(time, np.log(level), 2, w=np.sqrt(level)), time))
    line = np.polyval(np.polyfit(time, values, 1), time)
    if min(np.abs(values - curve).max(), np.abs(values - line).max()) < 0.75:
        return True
    residuals = (values - curve) / np.sqrt(curve)
    # The errors of a running total pile up, so that neighbours share them; those of counts do not.
    independent = residuals[1:] @ residuals[:-1] < 0.3 * (residuals @ residuals)
    return bool(independent and 0.3 < np.mean(residuals**2) < 3)
