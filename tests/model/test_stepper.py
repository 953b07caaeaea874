import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hhjax.model.stepper import ExponentialRK4, StepDoubling

DECAY = np.array([0.0, 0.3, 2.0])
# Logistic growth with a loss, y' = y (1 - y) - d y, has a closed form.
TERMS = diffrax.MultiTerm(
    diffrax.ODETerm(lambda t, y, decay: y * (1 - y)),
    diffrax.ODETerm(lambda t, y, decay: -decay * y),
)


def step(solver, length, decay=DECAY):
    return solver.step(TERMS, 0.0, length, jnp.full(3, 0.1), decay, None, False)


def test_the_error_of_a_step_falls_with_the_fifth_power_of_its_length():
    def error(length):
        r = 1 - DECAY
        exact = r / (1 + (r / 0.1 - 1) * np.exp(-r * length))
        return step(ExponentialRK4(), length)[0] - exact

    np.testing.assert_allclose(error(0.04) / error(0.02), 32, rtol=0.1)


@pytest.mark.parametrize("decay", [0, 1e-9, 0.499, 0.501, 30, 1e12])
def test_a_constant_source_is_exact_at_any_decay(decay):
    terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, y, _: jnp.ones(())), TERMS.terms[1])
    y = ExponentialRK4().step(terms, 0.0, 1.0, jnp.asarray(2.0), float(decay), None, False)[0]
    gained = -np.expm1(-decay) / decay if decay else 1
    assert y == pytest.approx(2 * np.exp(-decay) + gained, rel=1e-12, abs=0)


def test_step_doubling_is_diffraxs_half_solver():
    ours, theirs = (
        jax.jit(lambda s=wrap: step(s(ExponentialRK4()), 0.5)[:2])()
        for wrap in (StepDoubling, diffrax.HalfSolver)
    )
    np.testing.assert_allclose(np.abs(np.array(ours)), np.abs(np.array(theirs)), rtol=1e-8)
