"""States to start from: a few first cases, earlier immunity, or an epidemic under way."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from hhjax.errors import InputError
from hhjax.model.equations import BySize, Rates, State, offspring
from hhjax.model.households import Households
from hhjax.model.parameters import Parameters
from hhjax.model.splitting import Matrix


def exposure_matrices(rates: Rates, exposure: ArrayLike) -> tuple[Matrix, Matrix]:
    """What the cumulative force of infection Λ does to susceptible sub-households S.

    Returns exp(ΛA) - 1, which maps S to its change, and the matrix that maps S to the infected
    sub-households ever formed. Scaling and squaring without the identity keeps both accurate
    as Λ goes to 0, where the final size's two roots meet.
    """
    largest, squarings, order = len(rates.sizes), 14, 10
    step = jnp.concatenate([rates.depletion, rates.formation]) * (exposure / 2**squarings)

    def taylor(n: Array, total: Array) -> Array:
        return (step + step @ total[:largest]) / (order - n)

    def square(_: Array, total: Array) -> Array:
        return 2 * total + total @ total[:largest]

    total = jax.lax.fori_loop(0, order, taylor, jnp.zeros_like(step))
    total = jax.lax.fori_loop(0, squarings, square, total)
    return total[:largest], total[largest:]


def before_outbreak(rates: Rates, immune: ArrayLike | None) -> State:
    """No one infectious, and the share `immune` recovered from an earlier epidemic."""
    households, nobody = rates.households, jnp.zeros_like(rates.households)
    if immune is None:
        return State(households, nobody, nobody, nobody)

    def after(exposure: Array) -> State:
        lost, formed = exposure_matrices(rates, exposure)
        return State(households + lost @ households, nobody, nobody, formed @ households)

    def newton(_: Array | int, exposure: Array) -> Array:
        # -log(share susceptible) is nearly linear in Λ, so a few steps reach rounding error.
        susceptible = after(exposure).susceptible
        left = rates.sizes @ susceptible
        hazard = rates.sizes @ rates.formation @ susceptible / left
        return (
            exposure + (jnp.log(left / rates.population) - jnp.log1p(-jnp.asarray(immune))) / hazard
        )

    return after(jax.lax.fori_loop(0, 8, newton, jnp.zeros(())))


def first_cases(state: State, infected: ArrayLike) -> State:
    """`infected` of the susceptible people who live alone become infectious."""
    cases = infected * (np.arange(state.susceptible.shape[-1]) == 0)
    return State(state.susceptible - cases, cases, cases, state.recovered)


def check_first_cases(households: Households, parameters: Parameters) -> None:
    """Refuse more first cases than there are people to take them from. Traced values pass."""
    counts, infected = households.counts, parameters.infected
    immune = 0.0 if parameters.immune is None else parameters.immune
    if any(isinstance(value, jax.core.Tracer) for value in (counts, infected, immune)):
        return
    # Earlier infections only add to the lone susceptibles, and spare a loner more than others.
    alone = np.asarray(counts)[0] * (1 - np.max(immune))
    if alone == 0 < np.max(infected):
        raise InputError(
            "The first cases (--infected) are taken from people who live alone, and these "
            "households have none. Add some households of size 1."
        )
    if np.max(infected) > alone:
        raise InputError(
            f"infected is {np.max(infected):g}, but the first cases are taken from the "
            f"{alone:g} susceptible people who live alone. Lower --infected, or scale the "
            "households up with --population."
        )


def under_way(state: State, rates: Rates, r_star: ArrayLike, infected: ArrayLike) -> State:
    """`infected` people infectious, spread over sizes as steady growth would leave them.

    Growth at the rate g also implies earlier cases, and they are taken from the susceptible.
    For a flat or falling epidemic they are at most those of three infectious periods.
    """
    s, k = state.susceptible, rates.sizes
    removal = rates.recovery + rates.quarantine
    shares = offspring(s, rates)
    floor = rates.recovery[0] / 3
    estimate = (r_star * shares.sum() - 1) / generation_time(shares, rates)
    growth = floor * (1 + jax.nn.softplus(4 * (estimate / floor - 1)) / 4)

    per_force = (rates.formation * s).sum(-1) / (growth + removal)
    force = infected / (k * per_force).sum()
    infectious = force * per_force
    ill = infectious * (growth + removal) / (growth + rates.recovery)

    hit = -s * jnp.expm1(-k * force / growth) / k  # each splits once: right to first order
    ever = (rates.formation * hit).sum(-1)
    return State(
        susceptible=s + (rates.depletion * hit).sum(-1),
        infectious=infectious,
        ill=ill,
        recovered=state.recovered + ever - ill,
    )


def generation_time(shares: BySize, rates: Rates) -> Array:
    """The mean time from one household's infection to those that it infects."""
    return (shares / (rates.recovery + rates.quarantine)).sum(-1) / shares.sum(-1)
