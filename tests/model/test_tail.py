import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import geom

from hhjax.errors import InputError
from hhjax.model.tail import spread_classes, spread_tail


def test_a_long_tail_is_the_geometric_distribution():
    counts = spread_tail([50, 50], mean=2, largest=40)  # the open class has mean 3
    assert_allclose(counts[1:], 50 * geom.pmf(np.arange(1, 40), 0.5), atol=1e-8)


@given(st.lists(st.integers(1, 10**6), min_size=2, max_size=8), st.floats(0, 6))
def test_a_tail_keeps_the_households_and_reaches_the_mean(counts, excess):
    people = np.arange(1, len(counts) + 1) @ counts + excess * counts[-1]
    spread = spread_tail(counts, mean=people / sum(counts))
    assert spread[: len(counts) - 1].tolist() == counts[:-1]
    assert (spread.sum(), np.arange(1, len(spread) + 1) @ spread) == pytest.approx(
        (sum(counts), people)
    )


def test_closed_classes_share_one_ratio():
    assert_allclose(spread_classes([(1, 2), (3, 4)], [40, 8], mean=76 / 48), [30, 10, 6, 2])


def test_a_mean_out_of_reach_is_refused_with_the_range():
    with pytest.raises(InputError, match=r"from 1\.5 to 20\.5"):
        spread_tail([50, 50], mean=1.2)
