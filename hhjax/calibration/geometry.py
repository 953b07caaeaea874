"""The posterior's mode, and coordinates around it in which it is nearly a standard normal.

The walk's deviation σ needs care, because the other coordinates' spread depends on it. Whiten
at σ0, along axes in which the walk's share of the precision is diagonal, λ. At another σ, with
ρ = (σ0/σ)², the precision is then p = 1 - λ + λρ, and the mean moves by (1 - ρ) g / p, where g
is the walk's gradient. Undoing both leaves no funnel, whether data or prior fix a week's R*.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from hhjax.calibration.coordinates import split
from hhjax.calibration.density import evaluate
from hhjax.calibration.guess import guesses
from hhjax.calibration.mode import Mode, minimise, slopes
from hhjax.calibration.problem import Problem
from hhjax.errors import InputError


class Whitening(NamedTuple):
    centre: np.ndarray
    basis: np.ndarray
    log_sd: np.ndarray  # log(σ/σ0) = log_sd @ z
    walk_share: np.ndarray  # λ
    walk_pull: np.ndarray  # g

    def position(self, z: Any, xp: Any = jnp) -> tuple[Any, Any]:
        """The point for each row of `z`, and the log Jacobian up to a constant."""
        ratio = xp.exp(-2 * (z * self.log_sd).sum(-1, keepdims=True))
        precision = 1 + self.walk_share * (ratio - 1)
        moved = z / precision**0.5 + (1 - ratio) * self.walk_pull / precision
        return self.centre + moved @ self.basis.T, -xp.log(precision).sum(-1) / 2


class Potential(eqx.Module):
    """Minus the log posterior in whitened coordinates."""

    problem: Problem
    whitening: Whitening

    def __call__(self, z: Array) -> Array:
        x, log_jacobian = self.whitening.position(z)
        return energy(x, self.problem, 1.0)[0] - log_jacobian


@jax.jit
def energy(x: Array, problem: Problem, jacobian: float) -> tuple[Array, Array]:
    """Minus the log posterior, of the coordinates if `jacobian` is 1, and the walk's steps."""
    point = evaluate(problem, x)
    return -(point.log_posterior + jacobian * point.log_jacobian), point.steps.ravel()


energy_and_gradient = jax.jit(jax.value_and_grad(energy, has_aux=True))


class Landscape:
    """The energy over all coordinates but σ's: a joint mode would lie at σ = 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._on_device = problem, jax.device_put(problem)
        self.held = split(problem, np.arange(problem.size)).get("walk_sd", [])
        self.free = np.setdiff1d(np.arange(problem.size), self.held)

    def descend(
        self,
        x: np.ndarray,
        basis: np.ndarray | None = None,
        tolerance: float = 1e-6,
        jacobian: float = 1.0,
    ) -> tuple[np.ndarray, Mode]:
        def objective(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (value, _), gradient = self.at(self._filled(x, y), jacobian)
            return value, np.asarray(gradient)[self.free]

        mode = minimise(objective, x[self.free], basis, tolerance)
        return self._filled(x, mode.position), mode

    def steps(self, x: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The walk's steps, and their derivatives along `basis`."""

        def steps(y: np.ndarray) -> np.ndarray:
            return np.asarray(self.at(self._filled(x, y))[0][1])

        return steps(x[self.free]), slopes(steps, x[self.free], basis)

    def at(self, x: np.ndarray, jacobian: float = 1.0) -> tuple:
        return energy_and_gradient(x, self._on_device, jacobian)

    def _filled(self, x: np.ndarray, free: np.ndarray) -> np.ndarray:
        x = x.copy()
        x[self.free] = free
        return x


def locate(landscape: Landscape) -> tuple[Whitening, Mode]:
    """Find the mode, at the σ whose marginal posterior is highest by Laplace's method."""
    problem, size, free = landscape.problem, landscape.problem.size, landscape.free
    x, mode = _best_descent(landscape)
    basis, log_sd, share, pull = np.zeros((size, size)), *np.zeros((3, size))
    axes = np.eye(len(free))
    if "walk_sd" in problem.priors:
        prior = problem.priors["walk_sd"]
        sd = float(problem.typical("walk_sd"))
        for remaining in range(8, -1, -1):
            steps, slope = (part / sd for part in landscape.steps(x, mode.basis))
            shares, axes = np.linalg.eigh(slope.T @ slope)
            share[free], pull[free] = np.clip(shares, 0, 1), steps @ slope @ axes
            move, spread = _marginal(problem, sd, steps, share, pull)
            if abs(move) < spread / 3 or not remaining:
                break
            sd *= np.exp(move)
            x[landscape.held] = prior.unconstrain(sd)
            x, mode = landscape.descend(x, mode.basis, tolerance=1e-3)
        stretch = (prior.unconstrain(sd * 1.001) - prior.unconstrain(sd)) / 0.001
        basis[landscape.held, landscape.held], log_sd[landscape.held] = spread * stretch, spread
    basis[np.ix_(free, free)] = mode.basis @ axes
    return Whitening(x, basis, log_sd, share, pull), mode


def _best_descent(landscape: Landscape) -> tuple[np.ndarray, Mode]:
    points = guesses(landscape.problem)
    values = np.array([landscape.at(x)[0][0] for x in points])
    best = [points[i] for i in np.argsort(values) if np.isfinite(values[i])]
    if not best:
        raise InputError(
            "The model gives these data no chance under the given values and priors. Check "
            "--population, --infectious-days and --infected, and widen any prior that you gave."
        )
    descents = [
        landscape.descend(x, None, 1e-3) for x in best[: 2 if landscape.problem.walks else 4]
    ]
    return min(descents, key=lambda descent: descent[1].value)


def _marginal(
    problem: Problem, sd: float, steps: np.ndarray, share: np.ndarray, pull: np.ndarray
) -> tuple[float, float]:
    """The mean and deviation of log(σ/σ0), with the other coordinates integrated out."""
    prior, moves = problem.priors["walk_sd"], np.linspace(-1.2, 1.2, 481)
    excess = np.exp(-2 * moves) - 1
    precision = 1 + share * excess[:, None]
    count = len(problem.households.counts) * (problem.schedule.used.sum() - 1)
    cost = excess * (steps @ steps) - excess**2 * (pull**2 / precision).sum(-1)
    cost = (cost + np.log(precision).sum(-1)) / 2 + (count - 1) * moves
    cost -= prior.scipy().logpdf(sd * np.exp(moves))
    weights = np.exp(cost.min() - cost)
    mean = np.average(moves, weights=weights)
    return mean, max(np.sqrt(np.average((moves - mean) ** 2, weights=weights)), 0.01)
