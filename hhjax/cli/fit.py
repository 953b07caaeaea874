"""`hhjax fit`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import hhjax
from hhjax.cli.flags import NOT_CONVERGED, Json, Overwrite, Quiet
from hhjax.cli.settings import FitFlags
from hhjax.storage import to_json


def fit(
    cases: Annotated[str, Parameter(help="A case file, or a run file ending in .toml.")],
    /,
    *,
    flags: FitFlags = FitFlags(),  # noqa: B008
    out: Annotated[Path | None, Parameter(group="Output", help="The result folder.")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
    quiet: Quiet = False,
) -> int | None:
    """Fit the model to a case file, and write a report."""
    from hhjax.workflows.fit import gather

    out = out or gather(cases, {}).get("out")
    result = hhjax.fit(cases, out=out, overwrite=overwrite, quiet=quiet, **flags.options())
    return show(result.summary, out, json=json)


def show(summary: Mapping[str, Any], out: Path | None, *, json: bool) -> int | None:
    """Print a fit's summary, and return the exit status."""
    if json:
        print(to_json(summary))
    else:
        from hhjax.cli.tables import print_summary

        print_summary(summary, summary.get("truth"))
        print(f"Report: {Path(out, 'report.html')}" if out else "Add --out DIR to keep a report.")
    return None if summary["diagnostics"]["converged"] else NOT_CONVERGED
