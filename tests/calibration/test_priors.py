import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

from hhjax import InputError
from hhjax.calibration.priors import as_text, parse

FAMILIES = [
    dist.Beta(4.0, 12.0),
    dist.Exponential(3.0),
    dist.Gamma(2.0, 5.0),
    dist.HalfNormal(0.5),
    dist.LogNormal(-1.0, 0.7),
    dist.LogUniform(0.01, 2.0),
    dist.Normal(0.3, 0.2),
    dist.Uniform(0.05, 0.9),
]


@pytest.mark.parametrize("distribution", FAMILIES, ids=as_text)
def test_density_and_draws_are_those_of_numpyros_distribution(distribution):
    prior, x = parse("x", as_text(distribution)), np.array([0.1, 0.3, 0.8])
    expected = np.diff(distribution.log_prob(x))
    np.testing.assert_allclose(np.diff(prior.log_density(x)), expected, atol=1e-12)
    np.testing.assert_allclose(np.diff(prior.scipy().logpdf(x)), expected, atol=1e-12)


@pytest.mark.parametrize("bounds", [(0.0, 1.0), (0.0, np.inf), (-np.inf, np.inf)])
def test_the_coordinate_inverts_and_has_the_stated_slope(bounds):
    prior = parse("x", "Normal(0.3, 0.4)", *bounds)
    (value, log_slope), (slope, _) = jax.jvp(prior.constrain, (-0.7,), (1.0,))
    np.testing.assert_allclose([prior.unconstrain(value), np.exp(log_slope)], [-0.7, slope])


def test_a_prior_is_cut_to_its_parameters_range():
    drawn = parse("x", "normal(0.1, 0.2)[-1, 0.3]", 0, 1).sample(np.random.default_rng(0), (2000,))
    assert stats.kstest(drawn, stats.truncnorm(-0.5, 1, 0.1, 0.2).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Betta(1, 2)", "Did you mean 'Beta'"),
        ("Beta(1)", "valid numbers"),
        ("Beta(-1, 2)", "valid numbers"),
        ("Uniform(0.5, 0.1)", "valid numbers"),
        ("Normal(20, 5)", "between 0 and 1"),
        ("20%", "Give a number"),
    ],
)
def test_a_bad_prior_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse("attack_rate", text, 0, 1)
