import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

from hhjax import compilation
from hhjax.cli.main import main

# Workers and subprocesses share compiled code, and leave the user's own cache alone.
os.environ.setdefault("HHJAX_CACHE", str(Path(__file__).parents[1] / ".cache"))
compilation.configure()

import jax  # noqa: E402

jax.config.update("jax_enable_x64", True)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def hhjax_command(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def real_data():
    """The folder of real published files, which are not part of the project."""
    folder = Path(os.environ.get("HHJAX_REAL_DATA", "no such folder"))
    if not folder.is_dir():
        pytest.skip("set HHJAX_REAL_DATA to the folder of real published files")
    return folder


@pytest.fixture(scope="session")
def small_fit(tmp_path_factory):
    """The folder of a point fit with weekly R* to 70 days of a synthetic wave."""
    import pandas as pd

    import hhjax

    wave = hhjax.simulate(hhjax.Households("POL"), hhjax.Parameters(1.3, 0.25), 100)
    counts = np.random.default_rng(0).negative_binomial(50, 50 / (50 + 0.3 * wave.incidence[30:]))
    cases = pd.Series(counts, pd.date_range("2030-01-01", periods=70), name="cases")
    folder = tmp_path_factory.mktemp("fits") / "small"
    hhjax.fit(cases, households="POL", delay_mean=3, method="map", out=folder, quiet=True)
    return folder
