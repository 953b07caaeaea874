"""The model's equations for many members at once, by fixed steps. Members run along the last axis.

Without waning, the susceptible depend on one number: the chance u = 1 - exp(-Λ) that a person
has met the infection outside their home. So we integrate u' = Y (1 - u) in place of S, and look
up S, and the infected sub-households C ever formed, in polynomials of u. In Bernstein's form
these have no negative coefficient, and so hold for households of any size.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hhjax.model.equations import Rates, State, change
from hhjax.model.stepper import advance, weights

ByMember = Float[Array, "*rows member"]


class Curves(NamedTuple):
    """The polynomials of u, by their values after 0, 1, ... people have been exposed."""

    susceptible: list[ByMember]  # S
    formed: list[ByMember]  # C
    forming: list[ByMember]  # dC/du


class Solution(NamedTuple):
    """People by interval, and the state at the end."""

    incidence: ByMember
    quarantine_flow: ByMember
    infectious: ByMember  # has one more row: the start
    end: State


class _System(NamedTuple):
    """y' = slope(y, R*) - decay y. The slope comes with the rate of new infected sub-households."""

    start: Any  # its second entry is I
    decay: Any
    slope: Callable[[Any, ByMember], tuple[Any, ByMember]]
    state: Callable[[Any], State]


def curves_of(rates: Rates, susceptible: ByMember) -> Curves:
    """Give each household the same K clocks, one for each member and the rest idle.

    After m have rung, the next rings for a given sub-household of j with chance j / (K - m).
    """
    largest = len(susceptible)
    curves = Curves([susceptible], [jnp.zeros_like(susceptible)], [])
    for silent in range(largest, 0, -1):
        s = curves.susceptible[-1]
        formed = _apply(rates.formation, s) / silent
        curves.susceptible.append(s + _apply(rates.depletion, s) / silent)
        curves.formed.append(curves.formed[-1] + formed)
        curves.forming.append(largest * formed)
    return curves


def bernstein(values: Sequence[ByMember], u: ByMember) -> ByMember:
    """The mean of `values[m]`, for a binomial m with the chance u."""
    degree, total, power = len(values) - 1, values[0], u
    for m in range(1, degree + 1):
        total = total * (1 - u) + values[m] * (float(math.comb(degree, m)) * power)
        power = power * u
    return total


def people(by_size: ByMember) -> ByMember:
    """Σ k x_k, written out: XLA vectorises that over members, and a reduction it does not."""
    return sum((k * row for k, row in enumerate(by_size[1:], start=2)), by_size[0])


def integrate(
    rates: Rates, start: State, r_star: ByMember, *, span: int, steps: Int[Array, ""]
) -> Solution:
    """Take `steps` equal steps through each interval of `span` days. `r_star` has a row for each."""
    system = (_by_exposure if rates.waning is None else _by_state)(rates, start)
    step = (span / jnp.maximum(steps, 1)).astype(r_star.dtype)
    no_decay = weights(None, step)
    table = jax.tree.map(lambda _, d: weights(d, step), system.start, system.decay)
    nobody = jnp.zeros_like(r_star[0])

    def take_step(n: Array, carry: Any) -> Any:
        (y, flows), rows = carry
        interval = n // steps

        def slope(both: Any) -> Any:
            dy, formed = system.slope(both[0], r_star[interval])
            return dy, (people(formed), people(rates.caught * formed))

        flows = jax.tree.map(lambda flow: jnp.where(n % steps == 0, 0, flow), flows)
        y, flows = advance(slope, (y, flows), (table, (no_decay, no_decay)))
        seen = (*flows, people(y[1]), people(rates.caught * y[1]))
        write = jax.lax.dynamic_update_index_in_dim
        return (y, flows), [write(a, b, interval + 1, 0) for a, b in zip(rows, seen, strict=True)]

    first = (nobody, nobody, people(start.infectious), people(rates.caught * start.infectious))
    rows = [jnp.broadcast_to(row, (len(r_star) + 1, *row.shape)) for row in first]
    (y, _), (infected, to_be_caught, infectious, uncaught) = jax.lax.fori_loop(
        0, len(r_star) * steps, take_step, ((system.start, (nobody, nobody)), rows)
    )
    quarantined = to_be_caught[1:] + uncaught[:-1] - uncaught[1:]  # as in `equations.flows`
    return Solution(infected[1:], quarantined, infectious, system.state(y))


def _by_exposure(rates: Rates, start: State) -> _System:
    """y = (u, I, I + Q)."""
    curves = curves_of(rates, start.susceptible)
    contacts = rates.recovery / rates.population

    def slope(y: Any, r_star: ByMember) -> tuple[Any, ByMember]:
        u, infectious, ill = y
        du = r_star * people(contacts * infectious) * (1 - u)
        # Without barriers XLA fuses the stages, and computes each one several times over.
        du, u = jax.lax.optimization_barrier((du, u))
        formed = jax.lax.optimization_barrier(du * bernstein(curves.forming, u))
        return (du, formed - rates.recovery * infectious, formed), formed

    def state(y: Any) -> State:
        u, infectious, ill = y
        recovered = start.recovered + start.ill + bernstein(curves.formed, u) - ill
        return State(bernstein(curves.susceptible, u), infectious, ill, recovered)

    y = (jnp.zeros_like(rates.population), start.infectious, start.ill)
    return _System(y, (None, rates.quarantine, rates.recovery), slope, state)


def _by_state(rates: Rates, start: State) -> _System:
    """The equations as the model states them, which waning needs."""

    def slope(y: State, r_star: ByMember) -> tuple[State, ByMember]:
        return jax.lax.optimization_barrier(jax.vmap(change, -1, -1)(y, rates, r_star))

    return _System(start, State(None, rates.quarantine, None, None), slope, lambda y: y)  # type: ignore[arg-type]


def _apply(matrix: ByMember, vector: ByMember) -> ByMember:
    return (matrix * vector).sum(1)
