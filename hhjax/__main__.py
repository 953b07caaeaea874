"""`python -m hhjax`."""

from hhjax.cli.main import run

run()
