"""When a case curve alone gives the attack rate, and when it does not. All data are synthetic.

The rise fixes one combination of R* and the attack rate. Only the height and shape of the whole
wave separate them, and anything else that can bend the wave takes that evidence away.
"""

import jax
import numpy as np
import pandas as pd

import hhjax

jax.config.update("jax_enable_x64", True)

HOUSEHOLDS = hhjax.Households("POL")
TRUTH = hhjax.Parameters(r_star=1.3, attack_rate=0.25, detection=0.1)
DAYS, SHARE, NOISE = 280, 0.3, 0.02
BEST = {
    "parameters": TRUTH,
    "days": DAYS,
    "overdispersion": NOISE,
    "known": "detection,reported_share",
}

incidence = np.asarray(hhjax.simulate(HOUSEHOLDS, TRUTH, DAYS).incidence)
peak = int(incidence.argmax()) + 1
weekly = hhjax.Parameters([TRUTH.r_star] * (DAYS // 7), TRUTH.attack_rate, TRUTH.detection)
changes = {
    "Best case: constant R*, detection and share known, whole wave, 2% noise": {},
    "The reported share is unknown": {"known": "detection"},
    "Noise is 14%": {"overdispersion": 0.14},
    f"The data end at the peak, day {peak}": {"days": peak},
    f"The data end on day {peak // 2}": {"days": peak // 2},
    "Detection is unknown": {"known": "reported_share"},
    "R* may change each week": {"parameters": weekly},
    "Share and detection unknown, 14% noise": {"known": "", "overdispersion": 0.14},
    "The same, and R* may change each week": {
        "known": "",
        "overdispersion": 0.14,
        "parameters": weekly,
    },
}
print(f"The standard error of an attack rate of {TRUTH.attack_rate}, from the Fisher information")
for label, change in changes.items():
    plan = hhjax.plan(HOUSEHOLDS, reported_share=SHARE, **BEST | change)
    error = plan.standard_errors["attack_rate"]
    print(f"  {label:74}{'not identifiable' if error is None else f'{error:#.2g}'}")

print("Fits, under the default prior of 0.25 ± 0.105")
fits = {
    "Best case": (NOISE, {"transmission": "constant", "reported_share": SHARE}),
    "Weekly R*, share unknown, 14% noise": (0.14, {}),
}
for label, (noise, options) in fits.items():
    size = noise**-2
    counts = np.random.default_rng(0).negative_binomial(size, size / (size + SHARE * incidence))
    cases = pd.Series(counts, pd.date_range("2030-01-01", periods=DAYS), name="cases")
    fit = hhjax.fit(
        cases[28:], households="POL", detection=TRUTH.detection, method="map", quiet=True, **options
    )
    rate = fit.summary["parameters"]["attack_rate"]
    print(
        f"  {label}: {rate['estimate']:.3f} ({rate['lower']:.3f} to {rate['upper']:.3f}), "
        f"informed by: {rate['informed_by']}; converged: {fit.converged}"
    )
