"""Between the vector that is searched and sampled, and the parameters that it stands for."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from hhjax.calibration.problem import Problem

# Cases fix infections × reported share. So each of these is measured against the reported share
# to the given power, which leaves the volume unchanged and the posterior nearly straight.
_AGAINST_SHARE = {"infected": -1, "fatality_ratio": 1}

# No fewer than the cases can have been infected, so the reported share has a wall at cases per
# person. A hyperbola slows its coordinate to this slope there, and steps do not leap the wall.
_SLOW, _BEND = 0.1, 2.0
_MEAN, _HALF_GAP = (1 + _SLOW) / 2, (1 - _SLOW) / 2


def split(problem: Problem, x: Any) -> dict[str, Any]:
    """The last axis of `x`, cut into the unknowns' shapes."""
    parts, start = {}, 0
    for name, shape in problem.shapes:
        end = start + math.prod(shape)
        parts[name], start = x[..., start:end].reshape(x.shape[:-1] + shape), end
    return parts


def decode(problem: Problem, x: Array) -> tuple[dict[str, Array], Array, Array]:
    """The parameters, their log prior and the log Jacobian. An unknown R* stays a coordinate."""
    parts, values = split(problem, x), dict(problem.given)
    log_prior = log_jacobian = jnp.zeros(())
    for name in sorted(parts, key=lambda name: name in _AGAINST_SHARE):
        if name == "r_star":
            values[name] = parts[name]
            continue
        prior, part = problem.priors[name], parts[name] + _shift(name, values, jnp)
        if name == "reported_share":
            radius = jnp.sqrt(part**2 + _BEND**2)
            log_jacobian += jnp.log(_MEAN + _HALF_GAP * part / radius).sum()
            part = problem.wall + _MEAN * part + _HALF_GAP * radius
        values[name], log_slope = prior.constrain(part)
        log_prior += prior.log_density(values[name]).sum()
        log_jacobian += log_slope.sum()
    return values, log_prior, log_jacobian


def encode(problem: Problem, values: dict[str, np.ndarray], count: int) -> np.ndarray:
    """The inverse of `decode`, for `count` sets of values on the first axis."""
    columns = []
    for name, shape in problem.shapes:
        part = np.broadcast_to(values[name], (count, *shape))
        if name != "r_star":
            part = problem.priors[name].unconstrain(part)
            part = part - _shift(name, {**problem.given, **values}, np)
        if name == "reported_share":
            part = part - problem.wall
            part = (_MEAN * part - _HALF_GAP * np.sqrt(part**2 + _SLOW * _BEND**2)) / _SLOW
        columns.append(part.reshape(count, -1))
    return np.concatenate(columns, axis=1)


def _shift(name: str, values: dict[str, Any], xp: Any) -> Any:
    if name not in _AGAINST_SHARE:
        return 0.0
    log_share = xp.log(xp.atleast_1d(values["reported_share"]))
    return _AGAINST_SHARE[name] * (log_share if name == "infected" else log_share.mean(-1))
