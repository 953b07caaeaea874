from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from hhjax.model.splitting import splitting_matrix


@pytest.fixture(scope="session")
def reference_waves():
    return pd.read_csv(Path(__file__).parents[1] / "waves.csv")


@pytest.fixture(scope="session")
def scipy_wave():
    """The paper's SIQR equations solved by SciPy, from the households or from `susceptible`.

    Returns the solution, whose rows are S_k, I_k, then people infected and people quarantined.
    """
    law = jax.jit(splitting_matrix, static_argnums=(0, 2))

    def solve(households, p, days=1e6, susceptible=None):
        k, n = households.sizes, households.population
        b = np.asarray(law(p.splitting, p.attack_rate, len(k), p.concentration))
        gamma = 1 / (p.infectious_days * np.cumsum(1 / k))
        quarantine = gamma * ((1 - p.detection) ** -k - 1)
        left = np.array([[b[j - 1, j - i - 1] if j > i else 0 for j in k] for i in k])

        def slope(_, y):
            s, i = y[:-2].reshape(2, -1)
            hit = p.r_star * (gamma * k) @ i / n * k * s
            formed, caught = hit @ b, quarantine * i
            return [*(left @ hit - hit), *(formed - gamma * i - caught), k @ formed, k @ caught]

        first = p.infected * (k == 1)
        susceptible = households.counts if susceptible is None else susceptible
        start = [*(susceptible - first), *first, p.infected, 0]
        return solve_ivp(slope, (0, days), start, "LSODA", rtol=1e-11, atol=1e-9, dense_output=True)

    return solve


@pytest.fixture(scope="session")
def difference():
    """The second-order forward difference of a function, along one leaf of `Parameters`."""

    def slope(function, parameters, name, step=1e-6):
        fields = vars(parameters)
        step *= max(1, fields[name])
        moved = (type(parameters)(**fields | {name: fields[name] + n * step}) for n in range(3))
        here, near, far = map(function, moved)
        return float(4 * (near - here) - (far - here)) / (2 * step)

    return slope
