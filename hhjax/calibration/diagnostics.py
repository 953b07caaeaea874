"""Whether chains have converged. The only module that calls ArviZ, in version 0 or 1."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

MIN_ESS, MAX_R_HAT, MAX_DIVERGENT = 400, 1.01, 0.005


class Diagnostics(NamedTuple):
    converged: bool
    min_ess: float
    max_r_hat: float
    divergences: int

    def faults(self, draws: int) -> list[str]:
        """Each criterion that `draws` draws in all fell short of, as a phrase."""
        checks = {
            f"the least effective sample size is {self.min_ess:.0f}, not {MIN_ESS} or more": (
                self.min_ess >= MIN_ESS
            ),
            f"R-hat reaches {self.max_r_hat:.3f}, above {MAX_R_HAT}": self.max_r_hat <= MAX_R_HAT,
            f"{self.divergences} of {draws} draws diverged": (
                self.divergences < MAX_DIVERGENT * draws
            ),
        }
        return [fault for fault, passed in checks.items() if not passed]


def diagnose(parameters: Mapping[str, np.ndarray], diverging: np.ndarray) -> Diagnostics:
    """Judge draws whose first two axes are the chain and the draw."""
    shape = diverging.shape
    columns = np.concatenate([np.asarray(x).reshape(*shape, -1) for x in parameters.values()], -1)
    # R-hat splits each chain in two, and ArviZ wants two chains to begin with.
    chains = columns if shape[0] > 1 else columns[0, shape[1] % 2 :].reshape(2, shape[1] // 2, -1)
    with warnings.catch_warnings(action="ignore"):
        ess = arviz().ess(xr.Dataset({"x": (("chain", "draw", "i"), columns)}), method="bulk")
        r_hat = arviz().rhat(xr.Dataset({"x": (("chain", "draw", "i"), chains)}))
    found = Diagnostics(
        converged=False,
        min_ess=float(np.nan_to_num(ess["x"].values).min()),
        max_r_hat=float(np.nan_to_num(r_hat["x"].values, nan=np.inf, posinf=np.inf).max()),
        divergences=int(diverging.sum()),
    )
    return found._replace(converged=not found.faults(diverging.size))


def to_arviz(tree: xr.DataTree) -> Any:
    """What this version of ArviZ takes: the tree itself from version 1 on."""
    if not arviz().__version__.startswith("0."):
        return tree
    with warnings.catch_warnings(action="ignore"):  # of groups outside its scheme
        return arviz().InferenceData(**{name: tree[name].to_dataset() for name in tree.children})


def arviz() -> ModuleType:
    """Imported on first use, since that takes a second and a point fit does without."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz
    return arviz
