import numpy as np
import pytest

from hhjax import Households, InputError


@pytest.mark.parametrize("country", ["BGD", "DEU", "pol"])
def test_the_papers_countries_hold_a_million_people(country):
    assert Households(country).population == pytest.approx(1e6, rel=1e-5)


def test_scaling_keeps_the_distribution():
    scaled = Households([2, 1, 2]).scaled(100)
    np.testing.assert_allclose(scaled.counts, [20, 10, 20])
    assert scaled.mean_size == 2


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([], "empty"),
        ([0, 0], "empty"),
        ([5, -1], "size 2 number -1"),
        ([5, np.nan], "size 2"),
        ([[1, 2]], "one list"),
        (["a"], "not numbers"),
        ([1] * 41, "limit is 40"),
        ("PLO", "POL"),
    ],
)
def test_a_table_that_cannot_be_is_refused_with_its_cause(counts, message):
    with pytest.raises(InputError, match=message):
        Households(counts)
