"""Parameters that set how far the others can move, and so make funnels of the posterior.

They are the walk's deviation and, where a week has few reports, the cases' overdispersion.
Whiten the other coordinates at a scale σ0, along axes in which that scale's share λ of their
precision is diagonal. At another σ, with e = (σ0/σ)² - 1, the precision is p = 1 + λe, and the
mean moves by -eg/p, where g is the gradient of that scale's terms. Undoing both leaves no
funnel, whether the data or the prior fix a week's R*.
"""

from typing import NamedTuple

import jax
import numpy as np

from hhjax.calibration.coordinates import split
from hhjax.calibration.priors import Prior
from hhjax.calibration.problem import Problem


class Scale(NamedTuple):
    position: int  # of its coordinate
    prior: Prior
    region: int | None  # whose overdispersion it is; None for the walk's deviation


class Marginals(NamedTuple):
    """A row for each scale."""

    move: np.ndarray  # from its coordinate to that coordinate's marginal mean
    spread: np.ndarray  # the marginal deviation
    slope: np.ndarray  # of log σ in the coordinate
    share: np.ndarray  # λ
    pull: np.ndarray  # g


def held(problem: Problem) -> list[Scale]:
    indices, found = split(problem, np.arange(problem.size)), []
    if "walk_sd" in indices:
        found.append(Scale(int(indices["walk_sd"]), problem.priors["walk_sd"], None))
    if problem.walks and "overdispersion" in indices:
        sparse = problem.counts["cases"].used.sum(-1) < 2.5 * problem.schedule.used.sum()
        prior = problem.priors["overdispersion"]
        found += [
            Scale(indices["overdispersion"][r], prior, int(r)) for r in np.flatnonzero(sparse)
        ]
    return found


def marginals(
    problem: Problem, x: np.ndarray, gradient: np.ndarray, governed: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, Marginals]:
    """The axes, and the marginals with the other coordinates integrated out. `x` is their mode."""
    scales = held(problem)
    terms = [_residuals(problem, scale, x[scale.position], governed, slopes) for scale in scales]
    # Unequal weights keep apart the directions that different scales govern.
    weights = [1 if scale.region is None else -0.7 for scale in scales]
    axes = np.linalg.eigh(sum(w * j.T @ j for w, (_, j, _) in zip(weights, terms, strict=True)))[1]
    shares = np.array([((jacobian @ axes) ** 2).sum(0) for _, jacobian, _ in terms])
    shares /= np.maximum(shares.sum(0), 1)

    rows, moves = [], np.linspace(-1.2, 1.2, 481)
    for scale, share, (residuals, jacobian, slope) in zip(scales, shares, terms, strict=True):
        pull, excess = residuals @ jacobian @ axes, np.expm1(-2 * slope * moves)
        precision = 1 + share * excess[:, None]
        width = np.ptp(scale.prior.unconstrain(scale.prior.quantile(np.array([0.16, 0.84])))) / 2
        cost = (excess + 2 * slope * moves) * (residuals @ residuals) + (moves / width) ** 2
        cost += np.log(precision).sum(-1) - excess**2 * (pull**2 / precision).sum(-1)
        cost = cost / 2 + gradient[scale.position] * moves
        chances = np.exp(cost.min() - cost)
        move = np.average(moves, weights=chances)
        spread = np.sqrt(np.average((moves - move) ** 2, weights=chances) + 1e-4)
        rows.append((move, spread, slope, share, pull))
    return axes, Marginals(*map(np.array, zip(*rows, strict=True)))


def _residuals(
    problem: Problem, scale: Scale, coordinate: float, governed: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Standardised residuals, their derivatives, and the slope of their log deviation."""
    value, log_slope = jax.device_get(_constrain(scale.prior, coordinate))
    slope, steps = np.exp(log_slope) / value, len(problem.schedule.used) - 1
    if scale.region is None:
        jacobian = slopes[:, :steps].reshape(-1, slopes.shape[-1])
        return governed[:, :steps].ravel() / value, jacobian / value, slope
    cases = problem.counts["cases"]
    used = np.flatnonzero(cases.used[scale.region])
    means, jacobian = governed[scale.region, steps + used], slopes[scale.region, steps + used]
    deviations = np.sqrt(means + (value * means) ** 2)
    residuals = (means - cases.reported[scale.region, used]) / deviations
    beyond_poisson = np.mean((value * means / deviations) ** 2)
    return residuals, jacobian / deviations[:, None], slope * beyond_poisson


_constrain = jax.jit(Prior.constrain)
