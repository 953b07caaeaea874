"""The coordinate in which R* is sampled: roughly, the epidemic's growth rate.

Data fix the growth rate. The attack rate, detection and the loss of susceptibles bend the way
from it to R*, and would bend the posterior with it. The map has to be smooth and increasing,
and need only be close, because the prior stays on R* and the Jacobian is accounted for.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from hhjax.model.equations import Rates, offspring
from hhjax.model.start import generation_time


def reproduction_at(growth: Array, rates: Rates) -> tuple[Array, Array]:
    """The reproduction number at each growth rate, and the log slope of its logarithm.

    Growth follows the Euler-Lotka equation. Decline follows its tangent at 0, since real
    epidemics fall faster than the equation's pole allows.
    """
    shares = offspring(rates.households, rates)
    weights, times = shares / shares.sum(), 1 / (rates.recovery + rates.quarantine)
    mean_time = generation_time(shares, rates)

    radius = jnp.sqrt(growth**2 + (0.2 / mean_time) ** 2)
    rise = (growth + radius) / 2
    discounts = 1 / (1 + rise[:, None] * times)
    exact = 1 / (weights * discounts).sum(-1)
    exact_slope = exact**2 * (weights * times * discounts**2).sum(-1)
    joined = exact + (growth - rise) * mean_time
    slope = mean_time + (exact_slope - mean_time) * rise / radius

    number = jax.nn.softplus(8 * joined) / 8
    return number, jnp.log(slope * jax.nn.sigmoid(8 * joined) / number)
