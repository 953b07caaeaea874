"""Your own NumPyro model around `hhjax.simulate`, with parallel chains, on synthetic data.

It has a stream that `hhjax fit` lacks: weekly tests of a random sample for current infection.
"""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_median

import hhjax

CHAINS = 2
numpyro.set_host_device_count(CHAINS)  # before JAX makes its first array
numpyro.enable_x64()

HOUSEHOLDS = hhjax.Households([17000, 15000, 9000, 6500])
TRUTH = {"r_star": 1.6, "attack_rate": 0.25}
WEEKS, TESTED, HOUSEMATES = 10, 2000, 300


def prevalence(r_star: float, attack_rate: float) -> jax.Array:
    """The share of people infectious at the end of each week."""
    parameters = hhjax.Parameters(r_star, attack_rate, infected=500)
    wave = hhjax.simulate(HOUSEHOLDS, parameters, days=7 * WEEKS)
    return wave.infectious[7::7].sum(-1) / HOUSEHOLDS.population


def model(positive: np.ndarray, ill_housemates: int) -> None:
    r_star = numpyro.sample("r_star", dist.LogNormal(0, 0.7))
    attack_rate = numpyro.sample("attack_rate", dist.Beta(4, 12))
    numpyro.sample("positive", dist.Binomial(TESTED, prevalence(r_star, attack_rate)), obs=positive)
    numpyro.sample("ill_housemates", dist.Binomial(HOUSEMATES, attack_rate), obs=ill_housemates)


random = np.random.default_rng(0)
positive = random.binomial(TESTED, prevalence(**TRUTH))
ill_housemates = random.binomial(HOUSEMATES, TRUTH["attack_rate"])

# The tests fix the growth rate, which ties R* to the attack rate: hence the dense mass matrix.
kernel = NUTS(model, dense_mass=True, init_strategy=init_to_median)
mcmc = MCMC(
    kernel,
    num_warmup=200,
    num_samples=300,
    num_chains=CHAINS,
    chain_method="parallel",
    progress_bar=False,
)
mcmc.run(jax.random.key(0), positive, ill_housemates)
mcmc.print_summary(prob=0.95)
print(f"Truth: {TRUTH}. The chains ran on {jax.local_device_count()} devices.")
