"""Integration over stretches of constant R*, with derivatives that are cheap in every mode.

Diffrax solves each stretch adaptively. Its loop has no fixed length, and differentiating
through it is slow to compile and to run. So derivatives come from a replay: a plain scan of
our stepper that gives each stretch as many steps as the adaptive solve needed there.
"""

from functools import partial
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from hhjax.model.equations import Rates, State, change
from hhjax.model.stepper import ExponentialRK4, advance, weights

# The rows of a `State`, then the infected sub-households formed since the stretch began.
Packed = Float[Array, "*stretch 5 size"]

_BLOCK = 32  # steps that the replay takes or skips together


class Problem(NamedTuple):
    start: State
    rates: Rates
    r_star: Float[Array, " stretch"]
    lengths: Float[Array, " stretch"]


class Method(NamedTuple):
    solver: diffrax.AbstractSolver | None
    rtol: float
    atol: float  # as a share of the population
    max_steps: int


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def integrate(method: Method, problem: Problem) -> Packed:
    """The values at the end of each stretch: all NaN if the solve fails."""
    return _adaptive(method, problem)[0]


@integrate.defjvp
def _integrate_jvp(
    method: Method, primals: tuple[Problem], tangents: tuple[Problem]
) -> tuple[Packed, Packed]:
    def differentiable(problem: Problem) -> Packed:
        fixed = jax.lax.stop_gradient(problem)
        values, steps = _adaptive(method._replace(solver=None), fixed)
        replayed = _replay(problem, steps, method.max_steps) * jnp.where(
            jnp.isnan(values), jnp.nan, 1
        )
        if method.solver is not None:
            values = _adaptive(method, fixed)[0]
        return values + (replayed - jax.lax.stop_gradient(replayed))

    return jax.jvp(differentiable, primals, tangents)


def _slope(y: Packed, rates: Rates, r_star: Array) -> Packed:
    rest, formed = change(State(*y[:4]), rates, r_star)
    return jnp.stack([*rest, formed])


def _decay(rates: Rates) -> Packed:
    return jnp.zeros((5, len(rates.sizes))).at[1].set(rates.quarantine)


def _pack(state: State) -> Packed:
    return jnp.stack([*state, jnp.zeros_like(state.ill)])


def _adaptive(method: Method, problem: Problem) -> tuple[Packed, Int[Array, " stretch"]]:
    """The values, and the number of steps in each stretch."""
    rates, decay = problem.rates, _decay(problem.rates)
    terms = diffrax.MultiTerm(
        diffrax.ODETerm(lambda t, y, r_star: _slope(y, rates, r_star)),
        diffrax.ODETerm(lambda t, y, r_star: -decay * y),
    )
    controller = diffrax.PIDController(method.rtol, method.atol * rates.population)

    def stretch(carry: tuple, given: tuple[Array, Array]) -> tuple[tuple, tuple[Packed, Array]]:
        (y, steps, taken), (r_star, length) = carry, given
        going = taken <= method.max_steps
        solution = diffrax.diffeqsolve(
            terms,
            diffrax.HalfSolver(ExponentialRK4()) if method.solver is None else method.solver,
            t0=0.0,
            t1=jnp.where(going, length, 0),
            dt0=1 / jnp.maximum(steps - 1, 1).astype(y.dtype),
            y0=y.at[4].set(0),
            args=r_star,
            stepsize_controller=controller,
            adjoint=diffrax.ForwardMode(),
            max_steps=method.max_steps,
            throw=False,
        )
        y, steps = solution.ys[0], jnp.maximum(solution.stats["num_accepted_steps"], 1)
        solved = going & diffrax.is_successful(solution.result) & jnp.isfinite(y).all()
        return (y, steps, jnp.where(solved, taken + steps, method.max_steps + 1)), (y, steps)

    first = (_pack(problem.start), jnp.ones((), int), jnp.zeros((), int))
    (_, _, taken), (values, steps) = jax.lax.scan(stretch, first, (problem.r_star, problem.lengths))
    solved = taken <= method.max_steps
    return jnp.where(solved, values, jnp.nan), jnp.where(solved, steps, 1)


def _replay(problem: Problem, steps: Int[Array, " stretch"], max_steps: int) -> Packed:
    """The values again, by equal steps within each stretch."""
    rates, decay = problem.rates, _decay(problem.rates)
    steps = 2 * steps  # an adaptive step is two halves
    ends = jnp.cumsum(steps)
    index = jnp.arange(-(-2 * max_steps // _BLOCK) * _BLOCK).reshape(-1, _BLOCK)

    def step(y: Packed, given: tuple) -> tuple[Packed, Packed]:
        r_star, table, begins = given
        y = y.at[4].multiply(1 - begins)
        y = advance(lambda y: _slope(y, rates, r_star), y, table)
        return y, y

    def take(y: Packed, index: Array) -> tuple[Packed, Packed]:
        stretch = jnp.minimum(jnp.searchsorted(ends, index, side="right"), len(ends) - 1)
        lengths = jnp.where(index < ends[-1], problem.lengths[stretch] / steps[stretch], 0)
        tables = jax.vmap(partial(weights, decay))(lengths)
        begins = index == ends[stretch] - steps[stretch]
        return jax.lax.scan(
            jax.checkpoint(step, prevent_cse=False), y, (problem.r_star[stretch], tables, begins)
        )

    def skip(y: Packed, index: Array) -> tuple[Packed, Packed]:
        return y, jnp.zeros((_BLOCK, *y.shape))

    @partial(jax.checkpoint, prevent_cse=False)
    def block(y: Packed, index: Array) -> tuple[Packed, Packed]:
        return jax.lax.cond(index[0] < ends[-1], take, skip, y, index)

    values = jax.lax.scan(block, _pack(problem.start), index)[1]
    return values.reshape(-1, *values.shape[2:])[ends - 1]
