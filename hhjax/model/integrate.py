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
from jaxtyping import Array, ArrayLike, Float, Int

from hhjax.model.equations import Rates, State, change
from hhjax.model.stepper import ExponentialRK4, StepDoubling, advance, weights

# The rows of a `State`, then the infected sub-households formed since the stretch began.
Packed = Float[Array, "*stretch 5 size"]

_BLOCK = 128  # steps that the replay takes or skips together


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
    max_replayed: int  # fewer, as a derivative sets memory aside for each


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def integrate(method: Method, problem: Problem) -> Packed:
    """The values at the end of each stretch: all NaN if the solve fails."""
    return _adaptive(method, problem)[0]


@integrate.defjvp
def _integrate_jvp(
    method: Method, primals: tuple[Problem], tangents: tuple[Problem]
) -> tuple[Packed, Packed]:
    ours = method._replace(solver=None, max_steps=method.max_replayed)

    def differentiable(problem: Problem) -> Packed:
        fixed = jax.lax.stop_gradient(problem)
        # With no one infectious only the derivative moves, so a trace of cases sets its steps.
        idle = ~fixed.start.infectious.any()
        trace = idle * 1e-9 * fixed.rates.population * (fixed.rates.sizes == 1)
        start = fixed.start._replace(infectious=fixed.start.infectious + trace)
        values, steps = _adaptive(ours, fixed._replace(start=start))
        replayed = _replay(problem, 2 * steps, 2 * ours.max_steps)  # a step is two halves
        replayed *= jnp.where(jnp.isnan(values), jnp.nan, 1)
        if method.solver is not None:
            values = _adaptive(method, fixed)[0]
        return jnp.where(idle, replayed, values + (replayed - jax.lax.stop_gradient(replayed)))

    return jax.jvp(differentiable, primals, tangents)


def _adaptive(method: Method, problem: Problem) -> tuple[Packed, Int[Array, " stretch"]]:
    """The values, and the number of steps in each stretch."""
    rates, nobody = problem.rates, jnp.zeros_like(problem.start.ill)
    decay = jnp.stack([nobody, rates.quarantine, nobody, nobody, nobody])

    def slope(t: ArrayLike, y: Packed, r_star: Array) -> Packed:
        rest, formed = change(State(*y[:4]), rates, r_star)
        return jnp.stack([*rest, formed])

    terms: diffrax.MultiTerm = diffrax.MultiTerm(
        diffrax.ODETerm(slope),
        diffrax.ODETerm(lambda t, y, r_star: -decay * y),
    )
    atol = method.atol * rates.population

    def stretch(carry: tuple, given: tuple[Array, Array]) -> tuple[tuple, tuple[Packed, Array]]:
        (y, steps, taken), (r_star, length) = carry, given
        going = (taken <= method.max_steps) & jnp.isfinite(r_star)
        solution = diffrax.diffeqsolve(
            terms,
            StepDoubling(ExponentialRK4()) if method.solver is None else method.solver,
            t0=0.0,
            t1=jnp.where(going, length, 0),
            dt0=1 / jnp.maximum(steps - 1, 1).astype(y.dtype),
            y0=y.at[4].set(0),
            args=r_star,
            stepsize_controller=diffrax.PIDController(
                method.rtol, atol, dtmin=1e-18 * length, force_dtmin=False
            ),
            adjoint=diffrax.ForwardMode(),
            max_steps=method.max_steps,
            throw=False,
        )
        y, steps = solution.ys[0], jnp.maximum(solution.stats["num_accepted_steps"], 1)
        solved = going & diffrax.is_successful(solution.result) & jnp.isfinite(y).all()
        return (y, steps, jnp.where(solved, taken + steps, method.max_steps + 1)), (y, steps)

    first = (jnp.stack([*problem.start, nobody]), jnp.ones((), int), jnp.zeros((), int))
    (_, _, taken), (values, steps) = jax.lax.scan(stretch, first, (problem.r_star, problem.lengths))
    solved = taken <= method.max_steps
    return jnp.where(solved, values, jnp.nan), jnp.where(solved, steps, 1)


def _replay(problem: Problem, steps: Int[Array, " stretch"], max_steps: int) -> Packed:
    """The values again, by equal steps within each stretch."""
    rates, ends = problem.rates, jnp.cumsum(steps)
    needed = _largest(ends[-1])

    @partial(jax.checkpoint, prevent_cse=False)
    def step(y: tuple, given: tuple) -> tuple[tuple, tuple]:
        r_star, length, goes_on = given
        state, formed = y
        plain, stiff = weights(None, length), weights(rates.quarantine, length)
        table = (State._make([plain, stiff, plain, plain]), plain)
        y = advance(lambda y: change(y[0], rates, r_star), (state, formed * goes_on), table)
        return y, y

    def take(y: tuple, values: Packed, index: Array) -> tuple[tuple, Packed]:
        stretch = jnp.minimum((index[:, None] >= ends).sum(1), len(ends) - 1)
        left = ends[stretch] - index
        lengths = jnp.where(left > 0, problem.lengths[stretch] / steps[stretch], 0)
        given = (problem.r_star[stretch], lengths, left < steps[stretch])
        y, (states, formed) = jax.lax.scan(step, y, given)
        finished = jnp.where(left == 1, stretch, len(ends))
        return y, values.at[finished].add(jnp.stack([*states, formed], axis=1), mode="drop")

    def block(carry: tuple, index: Array) -> tuple[tuple, None]:
        return jax.lax.cond(index[0] < needed, partial(take, *carry), lambda _: carry, index), None

    nobody = jnp.zeros_like(problem.start.ill)
    first = ((problem.start, nobody), jnp.zeros((len(ends), 5, len(nobody))))
    index = jnp.arange(-(-max_steps // _BLOCK) * _BLOCK).reshape(-1, _BLOCK)
    return jax.lax.scan(block, first, index)[0][1]


@jax.custom_batching.custom_vmap
def _largest(count: Array) -> Array:
    """`count`, or its maximum under `vmap`, where a batched condition would skip nothing."""
    return count


@_largest.def_vmap
def _largest_of_batch(size: int, batched: list[bool], counts: Array) -> tuple[Array, bool]:
    return _largest(counts.max()), False
