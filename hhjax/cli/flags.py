"""Flags that mean the same in every command."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

Json = Annotated[bool, Parameter(group="Output", help="Print one JSON object, and nothing else.")]
Quiet = Annotated[bool, Parameter(group="Output", help="Show no progress.")]
Overwrite = Annotated[bool, Parameter(group="Output", help="Replace an earlier result in --out.")]


@Parameter(name="*", group="Households")
@dataclass(frozen=True, kw_only=True)
class HouseholdFlags:
    """Each field is also a keyword of the Python calls, and a key of a run file."""

    households: str | None = None
    """BGD, DEU or POL; counts by size, such as 120,95,60; or a file."""

    households_region: str | None = None
    """The region to read from a file of households."""

    households_year: int | None = None
    """The year to read from a file of households."""

    tail: str | None = None
    """Where an open class such as 6+ stands: lower, a size, mean=2.8 or population=38000000."""

    population: float | None = None
    """Rescale the households to hold this many people."""
