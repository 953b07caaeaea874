import numpy as np
import pytest

from hhjax import InputError, Parameters


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("r_star", -0.1),
        ("r_star", [1, np.inf]),
        ("r_star", []),
        ("r_star", "high"),
        ("r_star", None),
        ("attack_rate", 25),
        ("attack_rate", np.nan),
        ("detection", 1),
        ("detection", None),
        ("infectious_days", 0),
        ("infected", -1),
        ("waning_days", 0),
        ("immune", 1),
        ("concentration", 2),
        ("change_days", [10]),
        ("recovery", "paralel"),
        ("splitting", "poisson"),
    ],
)
def test_a_value_that_cannot_be_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        Parameters(**{"r_star": 1.2, "attack_rate": 0.2, name: value})


def test_change_days_must_increase():
    with pytest.raises(InputError, match="change_days do not increase"):
        Parameters([1, 2, 3], 0.2, change_days=[9, 9])


def test_beta_binomial_needs_its_concentration():
    with pytest.raises(InputError, match="concentration"):
        Parameters(1, 0.2, splitting="beta-binomial")


def test_whole_numbers_become_floats_so_that_they_have_gradients():
    parameters = Parameters([1, 2], 0, infected=5)
    assert isinstance(parameters.infected, float)
    assert parameters.r_star.dtype == float
