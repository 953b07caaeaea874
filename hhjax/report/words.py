"""How estimates are named and written, on the pages and in the terminal alike."""

import re
from collections.abc import Mapping
from typing import Any

from hhjax.report.page import number, percent

# name: (label, whether it is a share)
_PARAMETERS = {
    "r_star": ("R*", False),
    "reproduction_number": ("Reproduction number", False),
    "attack_rate": ("Attack rate", True),
    "secondary_attack_rate": ("Share of housemates infected", True),
    "detection": ("Detection", True),
    "reported_share": ("Reported share", True),
    "outside_risk": ("Outside risk", True),
}
SOURCES = {"data": "the data", "partly": "data and prior", "prior": "the prior alone"}


def label(name: str) -> str:
    """A parameter's name for readers: attack_rate_size_3 is "Attack rate, size 3"."""
    kind, qualifier = _split(name)
    plain = _PARAMETERS.get(kind, (kind.replace("_", " ").capitalize(),))[0]
    return f"{plain}, {qualifier}" if qualifier else plain


def is_share(name: str) -> bool:
    return _PARAMETERS.get(_split(name)[0], ("", False))[1]


def value(name: str, amount: float | None) -> str:
    return percent(amount, 3) if is_share(name) else number(amount)


def interval(name: str, estimate: Mapping[str, Any]) -> str:
    return f"{value(name, estimate['lower'])} to {value(name, estimate['upper'])}"


def estimate_rows(parameters: Mapping[str, Mapping[str, Any]]) -> list[list[str]]:
    """Label, estimate, interval and source. A repeated prior stands in brackets."""
    rows = []
    for name, estimate in parameters.items():
        shown, source = value(name, estimate["estimate"]), estimate.get("informed_by")
        shown = f"({shown})" if source == "prior" else shown
        rows.append([label(name), shown, interval(name, estimate), SOURCES.get(source or "", "")])
    return rows


def convergence(diagnostics: Mapping[str, Any]) -> str:
    """The diagnostics in one sentence."""
    verdict = "Converged" if diagnostics["converged"] else "Not converged"
    if diagnostics.get("min_ess") is None:
        return f"{verdict} (a point fit)."
    return (
        f"{verdict}: least effective sample size {diagnostics['min_ess']:,.0f}, largest R-hat "
        f"{number(diagnostics['max_r_hat'], 4)}, divergences {diagnostics['divergences']}."
    )


def _split(name: str) -> tuple[str, str]:
    found = re.fullmatch(r"(\w+?)(?:_(size_\d+)|\[(.*)\])", name, re.DOTALL)
    if not found:
        return name, ""
    return found[1], found[2].replace("_", " ") if found[2] else found[3]
