from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from hhjax import Households, InputError, Parameters, theory

POLAND = Households("POL")


def test_the_moment_formula_is_the_papers_for_the_binomial_law():
    a, q = 0.25, 0.02
    second, third = (POLAND.sizes**n @ POLAND.counts / POLAND.population - 1 for n in (2, 3))
    expected = 1.3 * (1 - q + a * (1 - 3 * q * (1 - a)) * second - q * a**2 * third)
    assert theory.reproduction_number_from_moments(POLAND, Parameters(1.3, a, q)) == approx(
        expected
    )


def test_for_any_law_the_moment_formula_errs_by_the_square_of_the_detection():
    def error(q):
        p = Parameters(1.4, [0, 0.4, 0.2], q, splitting="markov", immune=0.3)
        by_moments = theory.reproduction_number_from_moments(POLAND, p)
        return by_moments - theory.reproduction_number(POLAND, p)

    assert error(0) == approx(0, abs=1e-14)
    assert error(2e-4) / error(1e-4) == approx(4, rel=1e-3)


def test_near_the_threshold_it_is_the_papers_formula_for_three_sizes():
    a, s, r_star = 0.3, 1 / 6, 0.8
    b21, b31, b32 = 1 - a, (1 - a) ** 2, 2 * a * (1 - a)
    c = s * np.array(
        [
            1 + 2 * b21 + 3 * (b21 * b31 + b32 / 2),
            2 * (1 - b21) * (1 + 3 * b31),
            3 * (1 + (b21 - 2) * b31 - b32 / 2),
        ]
    )
    expected = 2 * (r_star * c @ [1, 2, 3] - 1) / (r_star**2 * c @ [1, 4, 9])
    found = theory.final_size_near_threshold(Households([1e4] * 3), Parameters(r_star, a))
    assert found == approx(expected)


@pytest.mark.parametrize("detection", [0, 0.2])
def test_the_approximations_become_exact_for_small_epidemics(detection):
    p = Parameters(1, 0.25, detection)
    critical = float(theory.critical_r_star(POLAND, p))
    above = replace(p, r_star=critical * (1 + 1e-5), infected=0)
    below = replace(p, r_star=critical * 0.8, infected=0.01)
    near, linear = theory.final_size_near_threshold, theory.final_size_below_threshold
    assert near(POLAND, above) == approx(float(theory.final_size(POLAND, above)), rel=1e-4)
    assert linear(POLAND, below) == approx(float(theory.final_size(POLAND, below)), rel=1e-5)
    assert near(POLAND, below) == 0
    with pytest.raises(InputError, match="1 or more"):
        linear(POLAND, above)
