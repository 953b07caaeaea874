from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import lambertw

from hhjax import Households, InputError, Parameters, theory
from hhjax.theory.exposure import outbreak

POLAND = Households("POL")
counts = st.lists(st.integers(0, 10**5), min_size=6, max_size=6).map(lambda rest: [5000, *rest])


def all_or_none(attack_rate, largest):
    return attack_rate * jnp.eye(largest) + (1 - attack_rate) * (jnp.arange(largest) == 0)


def test_final_size_and_quarantined_share_match_every_reference_wave(reference_waves):
    for row in reference_waves.itertuples():
        households = Households(row.households)
        p = Parameters(
            row.r_star,
            row.attack_rate,
            row.detection,
            recovery=row.recovery,
            splitting=row.splitting,
        )
        assert theory.final_size(households, p) == approx(row.final_size, abs=1e-7)
        assert theory.quarantined_share(households, p) == approx(row.quarantined_share, abs=1e-7)


@pytest.mark.parametrize(
    "law",
    [
        {},
        {"splitting": "reed-frost"},
        {"splitting": "markov"},
        {"splitting": "beta-binomial", "concentration": 1.4},
        {"splitting": all_or_none},
    ],
)
@settings(max_examples=12)
@given(
    counts, st.floats(0, 5), st.lists(st.floats(0, 1), min_size=4, max_size=4), st.floats(0, 0.6)
)
def test_ode_root_and_random_graph_give_one_final_size(scipy_wave, law, counts, r_star, rates, q):
    households = Households(counts)
    p = Parameters(r_star, rates if law.get("splitting") == "markov" else rates[0], q, **law)
    infected, quarantined = scipy_wave(households, p).y[-2:, -1] / households.population
    assert theory.final_size(households, p) == approx(infected, abs=1e-8)
    assert theory.random_graph_final_size(households, p) == approx(infected, abs=1e-8)
    assert theory.quarantined_share(households, p) == approx(quarantined, abs=1e-8)


@pytest.mark.parametrize("point", [(0.2, 0.1, 0), (1.5, 0.02, 0.1), (60, 0.05, 0.6), (3, 1, 0)])
def test_the_routes_agree_at_the_largest_size(scipy_wave, point):
    households, p = Households(1e5 / np.arange(1, 41) ** 2), Parameters(*point)
    assert theory.random_graph_final_size(households, p) == approx(
        float(theory.final_size(households, p)), rel=1e-11
    )
    if p.detection < 0.5:
        infected = scipy_wave(households, p).y[-2, -1] / households.population
        assert theory.final_size(households, p) == approx(infected, abs=1e-8)


def test_a_wave_stops_at_the_first_root_where_a_later_one_exists(scipy_wave):
    # Large households are caught at once, but the members that they spare later spread freely.
    households = Households([1e4, 0, 0, 0, 0, 0, 1e5])
    few, many = (Parameters(25, 0.7, 0.7, infected=infected) for infected in (10, 1e4))
    assert theory.final_size(households, few) < 0.01 < 0.5 < theory.final_size(households, many)
    for p in (few, many):
        infected = scipy_wave(households, p).y[-2, -1] / households.population
        assert theory.final_size(households, p) == approx(infected, abs=1e-8)
    vanishing = replace(few, infected=0)
    with pytest.raises(InputError, match="jump"):
        theory.r_star_from_final_size(households, vanishing, 0.2)


def test_immunity_gives_the_solved_final_size_overall_and_by_size(scipy_wave):
    p = Parameters(2, 0.25, 0.1, immune=0.2)
    state, *_ = jax.jit(outbreak)(POLAND, p)
    wave = scipy_wave(POLAND, p, susceptible=np.add(state.susceptible, state.infectious))
    infected = wave.y[-2, -1] / POLAND.population
    assert theory.final_size(POLAND, p) == approx(infected, abs=1e-7)
    assert theory.random_graph_final_size(POLAND, p) == approx(infected, abs=1e-7)
    people = POLAND.sizes * POLAND.counts / POLAND.population
    assert theory.final_size_by_size(POLAND, p) @ people == approx(infected, abs=1e-7)


def test_the_risk_in_singles_and_pairs_has_its_closed_form():
    p = Parameters(1.2, 0.3, infected=0)
    outside = 1 - np.exp(-1.2 * theory.final_size(POLAND, p))
    risks = theory.final_size_by_size(POLAND, p)
    assert risks[:2].tolist() == approx([outside, outside + (1 - outside) * outside * 0.3])
    assert np.all(np.diff(risks) > 0)


@pytest.mark.parametrize("r_star", [0.5, 1, 1.001, 1.5, 30])
def test_without_first_cases_singles_have_the_textbook_final_size(r_star):
    expected = 1 + lambertw(-r_star * np.exp(-r_star)).real / r_star if r_star > 1 else 0
    found = theory.final_size(POLAND, Parameters(r_star, 0, infected=0))
    assert found == approx(expected, abs=1e-10)


gradient = jax.jit(jax.grad(theory.final_size, argnums=(0, 1)))


