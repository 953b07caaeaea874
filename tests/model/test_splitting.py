import itertools
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from hhjax import InputError
from hhjax.model.splitting import LAWS, splitting_matrix

LARGEST = 40
SIZE, CASES = np.ogrid[1 : LARGEST + 1, 1 : LARGEST + 1]


@cache
def compiled(law):
    return jax.jit(
        lambda rate: jax.jvp(lambda a: splitting_matrix(law, a, LARGEST, 1.5), (rate,), (1.0,))
    )


def matrix(law, rate):
    return np.asarray(compiled(law)(float(rate))[0])


@pytest.mark.parametrize("rate", [1e-4, 0.25, 0.99])
def test_binomial_and_beta_binomial_match_scipy(rate):
    binomial = stats.binom.pmf(CASES - 1, SIZE - 1, rate)
    np.testing.assert_allclose(matrix("binomial", rate), binomial, rtol=1e-10)
    beta = stats.betabinom.pmf(CASES - 1, SIZE - 1, 1.5 * rate, 1.5 * (1 - rate))
    np.testing.assert_allclose(matrix("beta-binomial", rate), beta, rtol=1e-10)


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_reed_frost_is_the_first_cases_component_in_a_random_graph(size):
    pairs, rate = list(itertools.combinations(range(size), 2)), 0.3
    expected = np.zeros(LARGEST)
    for linked in itertools.product([False, True], repeat=len(pairs)):
        reached = {0}
        for pair in list(itertools.compress(pairs, linked)) * size:
            reached |= set(pair) if reached & set(pair) else set()
        expected[len(reached) - 1] += np.where(linked, rate, 1 - rate).prod()
    np.testing.assert_allclose(matrix("reed-frost", rate)[size - 1], expected, rtol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 7, LARGEST])
def test_markov_is_the_end_of_the_stochastic_sir_chain(size):
    rate = 0.07
    contact = rate / (1 - rate)  # per recovery

    @cache
    def ends(susceptible, infectious):
        if not infectious or not susceptible:
            return np.eye(LARGEST)[size - susceptible - 1]
        infection = contact * susceptible / (contact * susceptible + 1)
        more, fewer = ends(susceptible - 1, infectious + 1), ends(susceptible, infectious - 1)
        return infection * more + (1 - infection) * fewer

    np.testing.assert_allclose(matrix("markov", rate)[size - 1], ends(size - 1, 1), rtol=1e-12)


@pytest.mark.parametrize("law", LAWS)
def test_every_law_gives_probabilities_up_to_the_largest_size(law):
    for rate in (0, 1e-9, 0.01, 0.5, 1 - 1e-9, 1):
        b = matrix(law, rate)
        assert b.min() >= 0
        np.testing.assert_allclose(np.tril(b).sum(1), 1, rtol=1e-13)
    np.testing.assert_allclose(matrix(law, 0)[:, 0], 1)
    np.testing.assert_allclose(matrix(law, 1), np.eye(LARGEST), atol=1e-14)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("rate", "step"), [(0.0, 1e-7), (0.3, 1e-7), (1.0, -1e-7)])
def test_slopes_match_one_sided_differences(law, rate, step):
    here, near, far = (matrix(law, rate + n * step) for n in range(3))
    expected = (4 * near - far - 3 * here) / (2 * step)
    np.testing.assert_allclose(compiled(law)(rate)[1], expected, rtol=1e-6, atol=1e-6)


def test_an_attack_rate_by_size_applies_row_by_row_and_its_last_value_holds_on():
    b = splitting_matrix("binomial", [0.9, 0.4, 0.2], 5)
    rates = np.array([0.9, 0.4, 0.2, 0.2, 0.2])[:, None]
    np.testing.assert_allclose(b, stats.binom.pmf(CASES[:, :5] - 1, SIZE[:5] - 1, rates))


def all_or_none(attack_rate, largest):
    return attack_rate * jnp.eye(largest) + (1 - attack_rate) * (jnp.arange(largest) == 0)


def test_a_users_own_law_works_under_jit_and_grad():
    mean_cases = jax.jit(lambda a: splitting_matrix(all_or_none, a, 4)[3] @ jnp.arange(1, 5))
    assert jax.value_and_grad(mean_cases)(0.2) == pytest.approx((1 + 3 * 0.2, 3))


@pytest.mark.parametrize(
    "law",
    [
        lambda rate, largest: jnp.eye(largest + 1),
        lambda rate, largest: rate * jnp.eye(largest),
        lambda rate, largest: all_or_none(rate, largest).T,
        lambda rate, largest: jnp.eye(largest) + jnp.eye(largest, k=1),
    ],
)
def test_a_law_that_does_not_give_probabilities_is_refused(law):
    with pytest.raises(InputError, match="splitting must return"):
        splitting_matrix(law, 0.2, 4)
