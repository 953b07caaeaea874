import subprocess
import sys
from pathlib import Path


def test_a_reader_that_stops_early_gets_no_traceback():
    file = Path(__file__).parents[2] / "data/synthetic_cases.csv"
    command = [sys.executable, "-m", "hhjax", "inspect", "cases", file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"BrokenPipe" not in process.stderr.read()
    assert process.returncode == 141
