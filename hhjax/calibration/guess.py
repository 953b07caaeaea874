"""Points from which to search for the mode, read off the smoothed case curve."""

import itertools

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hhjax.calibration.coordinates import encode
from hhjax.calibration.problem import Problem, Schedule
from hhjax.observation.counts import Counts

MULTIPLES = (None, 1.3, 2, 4)  # the reported share: typical, or so many times the least


def guesses(problem: Problem) -> np.ndarray:
    """Rows, by reported share: where R* cannot follow the curve, that share must shape it."""
    cases, days = problem.counts["cases"], int(problem.schedule.last_day) + 1
    delay, period = problem.typical("delay_mean"), problem.typical("infectious_days")
    curves = [_log_curve(Counts(*own), days, delay) for own in zip(*cases, strict=True)]
    least_share = cases.reported.sum(-1) / problem.households.population

    typical = {name: problem.typical(name) for name in problem.priors}
    typical |= {name: 0.3 for name in typical if name.endswith("overdispersion")}
    points = []
    for multiple, damping in itertools.product(MULTIPLES, (1, 0.5, 1.5, 0)):
        values = dict(typical)
        share = problem.typical("reported_share")
        if "reported_share" in problem.priors:
            share = multiple * least_share if multiple else np.maximum(share, 2 * least_share)
            share = np.clip(share, *(problem.typical("reported_share", p) for p in (1e-4, 0.99)))
            values["reported_share"] = np.broadcast_to(share, (1, len(curves)))
        values["r_star"] = np.stack([_coordinates(curve, problem.schedule) for curve in curves])
        values["r_star"][:, 0] = damping * np.clip(
            values["r_star"][:, 0], -0.7 / period, 3 / period
        )
        if "infected" in problem.priors:
            first = np.exp([curve[0] for curve in curves])
            values["infected"] = np.minimum(
                first * period / share, problem.households.population / 9
            )
        points.append(encode(problem, values, 1)[0])
    return np.array(points)


def _log_curve(cases: Counts, days: int, delay: float) -> np.ndarray:
    """The logarithm of daily cases, smoothed and moved back to the day of infection."""
    lengths = np.bincount(cases.period_end, minlength=len(cases.reported) + 1)[:-1]
    ends = np.flatnonzero(cases.used)
    middles = ends - (lengths[ends] - 1) / 2 - delay
    daily = np.interp(np.arange(days), middles, cases.reported[ends] / lengths[ends])
    return gaussian_filter1d(np.log(gaussian_filter1d(daily, 3) + 0.1), 2)


def _coordinates(curve: np.ndarray, schedule: Schedule) -> np.ndarray:
    """R*'s coordinates. If the first stretch holds a wave, its growth is that of the rise."""
    last = int(schedule.lengths[0]) - 1
    top = int(curve[: last + 1].argmax())
    last = top if curve[top] > curve[0] + 1 else last
    levels = curve[schedule.first_days + schedule.lengths.astype(int) // 2] * schedule.used
    return np.array([(curve[last] - curve[0]) / max(last, 1), *levels[1:]])
