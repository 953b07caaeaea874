"""An epidemic by fixed steps: the fit's fast twin of `simulate`, which checks it afterwards."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from hhjax.calibration.steering import reproduction_towards
from hhjax.model.equations import Rates, State, change, flows, offspring
from hhjax.model.stepper import advance, weights

Daily = Float[Array, " day"]


class Stepping(NamedTuple):
    per_day: int
    quarantine: bool  # without it, the plain Runge-Kutta method does


class Controls(NamedTuple):
    """On a day that `changes`, R* is steered at `level` or, if not `steered`, set to it."""

    changes: Bool[ArrayLike, " day"]
    level: Daily
    generations: Daily


class Course(NamedTuple):
    states: State  # at the end of each day
    r_star: Daily
    reproduction_number: Daily  # at the start of each day
    ratio: Daily  # of the level to the outflow
    incidence: Daily
    quarantine_flow: Daily
    introductions: Daily  # infections caught outside the home


def run(
    start: State,
    rates: Rates,
    first_r_star: Array,
    controls: Controls,
    steered: Bool[ArrayLike, ""],
    stepping: Stepping,
) -> Course:
    decay = rates.quarantine if stepping.quarantine else None
    plain, stiff = (weights(d, 1 / stepping.per_day) for d in (None, decay))
    table = (State._make((plain, stiff, plain, plain)), plain)
    per_susceptible = offspring(jnp.eye(len(rates.sizes)), rates).sum(-1)
    per_infectious = rates.sizes * (rates.recovery + rates.quarantine)

    def day(carry: tuple[State, Array, Array], today: Controls) -> tuple[tuple, tuple]:
        state, r_star, yesterday = carry
        per_r_star = (per_susceptible * state.susceptible).sum()
        in_three_days = per_r_star * (per_r_star / yesterday) ** 3
        ratio = today.level / ((per_infectious * state.infectious).sum() + 1e-100)
        wanted = reproduction_towards(ratio, today.generations) / in_three_days
        r_star = jnp.where(today.changes, jnp.where(steered, wanted, today.level), r_star)

        def step(y: tuple[State, Array], _: None) -> tuple[tuple[State, Array], None]:
            return advance(lambda y: change(y[0], rates, r_star), y, table), None

        y = (state, jnp.zeros_like(state.ill))
        state, formed = jax.lax.scan(step, y, length=stepping.per_day)[0]
        return (state, r_star, per_r_star), (state, r_star, r_star * per_r_star, ratio, formed)

    first = (start, first_r_star, (per_susceptible * start.susceptible).sum())
    states, r_star, number, ratio, formed = jax.lax.scan(
        jax.checkpoint(day, prevent_cse=False), first, controls
    )[1]
    before = jnp.concatenate([start.infectious[None], states.infectious[:-1]])
    incidence, quarantine_flow = flows(before, states.infectious, formed, rates)
    return Course(states, r_star, number, ratio, incidence, quarantine_flow, formed.sum(-1))
