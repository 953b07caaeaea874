"""An epidemic by fixed steps: the fit's fast twin of `simulate`, which checks it afterwards."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from hhjax.model.equations import Rates, State, change, flows, offspring
from hhjax.model.stepper import advance, weights

Daily = Float[Array, " day"]


class Course(NamedTuple):
    states: State  # at the end of each day
    r_star: Daily
    reproduction_number: Daily  # at the start of each day
    infections: Daily
    quarantined: Daily
    introductions: Daily  # infections caught outside the home


def run(
    start: State,
    rates: Rates,
    first_r_star: Array,
    changes: Bool[Array, " day"],
    levels: Daily,
    relative: Bool[Array, ""],
    steps_per_day: int,
) -> Course:
    """On a day of change R* becomes that day's level or, if `relative`, the reproduction number
    does."""
    plain, stiff = (weights(d, 1 / steps_per_day) for d in (None, rates.quarantine))
    table = (State(plain, stiff, plain, plain), plain)
    per_susceptible = offspring(jnp.eye(len(rates.sizes)), rates).sum(-1)

    def day(carry: tuple[State, Array], given: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (state, r_star), (changed, level) = carry, given
        per_r_star = (per_susceptible * state.susceptible).sum()
        r_star = jnp.where(changed, level / jnp.where(relative, per_r_star, 1), r_star)

        def step(y: tuple[State, Array], _: None) -> tuple[tuple[State, Array], None]:
            return advance(lambda y: change(y[0], rates, r_star), y, table), None

        y = (state, jnp.zeros_like(state.ill))
        state, formed = jax.lax.scan(step, y, length=steps_per_day)[0]
        return (state, r_star), (state, r_star, r_star * per_r_star, formed)

    step = jax.checkpoint(day, prevent_cse=False)
    states, r_star, number, formed = jax.lax.scan(step, (start, first_r_star), (changes, levels))[1]
    before = jnp.concatenate([start.infectious[None], states.infectious[:-1]])
    infections, quarantined = flows(before, states.infectious, formed, rates)
    return Course(states, r_star, number, infections, quarantined, formed.sum(-1))
