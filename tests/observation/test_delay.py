import numpy as np
import pytest
from scipy import integrate, stats

from hhjax.observation.delay import delay_chances, delay_span, delayed


@pytest.mark.parametrize("mean", [0.4, 7.0])
def test_chances_are_those_of_a_gamma_delay_from_any_time_of_day(mean):
    span, cdf = delay_span(mean), stats.gamma(4, scale=mean / 4).cdf
    exact = [
        integrate.quad(lambda t, day=day: cdf(day + 1 - t) - cdf(day - t), 0, 1)[0]
        for day in range(span + 1)
    ]
    assert sum(exact) > 0.995
    np.testing.assert_allclose(delay_chances(mean, span), exact / np.sum(exact), atol=1e-9)


def test_steady_growth_needs_no_lead_in():
    flow, chances = np.exp(0.1 * np.arange(60)), delay_chances(7.0, 20)
    np.testing.assert_allclose(delayed(flow[30:], chances, 0.1), np.convolve(flow, chances)[30:60])
    np.testing.assert_allclose(delayed(flow, chances), np.convolve(flow, chances)[:60])
