"""The household SIR/SIQR epidemic model in JAX."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `hhjax --help` does not wait for JAX.
_HOMES = {
    "Households": "model.households",
    "InputError": "errors",
    "Parameters": "model.parameters",
    "SolveError": "errors",
    "simulate": "model.solve",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hhjax' has no attribute {name!r}")
    return getattr(import_module(f"hhjax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
