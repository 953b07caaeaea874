"""The paper's open question: should large households be vaccinated first?"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from hhjax import theory
from hhjax.model.parameters import Parameters
from hhjax.report.paper.exhibit import Curve, Exhibit, Panel
from hhjax.report.paper.settings import ATTACK_RATE, NAMES, Effort, country
from hhjax.report.style import BLUE, INK, RED
from hhjax.theory.vaccination import Allocation

_EFFICACY, _DOSES, _R_STARS = 0.8, 0.2, (1.1, 2.3)
_LOOKS = {
    "random": ("At random", RED, "-"),
    "largest-first": ("Largest first", BLUE, "-"),
    "optimal": ("Best found", INK, ":"),
}
TABLE_CAPTION = (
    f"Final sizes with doses for {_DOSES:.0%} of the people, and the doses that bring the "
    "reproduction number down to 1. A dash: doses for everyone would not."
)


def vaccination(effort: Effort) -> Exhibit:
    grid = effort.grid(0, 1)

    def panel(code: str, r_star: float) -> Panel:
        curves = [
            Curve(label, grid, [_run(code, r_star, x, name).final_size for x in grid], *look)  # type: ignore[arg-type]
            for name, (label, *look) in _LOOKS.items()
        ]
        return Panel("doses_share", "final_size", curves, f"{NAMES[code]}, R* {r_star}")

    return Exhibit(
        "vaccination",
        "Should large households be vaccinated first?",
        f"The paper leaves this open. A dose, given on day 0, protects fully with the chance "
        f"{_EFFICACY}. The attack rate is {ATTACK_RATE}. The best allocation over household "
        "sizes is found by gradient descent through the final size.",
        [panel(code, r_star) for code in NAMES for r_star in _R_STARS],
    )


def vaccination_table() -> pd.DataFrame:
    rows = []
    for r_star in _R_STARS:
        for code, name in NAMES.items():
            row = {"country": name, "r_star": r_star}
            row["final_size_unvaccinated"] = float(_run(code, r_star, 0, "random").final_size)
            for strategy in _LOOKS:
                size = _run(code, r_star, _DOSES, strategy).final_size
                row[f"final_size_{strategy}".replace("-", "_")] = float(size)
            for strategy in ("random", "largest-first"):
                needed = _doses_to_stop(code, r_star, strategy)
                row[f"doses_to_stop_{strategy}".replace("-", "_")] = needed
            rows.append(row)
    return pd.DataFrame(rows)


def answer(table: pd.DataFrame) -> list[str]:
    """The table in words, a paragraph for each R*."""
    paragraphs = []
    for r_star, rows in table.groupby("r_star"):
        gains = rows.final_size_random - rows.final_size_largest_first
        left = rows.final_size_largest_first - rows.final_size_optimal
        verdict = "yes" if (gains > 0).all() else "no" if (gains <= 0).all() else "it depends"
        effects = ", ".join(
            f"{abs(gain) * 1e3:.1f} {'fewer' if gain > 0 else 'more'} in {name}"
            for name, gain in zip(rows.country, gains, strict=True)
        )
        paragraphs.append(
            f"At R* = {r_star}, {verdict}. With doses for {_DOSES:.0%}, largest first changes "
            f"the infections per 1,000 people, against doses at random, to {effects}. "
            f"The best allocation saves up to {left.max() * 1e3:.1f} more."
        )
    return paragraphs


def _run(code: str, r_star: float, share: float, strategy: str) -> Allocation:
    households, p = country(code), Parameters(r_star, ATTACK_RATE)
    doses = float(share * households.population)
    return theory.allocate_doses(households, p, doses=doses, efficacy=_EFFICACY, strategy=strategy)


def _doses_to_stop(code: str, r_star: float, strategy: str) -> float:
    def excess(share: float) -> float:
        return float(_run(code, r_star, share, strategy).reproduction_number) - 1

    return brentq(excess, 0, 1) if excess(1) < 0 else np.nan