@given(
    counts,
    st.sampled_from([-0.3, -1e-3, -1e-6, 0, 1e-6, 1e-3, 1]),
    st.floats(0, 0.99),
    st.floats(0, 0.3),
    st.sampled_from([1, 100]),
)
def test_gradients_equal_differences_on_both_sides_of_the_threshold(
    difference, counts, margin, attack_rate, detection, infected
):
    households, p = Households(counts), Parameters(1, attack_rate, detection, infected=infected)
    p = replace(p, r_star=float(theory.critical_r_star(households, p)) * (1 + margin))
    _, found = gradient(households, p)
    for name in ("r_star", "attack_rate", "detection", "infected"):
        expected = difference(lambda p: theory.final_size(households, p), p, name, 1e-7)
        assert getattr(found, name) == approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("margin", [1e-5, 1e-8])
def test_the_slope_just_above_the_threshold_is_the_textbook_two(margin):
    _, found = gradient(POLAND, Parameters(1 + margin, 0, infected=0))
    assert found.r_star == approx(2, rel=1e-4)


@pytest.mark.parametrize("point", [(0, 0, 0), (1, 0, 0), (0.4, 0.2, 0), (2, 1, 0), (50, 1, 0.95)])
def test_gradients_are_finite_at_the_edges_with_no_first_cases(point):
    leaves = jax.tree.leaves(gradient(POLAND, Parameters(*point, infected=0)))
    assert all(np.isfinite(leaf).all() for leaf in leaves)


def test_the_gradient_holds_for_a_size_with_no_households():
    p, step = Parameters(1.1, 0.25), np.eye(7)[5] * 0.01
    moved = theory.final_size(Households(POLAND.counts + step), p) - theory.final_size(POLAND, p)
    assert gradient(POLAND, p)[0].counts[5] == approx(float(moved) / 0.01, rel=1e-5)


def test_second_derivatives_and_batches_agree_with_single_calls():
    def size(r_star):
        return theory.final_size(POLAND, Parameters(r_star, 0.25))

    grid = np.array([0.3, 0.6, 2.0])
    assert jax.vmap(size)(grid).tolist() == approx([float(size(r)) for r in grid], rel=1e-12)
    bend = (size(1.0001) - 2 * size(1.0) + size(0.9999)) / 1e-8
    assert jax.jit(jax.hessian(size))(1.0) == approx(float(bend), rel=1e-5)


def test_float32_is_kept_and_is_accurate():
    with jax.enable_x64(False):
        found = theory.final_size(POLAND, Parameters(1.1, 0.25))
    assert found.dtype == jnp.float32
    assert float(found) == approx(0.630418003, abs=1e-6)


@given(st.floats(0.05, 4), st.floats(0, 0.5), st.floats(0, 0.2))
def test_r_star_from_a_final_size_undoes_the_final_size(r_star, attack_rate, detection):
    p = Parameters(r_star, attack_rate, detection)
    size = theory.final_size(POLAND, p)
    assert theory.r_star_from_final_size(POLAND, replace(p, r_star=9), size) == approx(r_star)


@pytest.mark.parametrize("size", [-0.1, 1e-5, 1.0, 45, np.nan])
def test_a_final_size_out_of_reach_is_refused(size):
    with pytest.raises(InputError, match="gives this final_size"):
        theory.r_star_from_final_size(POLAND, Parameters(1, 0.2), size)


@pytest.mark.parametrize(
    ("country", "size", "published"),
    [("AT", 0.13, 0.79), ("BG", 0.40, 0.96), ("DE", 0.09, 0.80), ("PL", 0.32, 0.85)],
)
def test_r_star_matches_the_published_european_table(real_data, country, size, published):
    table = pd.read_csv(real_data / "households" / "eurostat_ilc_lvph03.csv")
    shares = table[(table.geo == country) & (table.TIME_PERIOD == 2019)].sort_values("n_person")
    households, p = Households(shares.OBS_VALUE.to_numpy()), Parameters(1, 0.2, infected=0)
    assert theory.r_star_from_final_size(households, p, size) == approx(published, abs=0.01)


def test_effectiveness_follows_from_the_reference_and_has_a_limit_at_no_detection():
    def effectiveness(q):
        return theory.quarantine_effectiveness(Households("BGD"), Parameters(0.9, 0.25, q))

    assert effectiveness(0.05) == approx((0.598648051 - 0.518151332) / 0.0550662018)
    assert effectiveness(0) == approx(2 * effectiveness(1e-4) - effectiveness(2e-4))
    with pytest.raises(InputError, match="No one is quarantined"):
        theory.quarantine_effectiveness(Households("BGD"), Parameters(0.1, 0.25, 0.1, infected=0))


@pytest.mark.parametrize(
    "function",
    [
        theory.final_size,
        theory.final_size_by_size,
        theory.final_size_below_threshold,
        theory.final_size_near_threshold,
        theory.quarantined_share,
        theory.quarantine_effectiveness,
        theory.random_graph_final_size,
        theory.peak_infectious,
        theory.peak_infectious_closed_form,
    ],
)
@pytest.mark.parametrize(
    "change",
    [{"waning_days": 90}, {"r_star": [1.2, 0.8]}, {"infected": 1e6}],
    ids=lambda c: next(iter(c)),
)
def test_a_formula_that_does_not_apply_names_the_cause(function, change):
    with pytest.raises(InputError, match=next(iter(change))):
        function(POLAND, replace(Parameters(1.2, 0.2), **change))
