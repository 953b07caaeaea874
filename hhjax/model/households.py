"""A population, as its number of households of each size."""

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from hhjax.errors import InputError, unknown

MAX_SIZE = 40

# The paper's table: UN figures for 2011, scaled to a million people. Its last class, "6+",
# stands at size 7 for Bangladesh and Poland so that the people add up.
COUNTRIES = {
    "BGD": (7366, 24351, 44022, 55989, 42037, 0, 53960),
    "DEU": (173640, 154920, 67846, 48585, 15201, 7106),
    "POL": (85032, 91220, 71221, 57605, 26156, 0, 22523),
}


class Households(eqx.Module):
    """Counts of households of size 1, 2, ..., or one of "BGD", "DEU" and "POL"."""

    counts: Float[Array | np.ndarray, " size"]

    def __init__(self, counts: "ArrayLike | list[float] | tuple[float, ...] | str") -> None:
        if isinstance(counts, str):
            if counts.upper() not in COUNTRIES:
                raise unknown("built-in country", counts, COUNTRIES)
            counts = COUNTRIES[counts.upper()]
        self.counts = counts if isinstance(counts, jax.core.Tracer) else _checked(counts)

    @property
    def sizes(self) -> np.ndarray:
        return np.arange(1, self.counts.shape[-1] + 1)

    @property
    def population(self) -> Float[Array, ""]:
        return (self.counts * self.sizes).sum(-1)

    @property
    def mean_size(self) -> Float[Array, ""]:
        return self.population / self.counts.sum(-1)

    def scaled(self, population: float) -> "Households":
        """The same distribution of sizes, holding `population` people."""
        if not 0 < population < np.inf:
            raise InputError(f"population is {population}. Give a positive number of people.")
        return Households(self.counts * (population / self.population))

    def __repr__(self) -> str:
        counts = self.counts
        return f"Households({counts.tolist() if isinstance(counts, np.ndarray) else counts})"


def _checked(given: object) -> np.ndarray:
    remedy = "Give the number of households of size 1, 2, ..., such as [120, 95, 60]."
    try:
        counts = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"households {given!r} are not numbers. {remedy}") from None
    if counts.ndim != 1:
        raise InputError(f"households must be one list of counts. {remedy}")
    for size, count in enumerate(counts, start=1):
        if not 0 <= count < np.inf:
            raise InputError(f"households of size {size} number {count:g}. {remedy}")
    if not counts.any():
        raise InputError(f"The table of households is empty. {remedy}")
    if len(counts) > MAX_SIZE:
        raise InputError(
            f"households reach size {len(counts)}, and the limit is {MAX_SIZE}. "
            f"Count the larger ones as size {MAX_SIZE}."
        )
    return counts
