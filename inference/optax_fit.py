"""Fit R*, the first cases and the reported share to a synthetic wave, with your own Optax loop."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import hhjax

jax.config.update("jax_enable_x64", True)

HOUSEHOLDS = hhjax.Households("POL")
TRUTH = {"r_star": 1.3, "infected": 100.0, "reported_share": 0.3}
GUESS = {"r_star": 1.0, "infected": 300.0, "reported_share": 0.5}
STEPS = 400


def expected_cases(values: dict) -> jax.Array:
    """The attack rate is taken as known, since cases alone hardly tell it from R*."""
    parameters = hhjax.Parameters(values["r_star"], 0.25, infected=values["infected"])
    return values["reported_share"] * hhjax.simulate(HOUSEHOLDS, parameters, days=150).incidence


cases = np.random.default_rng(0).poisson(expected_cases(TRUTH))


def loss(logs: dict) -> jax.Array:
    """The square root gives Poisson counts a deviation of 1/2, so a right fit leaves about 1."""
    means = expected_cases(jax.tree.map(jnp.exp, logs))
    return 4 * optax.squared_error(jnp.sqrt(means), np.sqrt(cases)).mean()


optimiser = optax.adam(optax.cosine_decay_schedule(0.1, STEPS), b2=0.9)


@jax.jit
def step(logs: dict, state: optax.OptState) -> tuple:
    value, gradient = jax.value_and_grad(loss)(logs)
    updates, state = optimiser.update(gradient, state)
    return optax.apply_updates(logs, updates), state, value


logs = jax.tree.map(np.log, GUESS)
state = optimiser.init(logs)
for count in range(STEPS + 1):
    logs, state, value = step(logs, state)
    if count % 100 == 0:
        print(f"step {count:3}: loss {value:.3f}")

for name, true in TRUTH.items():
    print(f"{name}: {np.exp(logs[name]):.4g} (truth {true:g}, first guess {GUESS[name]:g})")
