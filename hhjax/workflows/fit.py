"""The main job: from a case file to a posterior and a report."""

from pathlib import Path
from typing import Any

from hhjax.calibration.fitting import calibrate
from hhjax.calibration.result import Result, write
from hhjax.calibration.runfile import read_run
from hhjax.calibration.sources import read_options
from hhjax.storage import check_destination, new_folder, write_files
from hhjax.workflows.fitted import Fit


def fit(
    cases: Any = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    **options: Any,
) -> Fit:
    """Fit the model, and write the result folder `out` if one is given.

    Args:
        cases: A case file, a pandas object, or a run file ending in `.toml`.
        options: Any flag of `hhjax fit`, such as `households="POL"` or `delay_mean=7`, with
            `start` and `end` for `--from` and `--to`. They take precedence over a run file's.
            A parameter takes a number, or a prior as text or as a NumPyro distribution.
    """
    options = gather(cases, options)
    planned = options.pop("out", None)
    out, overwrite = out or planned, options.pop("overwrite", False) is True or overwrite
    quiet = options.pop("quiet", False) is True or quiet
    if out is not None:
        check_destination(out, overwrite=overwrite)
    result = calibrate(*read_options(options), quiet=quiet)
    if out is not None:
        with new_folder(out, overwrite=overwrite) as folder:
            save(result, folder)
    return Fit(result, out)


def gather(cases: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, over those of the run file if `cases` is one."""
    given = {name: value for name, value in options.items() if value is not None}
    is_run = isinstance(cases, str | Path) and Path(cases).suffix.lower() == ".toml"
    return (read_run(cases) if is_run else {"cases": cases}) | given


def save(result: Result, folder: Path) -> None:
    from hhjax.report.fit import render

    write(result, folder)
    write_files(folder, {"report.html": render(result)})
