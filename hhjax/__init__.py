"""The household SIR/SIQR epidemic model in JAX."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `hhjax --help` does not wait for JAX.
_HOMES = {
    "Fit": "calibration.result",
    "Households": "model.households",
    "InputError": "errors",
    "Parameters": "model.parameters",
    "SolveError": "errors",
    "Wave": "model.wave",
    "backtest": "workflows.backtest",
    "demo": "workflows.demo",
    "fit": "workflows.fit",
    "forecast": "workflows.forecast",
    "load": "calibration.result",
    "paper": "workflows.paper",
    "plan": "workflows.plan",
    "read_cases": "readers.cases",
    "read_households": "readers.households",
    "read_study": "readers.studies",
    "reproduction_number": "theory.reproduction",
    "scenarios": "workflows.scenarios",
    "simulate": "model.solve",
    "simulate_agents": "agents.simulator",
    "study": "workflows.study",
    "sweep": "workflows.sweep",
}
__all__ = [*_HOMES, "theory"]


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("hhjax.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'hhjax' has no attribute {name!r}")
    return getattr(import_module(f"hhjax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
