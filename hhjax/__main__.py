"""`python -m hhjax`."""

import sys

from hhjax.cli.main import main

sys.exit(main())
