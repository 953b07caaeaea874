"""The posterior's mode by SciPy's default BFGS over `solve_ivp`, with `walk_sd` held.

The density is that of the first R*, the steps of log R* and the other parameters as they stand.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats

from baselines.job import BACKGROUND, Job, Values, first_guess, weekday_factors


class Optimum(NamedTuple):
    values: Values
    evaluations: int  # until the log density was within 0.001 of its last value
    all_evaluations: int
    cpu_seconds: float


def log_density(job: Job, values: Values) -> float:
    r_star, log_people = values["r_star"], np.log(job.population)
    infections = _infections(job, r_star, values["attack_rate"], values["infected"])
    growth = max(np.log(infections[1] / infections[0]), -0.05)
    earlier = infections[0] * np.exp(-growth * np.arange(len(job.delay) - 1, 0, -1))
    delayed = np.convolve(np.concatenate([earlier, infections]), job.delay, mode="valid")
    shares = values["reported_share"] * weekday_factors(values["weekday"])[job.weekdays]
    means = shares * delayed[job.report_days] + BACKGROUND
    k = 1 / (values["overdispersion"] ** 2 + 1e-8)
    return float(
        stats.nbinom.logpmf(job.cases, k, k / (k + means)).sum()
        + stats.lognorm.logpdf(r_star[0], 0.7)
        + stats.norm.logpdf(np.diff(np.log(r_star)), 0, values["walk_sd"]).sum()
        + stats.beta.logpdf(values["attack_rate"], 4, 12)
        + stats.beta.logpdf(values["reported_share"], 2, 3)
        + stats.lognorm.logpdf(values["infected"], log_people / 5, scale=np.exp(log_people / 2))
        + stats.lognorm.logpdf(values["walk_sd"], 0.6, scale=np.exp(-2.1))
        + stats.lognorm.logpdf(values["overdispersion"], 1, scale=np.exp(-2))
        + stats.norm.logpdf(values["weekday"], 0, 0.5).sum()
    )


def fit(job: Job, walk_sd: float) -> Optimum:
    def values_at(x: np.ndarray) -> Values:
        return {
            "attack_rate": special.expit(x[0]),
            "reported_share": special.expit(x[1]),
            "infected": np.exp(x[2]),
            "overdispersion": np.exp(x[3]),
            "weekday": x[4:10],
            "r_star": np.exp(x[10:]),
            "walk_sd": walk_sd,
        }

    def cost(x: np.ndarray) -> float:
        costs.append(-log_density(job, values_at(x)))
        return costs[-1]

    guess, costs, began = first_guess(job), [], time.process_time()
    shares = special.logit([guess["attack_rate"], guess["reported_share"]])
    scales = np.log([guess["infected"], guess["overdispersion"]])
    start = np.concatenate([shares, scales, guess["weekday"], np.log(guess["r_star"])])
    found = optimize.minimize(cost, start)
    needed = int(np.argmax(np.array(costs) < found.fun + 1e-3)) + 1
    return Optimum(values_at(found.x), needed, len(costs), time.process_time() - began)


def _infections(job: Job, r_star: np.ndarray, attack_rate: float, infected: float) -> np.ndarray:
    """The state is S_k, I_k and the infections so far. Nothing else feeds back."""
    k, recovery, largest = job.sizes, job.recovery, len(job.sizes)
    formation = k * stats.binom.pmf(k[:, None] - 1, k - 1, attack_rate)
    depletion = k * stats.binom.pmf(k - k[:, None] - 1, k - 1, attack_rate) - np.diag(k)
    per_force = np.vstack([depletion, formation, k @ formation])
    contact = recovery * k / job.population

    def change(t: float, y: np.ndarray, r_star: float) -> np.ndarray:
        s, i = y[:largest], y[largest:-1]
        dy = r_star * (contact @ i) * (per_force @ s)
        dy[largest:-1] -= recovery * i
        return dy

    y, totals = np.append(_under_way(job, r_star[0], infected, depletion, formation), 0), [0.0]
    for level, days in zip(r_star, np.diff(job.starts, append=job.days), strict=True):
        ends = np.arange(1, days + 1)
        ys = integrate.solve_ivp(change, (0, days), y, t_eval=ends, args=(level,), rtol=1e-6).y
        y = ys[:, -1]
        totals.extend(ys[-1])
    return np.diff(totals)


def _under_way(
    job: Job, r_star: float, infected: float, depletion: np.ndarray, formation: np.ndarray
) -> np.ndarray:
    """`infected` people, spread over sizes as steady growth would leave them."""
    k, recovery, formed = job.sizes, job.recovery, formation @ job.households
    offspring = k * formed / job.population
    generation_time = (offspring / recovery).sum() / offspring.sum()
    least, estimate = recovery[0] / 3, (r_star * offspring.sum() - 1) / generation_time
    growth = least * (1 + special.softplus(4 * (estimate / least - 1)) / 4)
    per_force = formed / (growth + recovery)
    force = infected / (k @ per_force)
    hit = -job.households * np.expm1(-k * force / growth) / k
    return np.concatenate([job.households + depletion @ hit, force * per_force])
