"""`hhjax paper`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import hhjax
from hhjax.cli.flags import Json, Overwrite, Quiet
from hhjax.storage import to_json


def paper(
    *,
    out: Annotated[Path, Parameter(group="Output")],
    quick: bool = False,
    seed: int = 0,
    overwrite: Overwrite = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Recompute the paper's ten figures and its table, and set its claims beside our values.

    Args:
        out: A new folder for the pictures, their numbers as CSV, and report.html.
        quick: Use coarse grids, and a twentieth of the paper's million agents.
        seed: The seed of the agents' random numbers.
    """
    result = hhjax.paper(out, quick=quick, seed=seed, overwrite=overwrite, quiet=quiet)
    if json:
        print(to_json(result.summary))
        return
    for figure, claim, ours, verdict in result.claims.itertuples(index=False):
        print(f"Figure {figure}. {claim}\n  {verdict}. {ours}")
    print(f"Report: {out / 'report.html'}")
