import os
from pathlib import Path
from typing import NamedTuple

import jax
import pytest
from hypothesis import settings

from hhjax.cli.main import main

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
