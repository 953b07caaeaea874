"""Priors, written as in NumPyro: "Beta(4, 12)", or cut to a range: "Beta(2, 3)[0.02, 1]"."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import xlog1py, xlogy
from jaxtyping import Array, ArrayLike
from scipy import special, stats

from hhjax.errors import InputError, unknown
from hhjax.options import named


class _Family(NamedTuple):
    arguments: tuple[str, ...]  # as NumPyro names them
    scipy: Callable[..., Any]  # for draws and quantiles, which then need no compilation
    log_density: Callable[..., Any]  # without its constant, which would double the compilation


_FAMILIES = {
    "Beta": _Family(
        ("concentration1", "concentration0"),
        stats.beta,
        lambda x, a, b: xlogy(a - 1, x) + xlog1py(b - 1, -x),
    ),
    "Exponential": _Family(("rate",), lambda r: stats.expon(scale=1 / r), lambda x, r: -r * x),
    "Gamma": _Family(
        ("concentration", "rate"),
        lambda a, r: stats.gamma(a, scale=1 / r),
        lambda x, a, r: xlogy(a - 1, x) - r * x,
    ),
    "HalfNormal": _Family(
        ("scale",), lambda s: stats.halfnorm(scale=s), lambda x, s: -((x / s) ** 2) / 2
    ),
    "LogNormal": _Family(
        ("loc", "scale"),
        lambda m, s: stats.lognorm(s, scale=np.exp(m)),
        lambda x, m, s: -(((jnp.log(x) - m) / s) ** 2) / 2 - jnp.log(x),
    ),
    "LogUniform": _Family(("low", "high"), stats.loguniform, lambda x, *_: -jnp.log(x)),
    "Normal": _Family(("loc", "scale"), stats.norm, lambda x, m, s: -(((x - m) / s) ** 2) / 2),
    "Uniform": _Family(("low", "high"), lambda a, b: stats.uniform(a, b - a), lambda x, *_: 0 * x),
}


class Prior(eqx.Module):
    """A distribution, cut to the range from `low` to `high` that its parameter can take."""

    family: str = eqx.field(static=True)
    arguments: tuple[Any, ...]
    low: float = eqx.field(static=True, default=-np.inf)
    high: float = eqx.field(static=True, default=np.inf)
    cut: str = eqx.field(static=True, default="")  # as it was written

    def __str__(self) -> str:
        numbers = (f"{float(np.median(argument)):.10g}" for argument in self.arguments)
        return f"{self.family}({', '.join(numbers)}){self.cut}"

    def log_density(self, value: ArrayLike) -> Array:
        """Up to a constant."""
        return _FAMILIES[self.family].log_density(jnp.asarray(value), *self.arguments)

    def constrain(self, coordinate: Array) -> tuple[Array, Array]:
        """The value at a coordinate on the real line, and the logarithm of its slope there."""
        if np.isfinite(self.high):
            width = self.high - self.low
            log_slope = np.log(width) + coordinate - 2 * jax.nn.softplus(coordinate)
            return self.low + width * jax.nn.sigmoid(coordinate), log_slope
        if np.isfinite(self.low):
            return self.low + jnp.exp(coordinate), coordinate
        return coordinate, jnp.zeros_like(coordinate)

    def unconstrain(self, value: Any) -> np.ndarray:
        """The coordinate of a value, which is first moved just inside the range."""
        if np.isfinite(self.high):
            share = (np.asarray(value) - self.low) / (self.high - self.low)
            return special.logit(np.clip(share, 1e-12, 1 - 1e-12))
        if np.isfinite(self.low):
            return np.log(np.maximum(np.asarray(value) - self.low, 1e-300))
        return np.asarray(value)

    def scipy(self) -> Any:
        """The distribution before it is cut."""
        return _FAMILIES[self.family].scipy(*map(np.asarray, self.arguments))

    def quantile(self, level: Any) -> np.ndarray:
        whole = self.scipy()
        first, last = whole.cdf(self.low), whole.cdf(self.high)
        return whole.ppf(first + level * (last - first))

    def sample(self, random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return self.quantile(random.uniform(size=shape))


def as_text(distribution: dist.Distribution) -> str:
    """A NumPyro distribution, as `parse` reads it."""
    family = type(distribution).__name__
    if family not in _FAMILIES:
        raise unknown("family of priors", family, _FAMILIES)
    arguments = (float(getattr(distribution, name)) for name in _FAMILIES[family].arguments)
    return f"{family}({', '.join(map(repr, arguments))})"


def parse(name: str, text: str, low: float = -np.inf, high: float = np.inf) -> Prior:
    """The prior that `text` gives the parameter `name`, whose range is `low` to `high`."""
    subject = f"{named(name)} is {text!r}"
    found = re.fullmatch(r"\s*([A-Za-z]+)\s*\((.*)\)\s*(\[(.*),(.*)\])?\s*", text)
    if not found:
        raise InputError(f'{subject}. Give a number, or a prior such as "Beta(4, 12)".')
    family = {known.lower(): known for known in _FAMILIES}.get(found[1].lower())
    if family is None:
        raise unknown("family of priors", found[1], _FAMILIES)
    names, build, _ = _FAMILIES[family]
    try:
        arguments = tuple(float(argument) for argument in found[2].split(","))
        low, high = max(low, float(found[4] or low)), min(high, float(found[5] or high))
        whole = build(*arguments)
        valid = len(arguments) == len(names) and np.isfinite([*arguments, whole.median()]).all()
    except (TypeError, ValueError, ZeroDivisionError):
        valid = False
    if not valid:
        raise InputError(f"{subject}. Give {family}({', '.join(names)}) valid numbers.")
    if whole.cdf(high) - whole.cdf(low) < 0.25:
        raise InputError(f"{subject}. Give a prior that lies mostly between {low:g} and {high:g}.")
    first, last = whole.support()
    return Prior(family, arguments, max(low, float(first)), min(high, float(last)), found[3] or "")
