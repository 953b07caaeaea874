import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hhjax import Households, InputError, Parameters, theory

POLAND = Households("POL")


@given(st.integers(100, 10**6), st.integers(0, 10**6), st.floats(0, 20), st.floats(0, 1))
def test_the_peak_equals_the_papers_closed_form(singles, pairs, r_star, attack_rate):
    households, p = Households([singles, pairs]), Parameters(r_star, attack_rate)
    expected = theory.peak_infectious_closed_form(households, p)
    assert theory.peak_infectious(households, p) == approx(float(expected), rel=1e-9)


def test_singles_peak_as_in_the_textbook():
    peak = theory.peak_infectious_closed_form(Households([1]), Parameters(3, 0.4, infected=0))
    assert peak == approx(1 - (1 + np.log(3)) / 3)


@pytest.mark.parametrize("r_star", [0.4, 0.6, 1.1, 8])
def test_the_peak_is_that_of_the_solved_wave(scipy_wave, r_star):
    p = Parameters(r_star, 0.25)
    days = 2000 if r_star < 1 else 200 / r_star
    states = scipy_wave(POLAND, p, days).sol(np.linspace(0, days, 20001))
    assert theory.peak_infectious(POLAND, p) == approx((POLAND.sizes @ states[7:14]).max())


def test_gradients_of_the_peak_equal_differences(difference):
    gradient = jax.jit(jax.grad(theory.peak_infectious, argnums=1))
    for p in (Parameters(1.1, 0.25), Parameters(0.6, 0.25), Parameters(0.3, 0), Parameters(0, 0)):
        for name in ("r_star", "attack_rate", "infected"):
            expected = difference(lambda p: theory.peak_infectious(POLAND, p), p, name)
            assert getattr(gradient(POLAND, p), name) == approx(expected, rel=1e-4, abs=1e-4)


def test_quarantine_and_large_households_are_refused_where_there_is_no_formula():
    for function in (theory.peak_infectious, theory.peak_infectious_closed_form):
        with pytest.raises(InputError, match="quarantine"):
            function(Households([500, 300]), Parameters(1.5, 0.2, 0.1))
    with pytest.raises(InputError, match="size 7"):
        theory.peak_infectious_closed_form(POLAND, Parameters(1.5, 0.2))
