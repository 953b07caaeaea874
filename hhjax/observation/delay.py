"""The delay from infection to report: Gamma distributed, with a deviation of half its mean."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float


def delay_span(mean: float) -> int:
    """The longest delay that is kept, in days: 99.5% are shorter."""
    return math.ceil(2.75 * mean)


def delay_chances(mean: ArrayLike, span: int) -> Float[Array, " span+1"]:
    """The chance that an infection at any time of day 0 is reported on day 0, 1, ..., `span`."""
    if span == 0:
        return jnp.ones(1)
    days = np.arange(-1.0, span + 2)
    u = 4 * np.maximum(days, 0) / mean
    # The chances are the second differences of E max(delay - day, 0), here for the shape 4.
    beyond = mean / 4 * jnp.exp(-u) * (4 + u * (3 + u * (1 + u / 6))) + np.maximum(-days, 0)
    chances = jnp.diff(beyond, 2)
    return chances / chances.sum()


def delayed(
    flow: Float[Array, " day"], chances: Float[Array, " lag"], growth: ArrayLike | None = None
) -> Float[Array, " day"]:
    """`flow` by day of report. Before its first day it grew at the rate `growth`, or was 0."""
    lags = np.arange(len(chances) - 1, 0, -1.0)
    earlier = 0 * lags if growth is None else flow[0] * jnp.exp(growth * -lags)
    return jnp.convolve(jnp.concatenate([earlier, flow]), chances, mode="valid")
