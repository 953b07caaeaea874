"""What users' programs and stored files rely on. Add to the pins; never change or remove one."""

import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hhjax
from hhjax.calibration.runfile import read_run
from hhjax.calibration.sources import OPTIONS, read_options
from hhjax.cli.main import COMMANDS, app

HERE = Path(__file__).parent
STORED = sorted((HERE / "stored").glob("format-*"))


def public_surface():
    """A line for each name, argument, method, flag and key of a run file."""
    lines = [f"run file: {key}" for key in OPTIONS]
    for module in (hhjax, hhjax.theory):
        for name in sorted(set(module.__all__) - {"theory"}):
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            lines.append(label)
            if inspect.isclass(thing):
                members = {*vars(thing), *getattr(thing, "__dataclass_fields__", ())}
                lines += [f"{label}.{m}" for m in sorted(members) if not m.startswith("_")]
            if name not in ("Fit", "InputError", "SolveError"):  # users do not construct these
                for place, p in enumerate(inspect.signature(thing).parameters.values()):
                    default = "" if p.default is p.empty else f"={p.default!r}"
                    lines.append(
                        f"{label}({'*' if p.kind >= p.KEYWORD_ONLY else place}: {p.name}{default})"
                    )
    for command in COMMANDS:
        apps = [app[command]]
        if command == "inspect":
            apps = [app[command][kind] for kind in ("cases", "households", "study")]
        for own in apps:
            names = {
                n for a in own.assemble_argument_collection() if not a.children for n in a.names
            }
            title = command if own is app[command] else f"{command} {own.name[0]}"
            lines += [f"hhjax {title} {name}" for name in sorted(names) if name.startswith("--")]
    return lines


def test_names_signatures_and_flags_are_the_pinned_ones():
    assert public_surface() == (HERE / "public_surface.txt").read_text("utf-8").splitlines()


def test_help_and_version_load_no_numerical_library():
    script = (
        "import sys; from hhjax.cli.main import main; main(['--help']); main(['--version']); "
        "main(['fit', '--help']); assert not {'jax', 'numpy', 'pandas'} & set(sys.modules)"
    )
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert found.returncode == 0, found.stderr
    assert hhjax.__version__ in found.stdout and "--delay-mean" in found.stdout


def test_importing_changes_no_setting_and_creates_no_array():
    script = (
        "import jax, os; before = dict(jax.config.values), dict(os.environ); from hhjax import *; "
        "from jax._src.xla_bridge import backends_are_initialized as started; "
        "assert not started() and before[0].items() <= jax.config.values.items(); "
        "assert os.environ.get('XLA_FLAGS') == before[1].get('XLA_FLAGS')"
    )
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert found.returncode == 0, found.stderr


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
class TestStored:
    def test_a_result_opens_whole(self, folder):
        fit = hhjax.load(folder / "fit")
        assert fit.to_pandas().loc["attack_rate", "informed_by"] == "data"
        assert {"cases", "quarantine", "study", "serosurvey"} == set(
            fit.to_arviz()["log_likelihood"].data_vars
        )
        assert len(fit.estimates) == fit.draws().daily["infections"].shape[1]
        assert np.isfinite(hhjax.forecast(fit, weeks=1, quiet=True).to_xarray()).all()

    def test_a_run_file_gives_the_data_and_settings_of_its_result(self, folder):
        fit, (data, settings) = (
            hhjax.load(folder / "fit"),
            read_options(read_run(folder / "fit/run.toml")),
        )
        for name, series in fit.data.regions[0].series.items():
            assert series.to_pandas().equals(data.regions[0].series[name].to_pandas())
        assert fit.settings.model_dump(exclude_none=True).items() <= settings.model_dump().items()

    def test_a_sweep_opens_with_its_figures(self, folder):
        stored = xr.open_zarr(folder / "sweep")
        assert float(stored["final_size"].sel(r_star=1.1)) == pytest.approx(0.630418, abs=1e-6)


def test_a_newer_format_gets_a_clear_message(tmp_path, hhjax_command):
    (tmp_path / "summary.json").write_text('{"format": 2}')
    found = hhjax_command("forecast", tmp_path)
    assert found.status == 2 and "format 2" in found.err and "Upgrade hhjax" in found.err
